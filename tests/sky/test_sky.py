from dataclasses import replace

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.time import Time
from astropy_healpix import healpix_to_lonlat
from chirptrack.coherent.demodulation import Chirps, demodulate
from chirptrack.conditioning.blocks import condition
from chirptrack.errors import InputError
from chirptrack.physics import inspiral
from chirptrack.physics.detectors import TRIANGLE
from chirptrack.physics.noise import bundled_curve
from chirptrack.simulate.injections import Injection, at_snr, optimal_snr, randomly_oriented
from chirptrack.simulate.source import DEFAULT_START, SimulatedSource
from chirptrack.sky.faint import Survey
from chirptrack.sky.fit import _even_sky, fit_source, log_false_alarm_rate, weigh_directions
from chirptrack.sky.healpix import Estimate, Pixels, pixel_area, read_pixels, utc_text
from chirptrack.sky.posterior import locate, sky_map, write_sky_map
from chirptrack.sky.track import ETA_CORE, ETA_PRIOR
from chirptrack.study.alerts.fisher import fisher_area
from chirptrack.study.alerts.sky_trials import calibration_trial
from chirptrack.study.settings.alerts import AlertSource, CalibrationTrials
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import i0e, logsumexp
from scipy.stats import kstest
from sky_placement import placed_by_astropy

CURVE, BAND = bundled_curve("et-d"), (3.0, 7.0)
SOURCE = Injection(1.188, DEFAULT_START + 28000, 20, 2.9, 7.4, 0.9, 4.0, 0.5, 1.1, 0.4, 2.0, model="lal")
CHIRP = Chirps.of(SOURCE.chirp_mass, SOURCE.merger_time, inspiral.symmetric_mass_ratio(SOURCE.mass_ratio))


def observe(source, names):
    strain = [
        SimulatedSource(n, CURVE, duration=26000, seed=3, sample_rate=20, injections=[source]) for n in names
    ]
    return [condition(one, BAND) for one in strain]


@pytest.fixture(scope="module")
def loud():
    data = observe(SOURCE, TRIANGLE)
    return data, sky_map(data, CHIRP)


@pytest.fixture(scope="module")
def faint():
    return fit_source(observe(at_snr(SOURCE, 12, ["E1"], CURVE, BAND), ["E1"]), CHIRP)


def test_a_loud_source_made_by_lal_is_found_where_it_is(loud):
    _, found = loud
    assert found.snr == pytest.approx(optimal_snr(SOURCE, TRIANGLE, CURVE, BAND), rel=0.04)
    assert found.credible_level(SOURCE.right_ascension, SOURCE.declination) < 0.995
    for name in ("merger_time", "chirp_mass", "distance"):
        estimate = getattr(found, name)
        assert abs(estimate.mean - getattr(SOURCE, name)) < 3.5 * estimate.error
    assert found.distance.error < 0.2 * SOURCE.distance


def test_the_area_of_one_sharp_mode_is_the_fisher_estimate(loud):
    expected = fisher_area(replace(SOURCE, low=BAND[0]), TRIANGLE, CURVE, BAND[1])
    found = loud[1]
    centres = SkyCoord(*healpix_to_lonlat(found.pixel, 2**found.order, order="nested"))
    near = centres.separation(SkyCoord(SOURCE.right_ascension, SOURCE.declination, unit="rad")).deg < 10
    mode = Pixels(found.order, found.pixel, near * found.probability / found.probability[near].sum())
    assert mode.area() == pytest.approx(expected, rel=0.15)


def test_the_map_does_not_depend_on_the_first_guess(loud):
    data, found = loud
    other = sky_map(data, Chirps.of(SOURCE.chirp_mass, SOURCE.merger_time + 0.3, 0.25))
    assert other.area() == pytest.approx(found.area(), rel=0.1)
    assert other.merger_time.mean == pytest.approx(found.merger_time.mean, abs=0.3 * found.merger_time.error)


