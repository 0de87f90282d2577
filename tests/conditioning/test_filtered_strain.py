import numpy as np
import pytest
from chirptrack.api import search_strain
from chirptrack.conditioning.filters import filter_gain
from chirptrack.physics.noise import BUNDLED_CURVES, bundled_curve
from gwpy.timeseries import TimeSeries
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as filters
from signals import CURVE, START, rows_of, signal, strain

SOURCE = signal(1.5, 9900, 35, band=(4, 12))


@pytest.fixture(scope="module")
def series():
    return TimeSeries(strain(10000, 1, [SOURCE])[0].samples, t0=START, sample_rate=32, name="E1:STRAIN")


def cut(series, low, high, keep):
    spectrum = np.fft.rfft(series.value * filters.windows.tukey(len(series), 0.002))
    frequency = np.fft.rfftfreq(len(series), 1 / 32)
    spectrum[((frequency > low) & (frequency < high)) != keep] = 0
    return TimeSeries(np.fft.irfft(spectrum), t0=START, sample_rate=32, name=series.name)


def butterworth(series, order, frequency, kind):
    values = filters.sosfilt(filters.butter(order, frequency, kind, fs=32, output="sos"), series.value)
    return TimeSeries(values, t0=START, sample_rate=32, name=series.name)


FILTERS = {
    "high-pass": (lambda series: series.highpass(5), (5, 12)),
    "high-pass in single precision": (lambda series: series.highpass(6).astype("f4"), (6, 12)),
    "causal high-pass": (lambda series: butterworth(series, 8, 5.5, "highpass"), (5.5, 12)),
    "low-pass": (lambda series: series.lowpass(10), (4, 10)),
    "band-pass": (lambda series: series.bandpass(5, 9), (5, 9)),
    "hard cuts": (lambda series: cut(series, 5.5, 9, keep=True), (5.5, 9)),
    "hard notch": (lambda series: cut(series, 7, 7.3, keep=False), (4, 12)),
    "notch": (lambda series: series.notch(7), (4, 12)),
}


def search(data, band, method="weighted"):
    result = search_strain(data, chirp_mass=(1.2, 2), band=band, method=method, background=False)
    return rows_of(result.candidates, SOURCE, seconds=30).iloc[0], result


@pytest.mark.parametrize("kind", FILTERS)
def test_a_filter_leaves_the_reach_of_the_band_that_survives(series, kind):
    apply, surviving = FILTERS[kind]
    row, result = search(apply(series), (4, 12))
    # The squared critical ratio adds up as (signal power / noise)^2 over the time at each frequency.
    frequency = np.linspace(4, 12, 800)
    squared = (frequency ** (4 / 3) / CURVE.psd(frequency)) ** 2 * frequency ** (-11 / 3)
    notched = (frequency > 7) & (frequency < 7.3) & (kind == "hard notch")
    left = np.sqrt(1 - squared[notched].sum() / squared.sum())
    assert row["critical_ratio"] > 0.9 * left * search(series, surviving)[0]["critical_ratio"]
    assert np.count_nonzero(result.candidates["far"] < 0.1 / 86400) == 1
    assert any("E1 is empty over" in warning for warning in result.warnings)


@pytest.mark.parametrize(("method", "column"), [("paper", "critical_ratio"), ("deep", "snr")])
def test_the_other_methods_search_what_a_high_pass_leaves(series, method, column):
    filtered, plain = search(series.highpass(5), (4, 12), method), search(series, (5, 12), method)
    assert filtered[0][column] > 0.9 * plain[0][column]
    assert plain[1].warnings == []


def test_gw170817_is_found_after_a_high_pass(shared_data):
    paths = sorted((shared_data / "gw170817").glob("*.hdf5"))
    data = {path.name[2:4]: TimeSeries.read(path, format="hdf5.gwosc").highpass(30) for path in paths}
    best = search_strain(data, chirp_mass=(0.8, 2), band=(20, 120)).candidates.iloc[0]
    assert best["merger_time"] == pytest.approx(1187008882.43, abs=0.1)
    assert best["far"] < 1e-12


@given(st.sampled_from(BUNDLED_CURVES), st.floats(1.3, 30), st.floats(1.2, 20), st.integers(0, 99))
def test_a_detectors_own_noise_is_never_taken_for_a_filter(name, low, width, seed):
    curve = bundled_curve(name)
    frequency = max(low, 1.01 * curve.frequencies[0]) * np.linspace(1, width, 300)
    scatter = np.sqrt(np.random.default_rng(seed).gamma(60, 1 / 60, 300))
    assert (filter_gain(frequency, curve.asd(frequency) * scatter) == 1).all()
