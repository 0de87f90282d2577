import lal
import numpy as np
import pytest
from chirptrack.forecast.matched_filter import filter_reach
from chirptrack.forecast.network import Network, isotropic_angles
from chirptrack.physics.detectors import lal_detector
from chirptrack.physics.inspiral import time_to_merger
from chirptrack.physics.noise import bundled_curve

TRIANGLE_WITH_CE = {"ET1_SARD": "et-10km", "ET2_SARD": "et-10km", "ET3_SARD": "et-10km", "CE": "ce-40km"}
TWO_LS_WITH_CE = {"ET_SARD": "et-15km", "ET_EMR": "et-15km", "CE": "ce-40km"}


def network(curves):
    return Network({name: bundled_curve(curve) for name, curve in curves.items()})


@pytest.mark.parametrize("curves", [TRIANGLE_WITH_CE, TWO_LS_WITH_CE])
def test_the_snr_is_pycbcs_sigma_with_lals_antenna_patterns(curves):
    from pycbc.filter import sigmasq
    from pycbc.types import FrequencySeries
    from pycbc.waveform import get_fd_waveform

    band, step, mass = (4.0, 12.0), 1 / 64, 1.4
    chirp_mass = mass / 2**0.2
    wave, _ = get_fd_waveform(
        approximant="TaylorF2",
        mass1=mass,
        mass2=mass,
        distance=1,
        delta_f=step,
        f_lower=band[0],
        f_final=band[1],
    )
    frequencies = np.maximum(wave.sample_frequencies.numpy(), band[0])
    sidereal = -2 * np.pi * time_to_merger(frequencies, chirp_mass) / lal.DAYSID_SI
    angles = isotropic_angles(4, np.random.default_rng(3))
    expected = np.zeros(len(angles))
    for name, curve in curves.items():
        rows, tensor = bundled_curve(curve), lal_detector(name).response
        noise = FrequencySeries(np.interp(frequencies, rows.frequencies, rows.amplitudes**2, left=1.0), step)
        for index, (*place, tilt) in enumerate(angles):
            plus, cross = np.transpose([lal.ComputeDetAMResponse(tensor, *place, each) for each in sidereal])
            seen = wave.numpy() * (plus * (1 + np.cos(tilt) ** 2) / 2 + 1j * cross * np.cos(tilt))
            expected[index] += sigmasq(FrequencySeries(seen, step), noise, *band)
    _, snrs = network(curves).growing_snr(chirp_mass, band, angles)
    assert snrs[:, -1] == pytest.approx(np.sqrt(expected), rel=0.01)


@pytest.mark.parametrize("curves", [TRIANGLE_WITH_CE, TWO_LS_WITH_CE])
def test_the_combined_curve_has_the_mean_squared_snr_over_the_sky(curves):
    _, snrs = network(curves).growing_snr(1.2, (4, 12), isotropic_angles(1500, np.random.default_rng(1)))
    expected = filter_reach(network(curves).combined_curve(), 1.2, 4, 12, snr=1)
    assert np.sqrt(np.mean(snrs[:, -1] ** 2)) == pytest.approx(expected, rel=0.04)


def test_a_triangle_is_one_and_a_half_right_angled_detectors_and_ce_adds_nothing_below_its_curve():
    below = np.array([2.0, 4.0, 4.99])
    combined = network(TRIANGLE_WITH_CE).combined_curve()
    assert bundled_curve("et-10km").asd(below) / combined.asd(below) == pytest.approx(1.5, rel=1e-3)
