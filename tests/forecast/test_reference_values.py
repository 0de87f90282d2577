"""Values from a separate numerical evaluation of the paper's equations, which ours must match to 2%."""

import json

import numpy as np
import pytest
from chirptrack.cli.main import main
from chirptrack.forecast.bands import LONGEST_INTEGRATION_RATIO, best_band
from chirptrack.forecast.matched_filter import filter_reach
from chirptrack.forecast.pbh import dark_matter_fraction
from chirptrack.forecast.rates import formula_efficiency, rate_limit, volume_time
from chirptrack.forecast.reach import hough_reach
from chirptrack.forecast.sky_grid import sky_cell_area
from chirptrack.forecast.warning import first_detection
from chirptrack.physics.cosmology import Universe, shells_of
from chirptrack.physics.inspiral import chirp_mass_of, time_in_band
from chirptrack.physics.noise import bundled_curve, flat_curve
from scipy.optimize import brentq

ET_D, FLAT = bundled_curve("et-d"), flat_curve(8e-24)
NARROW, WIDE = (2, 2 * LONGEST_INTEGRATION_RATIO), (2, 11.8)


def close_to(value):
    return pytest.approx(value, rel=0.02)


def limit(curve, band, chirp_masses):
    efficiency = formula_efficiency(curve, band)
    return rate_limit(volume_time(efficiency, chirp_masses, 1, Universe(), redshift_masses=False))


@pytest.mark.parametrize(
    ("curve", "chirp_mass", "band", "reach"),
    [
        (FLAT, 1, NARROW, 110),
        (ET_D, 1, NARROW, 17),
        (ET_D, 1, WIDE, 208.6),
        (ET_D, 1.188, WIDE, 249.6),
        (ET_D, 1.188, (5, 12), 457.6),
        (ET_D, 1.188, (6.75, 11.6), 509),
    ],
)
def test_reach(curve, chirp_mass, band, reach):
    assert hough_reach(curve, chirp_mass, *band) == pytest.approx(reach, rel=0.002, abs=0.5)


def test_best_bands():
    assert best_band(ET_D, (2, 20)) == close_to((6.75, 11.6))
    assert best_band(ET_D, (2, 20), free_start=False) == close_to(WIDE)


@pytest.mark.parametrize(("curve", "band", "loss"), [(FLAT, NARROW, 3.8), (ET_D, WIDE, 6.1)])
def test_loss_to_the_filter(curve, band, loss):
    assert filter_reach(curve, 1, 2, 20, 98**0.5) / hough_reach(curve, 1, *band) == close_to(loss)


def test_start_of_a_filter_of_equal_reach():
    reach = hough_reach(ET_D, 2, 5, 12, fft_length=14)
    assert brentq(lambda low: filter_reach(ET_D, 2, low, 12, 8) - reach, 5, 11.9) == close_to(10.1)


def test_sky_cell():
    assert sky_cell_area(NARROW[1], time_in_band(*NARROW, 1.188)) == close_to(20.7)


@pytest.mark.parametrize(
    ("curve", "free", "hours"), [(FLAT, False, 21), (ET_D, False, 4.4), (ET_D, True, 5.5)]
)
def test_warning_time(curve, free, hours):
    assert first_detection(curve, 1.188, 40, (2, 20), free_start=free).warning_time / 3600 == close_to(hours)


def test_distance_at_a_redshift():
    shells = shells_of(Universe())
    assert np.interp(0.08, shells.redshift, shells.distance) == pytest.approx(361.8, rel=1e-3)


@pytest.mark.parametrize(
    ("curve", "band", "limits"), [(FLAT, NARROW, [408, 216, 75]), (ET_D, WIDE, [65, 35, 13])]
)
def test_limits_on_the_merger_rate(curve, band, limits):
    assert limit(curve, band, [0.96, 1.188, 1.7]) == pytest.approx(limits, rel=0.02, abs=0.5)


@pytest.mark.parametrize(("curve", "band", "fraction"), [(FLAT, NARROW, 2.6e-5), (ET_D, WIDE, 7.1e-6)])
def test_limit_on_black_holes_of_a_solar_mass(curve, band, fraction):
    assert dark_matter_fraction(limit(curve, band, chirp_mass_of(1, 1)), 1, 2e-3) == close_to(fraction)


def test_the_command_prints_json(capsys):
    assert main(["forecast", "--curve", "et-d", "--chirp-mass", "1.188", "--band", "5", "12", "--json"]) == 0
    forecast = json.loads(capsys.readouterr().out)
    assert forecast["reach_mpc"] == close_to(457.6)
    assert forecast["matched_filter_reach_mpc"] == close_to(1222.5)
    assert forecast["t_fft_s"] == close_to(8.7 * (11.8 / 12) ** (11 / 6))
    assert forecast["t_obs_s"] == pytest.approx(time_in_band(5, 12, 1.188))


@pytest.mark.parametrize(
    ("curve", "mass", "band", "message"),
    [
        ("et-d", "1", "12 5", "12 to 5 Hz is not a band"),
        ("et-d", "0", "5 12", "chirp mass of 0"),
        ("et-d", "nan", "5 12", "chirp mass of nan"),
        ("et-d", "500", "5 12", "ends by"),
        ("et-d", "1", "5 5.0001", "less than one FFT"),
        ("ce-40km", "1", "2 12", "covers 5 to"),
        ("et-e", "1", "5 12", "et-d"),
    ],
)
def test_the_command_names_what_is_wrong(capsys, curve, mass, band, message):
    assert main(["forecast", "--curve", curve, "--chirp-mass", mass, "--band", *band.split()]) == 1
    assert message in capsys.readouterr().err
