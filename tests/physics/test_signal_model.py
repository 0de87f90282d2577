from itertools import pairwise

import lal
import lalsimulation
import numpy as np
import pytest
from chirptrack.physics import detectors, inspiral, post_newtonian
from chirptrack.physics.carrier import add_wave, mix_down
from hypothesis import given
from hypothesis import strategies as st

masses = st.floats(0.01, 3)
angles = st.floats(-1.5, 1.5)


@given(masses, st.floats(0.2, 1))
def test_phase_is_lals_taylor_f2_up_to_a_constant(chirp_mass, ratio):
    mass1, mass2 = inspiral.component_masses(chirp_mass, ratio)
    series = lalsimulation.SimInspiralTaylorF2AlignedPhasing(mass1, mass2, 0, 0, lal.CreateDict())
    frequency = np.geomspace(5, 300, 20)
    speed = np.cbrt(np.pi * (mass1 + mass2) * lal.MTSUN_SI * frequency)
    expected = sum((series.v[n] + series.vlogv[n] * np.log(speed)) * speed ** (n - 5) for n in range(8))
    ours, _ = post_newtonian.phase_and_time(frequency, chirp_mass, inspiral.symmetric_mass_ratio(ratio))
    assert ours - ours[-1] == pytest.approx(expected - expected[-1], rel=1e-10)


@given(masses, st.floats(2, 200))
def test_time_left_is_the_slope_of_the_phase_and_inverts(chirp_mass, frequency):
    phase, left = post_newtonian.phase_and_time(frequency * np.array([1 - 1e-5, 1, 1 + 1e-5]), chirp_mass)
    assert left[1] == pytest.approx((phase[0] - phase[2]) / (4e-5 * np.pi * frequency), rel=1e-7)
    assert post_newtonian.frequency_at(left[1], chirp_mass) == pytest.approx(frequency, rel=1e-5)
    newtonian = post_newtonian.seconds_left(frequency, chirp_mass, order=0)
    assert newtonian == pytest.approx(inspiral.time_to_merger(frequency, chirp_mass))


@given(st.sampled_from(sorted(detectors.LAL_PREFIX)), st.floats(0, 6.28), angles, angles, st.floats(0, 1e6))
def test_antenna_pattern_and_delay_are_lals(name, ascension, declination, polarization, elapsed):
    ours, theirs = detectors.detector(name), lal.cached_detector_by_prefix[detectors.LAL_PREFIX[name]]
    gps = 1.8e9 + elapsed
    sidereal = detectors.sidereal_angle(np.array([1.8e9, gps]))[1]
    expected = lal.ComputeDetAMResponse(
        theirs.response, ascension, declination, polarization, lal.GreenwichMeanSiderealTime(gps)
    )
    assert ours.antenna_pattern(ascension, declination, polarization, sidereal) == pytest.approx(
        expected, abs=1e-5
    )
    delay = lal.TimeDelayFromEarthCenter(theirs.location, ascension, declination, gps)
    assert ours.delay(ascension, declination, sidereal) == pytest.approx(delay, abs=1e-7)


@given(st.floats(-50, 50), st.floats(-0.4, 0.4))
def test_carrier_kernels_agree_with_the_complex_exponential(offset, slope):
    def cycles(t):
        return 1e4 + slope * t + 1e-5 * t**2 + 1e-9 * t**3

    nodes = offset + np.array([0, 10.3, 2500.7, 2990])
    path = nodes, cycles(nodes), slope + 2e-5 * nodes + 3e-9 * nodes**2
    index = np.arange(3000)
    wave = np.exp(2j * np.pi * cycles(index))
    made = np.zeros(3000, complex)
    add_wave(made, *path, np.full(4, 2j))
    assert made == pytest.approx(2j * wave * ((index >= nodes[0]) & (index < nodes[-1])), abs=1e-5)
    data = np.random.default_rng(0).standard_normal(6000, np.float32).view(np.complex64)
    expected = [(data * wave.conj())[(index >= a) & (index < b)].sum() for a, b in pairwise(nodes)]
    assert mix_down(data, *(part[None] for part in path))[0] == pytest.approx(expected, abs=1e-3)
