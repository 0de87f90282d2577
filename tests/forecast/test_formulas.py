"""Each formula against a slow twin, a simulation, a closed form, or another library."""

import numpy as np
import pytest
from chirptrack.forecast.bands import LONGEST_INTEGRATION_RATIO, best_band, constant_amplitude_sensitivity
from chirptrack.forecast.matched_filter import filter_reach, minimum_snr_squared
from chirptrack.forecast.pbh import dark_matter_fraction, effective_fraction
from chirptrack.forecast.rates import formula_efficiency, rate_limit, volume_time
from chirptrack.forecast.reach import REACH_MASS_POWER, Detection, detection_probability, hough_reach
from chirptrack.forecast.sky_grid import sky_cell_area
from chirptrack.forecast.warning import first_detection
from chirptrack.physics import inspiral
from chirptrack.physics.cosmology import Universe
from chirptrack.physics.noise import bundled_curve, flat_curve
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

ET_D, FLAT = bundled_curve("et-d"), flat_curve(8e-24)


def track(chirp_mass, low, high):
    """The paper's T_FFT, and the frequency in the middle of each FFT."""
    length = inspiral.paper_fft_length(high, chirp_mass)
    left = np.arange(*inspiral.time_to_merger(np.array([high, low]), chirp_mass), length)[:-1] + length / 2
    return length, inspiral.frequency_before_merger(left, chirp_mass)


@given(chirp_mass=st.floats(0.2, 1.5), low=st.floats(2, 6), high=st.floats(10, 20))
def test_the_reach_is_where_the_amplitude_falls_to_that_of_equation_17(chirp_mass, low, high):
    length, frequencies = track(chirp_mass, low, high)
    count, above = len(frequencies), np.exp(-2.5)
    p0, p1 = above - above**2 + above**3 / 3, above - 2 * above**2 + above**3
    faintest = (
        4.02
        / (count**0.25 * 2.5**0.5)
        * np.sqrt(count / length / np.sum(frequencies ** (4 / 3) / ET_D.psd(frequencies)))
        * low ** (2 / 3)
        * (p0 * (1 - p0) / p1**2) ** 0.25
        * np.sqrt(5 - np.sqrt(2) * special.erfcinv(2 * 0.95))
    )
    reach = hough_reach(ET_D, chirp_mass, low, high)
    assert inspiral.strain_amplitude(low, chirp_mass, reach) / faintest == pytest.approx(1, abs=0.002)


def test_simulated_peaks_are_counted_as_the_formula_predicts():
    """A sinusoid of random offset within its bin, in three bins of Gaussian noise, for each FFT."""
    rng = np.random.default_rng(1)
    length, frequencies = track(1.0, 6, 12)
    reach = hough_reach(ET_D, 1.0, 6, 12)

    def counts(distance):
        amplitude = 0.4 * inspiral.strain_amplitude(frequencies, 1.0, distance)
        signal = amplitude * np.sqrt(length / (2 * ET_D.psd(frequencies)))
        shape = (3, 1000, len(frequencies))
        offsets = rng.uniform(-0.5, 0.5, shape[1:]) + np.array([-1, 0, 1])[:, None, None]
        noise = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)
        below, power, above = np.abs(signal * np.sinc(offsets) + noise) ** 2
        return np.sum((power > 2.5) & (power > below) & (power > above), axis=1)

    background = counts(np.inf)
    threshold = background.mean() + 5 * background.std()
    assert np.mean(counts(0.9 * reach) > threshold) > 0.95 > np.mean(counts(1.15 * reach) > threshold)


@given(chirp_mass=st.floats(0.01, 3))
def test_the_reach_is_a_power_of_the_mass(chirp_mass):
    ratio = hough_reach(ET_D, chirp_mass, 4, 12) / hough_reach(ET_D, 1.0, 4, 12)
    assert ratio == pytest.approx(chirp_mass**REACH_MASS_POWER)


@given(confidence=st.floats(0.5, 0.999))
def test_the_chance_of_detection_at_a_reach_is_the_confidence_it_was_computed_for(confidence):
    distance = hough_reach(ET_D, 1.0, 5, 12, Detection(confidence=confidence))
    chance = detection_probability(distance, hough_reach(ET_D, 1.0, 5, 12))
    assert chance == pytest.approx(confidence, abs=1e-6)


@pytest.mark.parametrize(("probability", "confidence"), [(1e-15, 0.95), (1e-30, 0.5), (0.01, 0.9)])
def test_the_least_snr_solves_equation_14(probability, confidence):
    squared = minimum_snr_squared(probability, confidence)

    def density(power):
        argument = np.sqrt(2 * power * squared)
        return np.exp(argument - power - squared / 2) * special.i0e(argument)

    assert integrate.quad(density, -np.log(probability), 500)[0] == pytest.approx(confidence)


