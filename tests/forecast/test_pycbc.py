"""Our use of PyCBC: the filter that we time really finds signals, and our launcher changes no number."""

import numpy as np
import pytest
from chirptrack.errors import InputError
from chirptrack.forecast.bank_launcher import for_one_in, in_blocks
from chirptrack.forecast.filter_timing import run_filter
from chirptrack.physics.noise import bundled_curve, flat_curve

RATE, DURATION, BAND = 32, 8192, (8, 12)


def test_the_filter_returns_the_snr_and_time_of_a_lal_signal():
    from pycbc.waveform import get_fd_waveform

    curve, merger = bundled_curve("et-d"), 5000.0
    plus, _ = get_fd_waveform(
        approximant="TaylorF2",
        mass1=1.5,
        mass2=1.3,
        distance=400,
        f_lower=7,
        f_final=16,
        delta_f=1 / DURATION,
    )
    frequencies, spectrum = plus.sample_frequencies.numpy(), plus.numpy()
    inside = (frequencies >= BAND[0]) & (frequencies < BAND[1])
    optimal = np.sqrt(4 / DURATION * np.sum(np.abs(spectrum[inside]) ** 2 / curve.psd(frequencies[inside])))
    samples = RATE * np.fft.irfft(spectrum * np.exp(-2j * np.pi * frequencies * merger), RATE * DURATION)

    run = run_filter(samples, RATE, curve, BAND, [[1.4, 1.3], [1.5, 1.3]], snr_threshold=optimal / 2)
    loudest = run.triggers.loc[run.triggers["snr"].idxmax()]
    assert set(run.triggers["template"]) == {1}
    assert 0.9 * optimal < loudest["snr"] < 1.001 * optimal
    assert loudest["merger_time"] == pytest.approx(merger, abs=0.125)
    assert run.seconds_filtered >= DURATION


def test_noise_crosses_a_threshold_as_often_as_rices_formula_says():
    noise = np.random.default_rng(1).standard_normal(RATE * 100_000)
    run = run_filter(
        noise, RATE, flat_curve(np.sqrt(2 / RATE)), BAND, [[1.4, 1.4]], snr_threshold=4.2, oversampling=8
    )
    frequencies = np.linspace(*BAND, 1000)
    bandwidth = np.sqrt(np.cov(frequencies, aweights=frequencies ** (-7 / 3)))
    expected = 100_000 * np.sqrt(2 * np.pi) * bandwidth * 4.2 * np.exp(-(4.2**2) / 2)
    assert len(run.triggers) == pytest.approx(expected, abs=3 * np.sqrt(expected))


def test_a_band_above_nyquist_is_refused():
    with pytest.raises(InputError, match="sample rate of 16"):
        run_filter(np.zeros(100), 16, flat_curve(1), BAND, [[1.4, 1.4]])


def test_working_in_blocks_changes_no_bit():
    from pycbc.tmpltbank.lambda_mapping import get_chirp_params

    masses = np.random.default_rng(1).uniform(1, 3, (2, 20_000))
    arguments = (*masses, *np.zeros_like(masses), 5.0, "onePN")
    np.testing.assert_array_equal(in_blocks(get_chirp_params)(*arguments), get_chirp_params(*arguments))


def test_a_sample_places_evenly_spread_points():
    placed = []
    place = for_one_in(10, placed.append)
    for point in range(100):
        place(point)
    assert placed == list(range(5, 100, 10))


def test_pycbcs_model_of_et_is_et_d_from_5_hz_so_that_they_may_share_banks():
    from pycbc.psd import from_string

    model = from_string("EinsteinTelescopeP1600143", 1601, 0.01, 2)
    ratios = model.numpy()[200:1200] / bundled_curve("et-d").psd(np.arange(200, 1200) / 100)
    assert ratios[300:] == pytest.approx(1, abs=1e-3)
    assert ratios[0] < 0.1