@pytest.mark.parametrize("eta", [0.1, 0.35])
def test_a_move_along_a_poorly_measured_mass_ratio_keeps_the_phase(eta):
    early = replace(SOURCE, merger_time=DEFAULT_START + 26000 + 18000, low=2.2)
    strain = SimulatedSource("E1", CURVE, duration=26000, seed=3, sample_rate=20, injections=[early])
    data = [condition(strain, (2.3, 3.6))]
    fit = fit_source(data, Chirps.of(early.chirp_mass, early.merger_time, CHIRP.eta))
    change = (eta - fit.track.chirp.eta[0]) / fit.track.to_parameters[2, 2]
    moved = fit.track.moved(np.array([*fit.offsets[:2], change]))
    before, after = (abs(demodulate(data, chirp, 64).values.sum()) for chirp in (fit.chirp, moved))
    assert moved.eta == pytest.approx(eta)
    assert after == pytest.approx(before, rel=0.05)


def test_separated_detectors_locate_the_source():
    found = sky_map(observe(SOURCE, ["ET", "CE"]), CHIRP)
    assert found.area() < 5
    assert found.credible_level(SOURCE.right_ascension, SOURCE.declination) < 0.995


def test_a_faint_source_keeps_the_mode_on_the_far_side_of_the_sky(faint):
    found = locate(faint, ["E1"])
    right_ascension, declination = found.peak()
    assert found.credible_level(right_ascension + np.pi, -declination) < 0.9


def brute_force(fit, right_ascension, declination):
    """The log of the likelihood summed on plain grids, for the priors d^2 and 1/A, and the mean 1/A."""
    track, axis = fit.track, np.linspace(-1, 1, 17)
    mean, precision = track.prior[:2]
    reach = np.array([0.6, 0.6, min(0.6, 4 / np.sqrt(precision))])
    offsets = fit.offsets + reach * np.stack(np.meshgrid(axis, axis, np.linspace(-1, 1, 25)), -1).reshape(
        -1, 3
    )
    cell = np.prod(reach / [8, 8, 12])
    tilt, turn = (
        grid.ravel() for grid in np.meshgrid((np.arange(24) + 0.5) / 12 - 1, np.arange(12) * np.pi / 6)
    )
    circular = np.stack([(1 + tilt) ** 2 / 4, (1 - tilt) ** 2 / 4 * np.exp(1j * turn)], axis=1)
    shapes = np.tensordot(
        circular, track.responses(np.array([right_ascension]), np.array([declination]))[0], 1
    )
    norm = np.linalg.norm(shapes, axis=(1, 2))[:, None]
    output = np.abs((shapes.conj() * track.values).sum(axis=1) @ np.exp(1j * offsets @ track.basis).T) / norm
    away = (offsets[:, 2] - mean) * track.to_parameters[2, 2]
    parts = ((ETA_PRIOR[1], 1 - ETA_CORE[1]), ETA_CORE)
    prior = sum(share * ETA_PRIOR[1] / width * np.exp(-((away / width) ** 2) / 2) for width, share in parts)
    log_prior = np.log(prior * cell / len(tilt))
    size, outputs = np.arange(2, 20, 0.05), np.linspace(0, 16, 800)[:, None]
    likelihood = np.log(i0e(2 * size * outputs)) + 2 * size * outputs - size**2
    totals = {}
    for power in (1, 4, 5):
        table = logsumexp(likelihood - power * np.log(size), axis=1) + np.log(0.05)
        totals[power] = logsumexp(
            np.interp(output, outputs[:, 0], table) + (power - 1) * np.log(norm) + log_prior
        )
    return totals[4], totals[1], np.exp(totals[5] - totals[4])