def test_pycbc_gives_the_threshold_snr_at_the_filters_reach():
    from pycbc.filter import sigma
    from pycbc.psd import from_numpy_arrays
    from pycbc.waveform import get_fd_waveform

    distance = filter_reach(ET_D, inspiral.chirp_mass_of(1.6, 1.2), 4, 12, snr=8)
    face_on, _ = get_fd_waveform(
        approximant="TaylorF2",
        mass1=1.6,
        mass2=1.2,
        distance=distance,
        f_lower=3,
        f_final=16,
        delta_f=1 / 256,
    )
    psd = from_numpy_arrays(ET_D.frequencies, ET_D.amplitudes**2, len(face_on), face_on.delta_f, 3)
    assert 0.4 * sigma(face_on, psd, 4, 12) == pytest.approx(8, rel=0.002)


def test_the_best_band_is_that_of_a_general_optimiser():
    best = optimize.minimize(lambda band: -hough_reach(ET_D, 1.3, *band), [5, 13], method="Nelder-Mead")
    assert best_band(ET_D, (2, 20)) == pytest.approx(best.x, rel=0.005)
    top = optimize.minimize_scalar(lambda high: -constant_amplitude_sensitivity(1.3, 3, high), bounds=(3, 20))
    assert top.x / 3 == pytest.approx(LONGEST_INTEGRATION_RATIO, rel=1e-4)


@given(chirp_mass=st.floats(0.5, 3), distance=st.floats(30, 100), free_start=st.booleans())
def test_the_warning_comes_as_the_reach_passes_the_source(chirp_mass, distance, free_start):
    found = first_detection(ET_D, chirp_mass, distance, (2, 20), free_start=free_start)
    assert hough_reach(ET_D, chirp_mass, found.low, found.high) == pytest.approx(distance, rel=0.01)
    starts = np.linspace(2, 0.99 * found.high, 50, endpoint=False) if free_start else 2.0
    assert np.all(hough_reach(ET_D, chirp_mass, starts, 0.99 * found.high) < distance)


def test_a_source_out_of_reach_gives_no_warning():
    assert np.isnan(first_detection(ET_D, 1.188, 520.0, (2, 20)).warning_time)


def test_a_sky_cell_is_at_most_the_whole_sky():
    assert sky_cell_area(3, 10) == pytest.approx(41253, rel=1e-5)


@pytest.mark.parametrize("redshift_masses", [False, True])
def test_the_volume_follows_appendix_a(redshift_masses):
    hubble_distance, matter, curvature = 299792.458 / 70.4, 0.2726, -0.0006

    def efficiency(distance, chirp_mass):
        return np.exp(-((distance / (2000 * chirp_mass)) ** 2))

    def expansion(z):
        return np.sqrt(matter * (1 + z) ** 3 + curvature * (1 + z) ** 2 + 1 - matter - curvature)

    def integrand(z):
        radial = integrate.quad(lambda x: 1 / expansion(x), 0, z)[0]
        distance = (1 + z) * hubble_distance * np.sin(np.sqrt(-curvature) * radial) / np.sqrt(-curvature)
        shell = 4 * np.pi * hubble_distance * distance**2 / ((1 + z) ** 2 * expansion(z))
        return shell / (1 + z) * efficiency(distance, 1.2 * (1 + z * redshift_masses))

    searched = volume_time(efficiency, 1.2, 2, Universe(), redshift_masses=redshift_masses)
    assert searched == pytest.approx(2 * integrate.quad(integrand, 0, 10, points=[1])[0] / 1e9, rel=1e-3)


def test_a_short_reach_searches_a_volume_that_goes_as_its_cube():
    """Counting chance crossings as detections would add a fixed volume, which swamps that of light masses."""
    volumes = volume_time(
        formula_efficiency(FLAT, (2, 2.8)), [1e-3, 1e-2], 1, Universe(), redshift_masses=False
    )
    assert volumes[1] / volumes[0] == pytest.approx(10 ** (3 * REACH_MASS_POWER), rel=0.01)


def test_at_the_limit_a_run_finds_nothing_one_time_in_twenty():
    assert stats.poisson.pmf(0, rate_limit(0.3) * 0.3) == pytest.approx(0.05)


@given(fraction=st.floats(1e-7, 1), mass=st.floats(1e-3, 1))
def test_the_fractions_invert_equations_23_and_24(fraction, mass):
    per_gpc3 = (1e9 / 1e3) ** 3 * fraction ** (53 / 37)
    equal = 1.04e-6 * 2e-3 * mass ** (-32 / 37) * per_gpc3
    unequal = 5.28e-7 * 2.5 ** (-32 / 37) * (mass / 2.5) ** (-34 / 37) * per_gpc3
    assert dark_matter_fraction(equal, mass, 2e-3) == pytest.approx(fraction)
    assert effective_fraction(unequal, 2.5, mass) == pytest.approx(fraction)
