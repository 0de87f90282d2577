import numpy as np
import pytest
from chirptrack.conditioning.blocks import condition
from chirptrack.conditioning.spectra import Grid, short_spectra
from chirptrack.io.memory import as_sources
from chirptrack.search.cells import CLIP, cell_law, select_peaks
from chirptrack.search.peakmap import make_peakmap
from chirptrack.search.pixels import Pixel, gaussian_equivalent
from chirptrack.search.plan import make_plan
from chirptrack.search.request import Request
from chirptrack.search.scan import map_blocks
from chirptrack.simulate.faults import Faults
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as scipy_signal
from scipy import stats
from signals import START, strain


@pytest.fixture(scope="module")
def data():
    pieces = strain(40000, 1, faults=Faults(gaps=((START + 9000, START + 9900),)))
    return condition(as_sources(pieces)[0], (6, 12))


@pytest.fixture(scope="module", params=["paper", "weighted"])
def peakmap(request, data):
    return make_peakmap([data], make_plan(Request((2, 3), (6, 12), request.param), [data], 40000)[0])


@given(st.floats(8, 5000), st.floats(2, 30))
def test_the_tail_of_a_gamma_sum_is_scipys(cells, ratio):
    exact = -stats.norm.ppf(stats.gamma.sf(cells + ratio * np.sqrt(cells), cells))
    assert gaussian_equivalent(ratio, 2 / np.sqrt(cells), 1.5) == pytest.approx(exact, abs=0.01)


@given(st.integers(300, 20000), st.floats(2, 7))
def test_the_tail_of_a_count_of_peaks_is_scipys(cells, ratio):
    chance = 0.075
    variance = chance * (1 - chance)
    spread = np.sqrt(cells * variance)
    count = round(cells * chance + ratio * spread)
    shape = (1 - 6 * variance) / (1 - 4 * variance)
    ours = gaussian_equivalent((count - 0.5 - cells * chance) / spread, (1 - 2 * chance) / spread, shape)
    assert ours == pytest.approx(-stats.norm.ppf(stats.binom.sf(count - 1, cells, chance)), abs=0.04)


@given(st.integers(0, 2**32 - 1))
def test_peaks_are_those_of_a_plain_auto_regressive_loop(seed):
    power = np.random.default_rng(seed).exponential(size=(90, 5)).astype(np.float32)
    power[20:50, 0] += 40
    ratio = np.empty(power.shape)
    truncated_mean = stats.expon.expect(lambda x: x, ub=2.5, conditional=True)
    for step in range(5):
        average, held = 1.0, 0
        for row in reversed(range(90)):
            ratio[row, step] = power[row, step] / average
            held = held + 1 if ratio[row, step] > 2.5 else 0
            if held == 0 or held > 20:
                average += (power[row, step] / truncated_mean - average) / 20
    expected = (ratio[1:-1] > 2.5) & (ratio[1:-1] > ratio[2:]) & (ratio[1:-1] > ratio[:-2])
    np.testing.assert_array_equal(select_peaks(power), expected)


def test_the_cumulants_of_clipped_power_are_those_of_its_distribution():
    mean = stats.expon.expect(lambda x: min(x, CLIP))
    second, third, fourth = (stats.expon.expect(lambda x, n=n: (min(x, CLIP) - mean) ** n) for n in (2, 3, 4))
    expected = [second, third, fourth - 3 * second**2]
    np.testing.assert_allclose(cell_law(False).cumulants(np.array(1.0)), expected, rtol=1e-4)


def test_short_spectra_are_scipys(data):
    grid = Grid(data.sampling, 64)
    spectra = short_spectra(data, grid)
    start = (spectra.first + 99) * 32 - data.first
    window = scipy_signal.get_window(("tukey", 0.5), 64)
    expected = np.abs(np.fft.fft(data.samples[start : start + 64] * window)) ** 2 / (window**2).sum()
    np.testing.assert_allclose(spectra.power[1:-1, 100], expected[grid.bins], rtol=1e-3)
    assert spectra.power[3:-3, spectra.gain > 0].mean() == pytest.approx(1, abs=0.02)


def test_critical_ratios_in_noise_have_zero_mean_and_unit_variance(peakmap):
    rng = np.random.default_rng(0)
    rows, steps = rng.integers(len(peakmap.group.edges), size=3000), rng.integers(1000, peakmap.steps, 3000)
    ratios = [Pixel.at(peakmap, row, step).scores()[0] for row, step in zip(rows, steps, strict=True)]
    assert np.mean(ratios) == pytest.approx(0, abs=0.1)
    assert np.std(ratios) == pytest.approx(1, abs=0.07)


def test_the_scan_agrees_with_pixels_summed_one_by_one(peakmap):
    for block in map_blocks(peakmap):
        for node in range(0, block.moments.shape[2] - 1, 17):
            row, column = node % len(block.sums), node * block.spacing
            pixel = Pixel.at(peakmap, block.row + row, block.first + column * block.stride)
            mean, variance, third = block.moments[:, row, node]
            scanned = [block.sums[row, column] - mean, variance, third]
            np.testing.assert_allclose(scanned, pixel.parts.sum(axis=(1, 2)), rtol=1e-4, atol=1e-4)