def test_the_kernel_integrates_as_plain_grids_do(faint):
    sky = _even_sky()
    sums = weigh_directions(faint, *sky)
    chosen = np.argsort(-sums[:, 0] * np.exp(sums[:, -1] - sums[:, -1].max()))[[0, 3, 10, 20, 35]]
    posterior, evidence, distance = np.transpose([brute_force(faint, sky[0][i], sky[1][i]) for i in chosen])
    sums = sums[chosen]
    assert np.ptp(posterior) > 1
    assert np.std(np.log(sums[:, 0]) + sums[:, -1] - posterior) < 0.15
    assert np.log(sums[:, -2] * (2 * np.pi) ** 1.5) + sums[:, -1] == pytest.approx(evidence, abs=0.3)
    assert sums[:, 1] / sums[:, 0] == pytest.approx(distance, rel=0.05)


@pytest.mark.parametrize("dimensions", [0.0, 3.0])
def test_the_survey_of_a_faint_source_finds_the_side_peaks_that_plain_grids_do(dimensions):
    source = replace(SOURCE, declination=-0.2, inclination=1.35, merger_time=DEFAULT_START + 40000)
    fit = fit_source(
        observe(at_snr(source, 11, ["E1"], CURVE, BAND, [(0, DEFAULT_START + 26000)]), ["E1"]),
        CHIRP.but(merger_time=source.merger_time),
    )
    track, sky = fit.track, [angles[1::4] for angles in _even_sky()]
    track.__dict__["prior"] = (track.prior[0], 1e6, 1e6, 0.0)  # a known bend keeps the grid small
    steps = np.arange(-4, 4, 0.12)
    grid = fit.offsets[:2] + np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
    turns = np.exp(1j * (grid @ track.basis[:2] + track.prior[0] * track.basis[2])).T
    tilt, turn = (each.ravel() for each in np.meshgrid(np.arange(-15, 16, 2) / 16, np.arange(12) * np.pi / 6))
    circular = np.stack([(1 + tilt) ** 2, (1 - tilt) ** 2 * np.exp(1j * turn)], axis=1)
    expected = []
    for responses in track.responses(*sky)[:, :, 0]:
        norm = np.linalg.norm(circular @ responses, axis=1)[:, None]
        power = np.abs(circular.conj() @ (responses.conj() * track.values[0] @ turns) / norm) ** 2
        expected.append((np.exp(power) * norm**dimensions / (1 + power) ** (1 + dimensions / 2)).sum())
    sums = Survey.of(fit).weigh(fit, *sky, -np.inf, dimensions)
    found = sums[:, 0] * np.exp(sums[:, -1])
    assert np.abs(found / found.sum() - np.array(expected) / sum(expected)).sum() < 0.15


def test_the_false_alarm_rate_is_one_over_the_likelihood_ratio_in_seconds(faint):
    sums = weigh_directions(faint, *_even_sky())
    over_offsets = logsumexp(sums[:, -1], b=sums[:, -2] * (2 * np.pi) ** 1.5 / len(sums))
    density = 1 / (np.log(3) * np.log(1e4) * np.sqrt(2 * np.pi) * ETA_PRIOR[1])
    steps = [faint.track.moved(1e-2 * np.eye(3)[i]) for i in range(3)]
    changes = [
        (
            s.merger_time - faint.track.chirp.merger_time,
            np.log(s.chirp_mass / faint.track.chirp.chirp_mass),
            s.eta - faint.track.chirp.eta,
        )
        for s in steps
    ]
    volume = abs(np.linalg.det(np.squeeze(changes) / 1e-2))
    assert log_false_alarm_rate(faint, (1, 3)) == pytest.approx(
        -over_offsets - np.log(density * volume), abs=0.01
    )


def test_maps_of_sources_from_the_prior_are_calibrated():
    source = AlertSource(curve="et-d", chirp_mass=1.188, lowest_mass_ratio=0.5, low_frequency=4)
    plan = CalibrationTrials(
        sources=12, networks=[["E1"], TRIANGLE], seconds_before=[3000], least_snrs=[15, 200]
    )
    rng = np.random.default_rng(7)
    rows = [calibration_trial(trial=i, rng=rng, source=source, calibration=plan) for i in range(plan.sources)]
    for name in ("sky_level", "merger_time_level", "distance_level"):
        assert kstest([row[name] for row in rows], "uniform").pvalue > 0.01


def test_maps_of_loud_sources_that_astropy_placed_are_calibrated():
    rng, levels, names, band = np.random.default_rng(1), [], ["ET", "CE", "K1"], (10.0, 24.0)
    for seed in range(8):
        source = replace(SOURCE, merger_time=DEFAULT_START + 1500, low=9.5, high=25, sky_frame="lal")
        source = randomly_oriented(source, rng)
        truth = (source.right_ascension, source.declination)
        placed = placed_by_astropy(*truth, source.polarization, source.merger_time)
        source = replace(source, right_ascension=placed[0], declination=placed[1], polarization=placed[2])
        settings = {"duration": 1450, "seed": seed, "sample_rate": 64}
        settings["injections"] = [at_snr(source, 600, names, CURVE, band)]
        data = [condition(SimulatedSource(name, CURVE, **settings), band) for name in names]
        chirp = CHIRP.but(merger_time=source.merger_time)
        found = sky_map(data, chirp)
        levels.append([found.credible_level(*place[:2]) for place in (truth, placed)])
    in_icrs, in_lal = np.transpose(levels)
    assert kstest(in_icrs, "uniform").pvalue > 0.01 > 1e-3 > kstest(in_lal, "uniform").pvalue
    assert sky_map(data, chirp, sky_frame="lal").credible_level(*placed[:2]) == pytest.approx(
        in_icrs[-1], abs=0.1
    )


def test_ligo_skymap_reads_the_file_and_agrees_with_it(loud, tmp_path):
    from ligo.skymap.io import read_sky_map
    from ligo.skymap.postprocess import crossmatch

    path = tmp_path / "source.multiorder.fits"
    found = write_sky_map(loud[0], CHIRP, path)
    table = read_sky_map(path, moc=True)
    place = SkyCoord(SOURCE.right_ascension, SOURCE.declination, SOURCE.distance, unit=("rad", "rad", "Mpc"))
    theirs = crossmatch(table, place, contours=(0.9,))
    assert theirs.contour_areas[0] == pytest.approx(found.area(), rel=0.02)
    level = found.credible_level(SOURCE.right_ascension, SOURCE.declination)
    assert theirs.searched_prob == pytest.approx(level, abs=0.01)
    assert theirs.searched_prob_dist == pytest.approx(found.distance.share_below(SOURCE.distance), abs=0.05)
    assert table.meta["SKYFRAME"] == "icrs"
    assert table.meta["instruments"] == set(TRIANGLE)
    assert table.meta["gps_time"] == pytest.approx(found.merger_time.mean, abs=2e-3)
    assert np.isfinite([table[name] for name in ("DISTMU", "DISTSIGMA", "DISTNORM")]).all()
    again = read_pixels(path)
    assert pixel_area(again.order).sum() == pytest.approx(4 * np.pi)
    assert again.probability == pytest.approx(found.probability)
    assert np.array_equal(again.pixel, found.pixel)


def test_a_chirp_outside_the_data_is_refused(loud):
    with pytest.raises(InputError, match="too little data"):
        sky_map(loud[0], Chirps.of(1.188, DEFAULT_START - 1e5, 0.25))


@given(st.floats(1.0e9, 1.4e9))
def test_utc_agrees_with_astropy(gps):
    assert Time(utc_text(gps), scale="utc").gps == pytest.approx(gps, abs=6e-4)


@given(st.floats(0.01, 0.99), st.floats(0, 50), st.floats(0.01, 5))
def test_an_interval_holds_its_share_of_two_modes(share, apart, width):
    estimate = Estimate(np.array([share, 1 - share]), 1.8e9 + np.array([0, apart]), np.array([1.0, width]))
    rng = np.random.default_rng(0)
    mode = (rng.uniform(size=20000) > share).astype(int)
    draws = rng.normal(estimate.means[mode], estimate.deviations[mode])
    low, high = estimate.interval(0.9)
    assert np.mean(draws < low) == pytest.approx(0.05, abs=0.015)
    assert np.mean(draws > high) == pytest.approx(0.05, abs=0.015)
