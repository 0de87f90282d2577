import numpy as np
import pytest
from chirptrack.errors import InputError
from chirptrack.hough.shifted import shifted_sum_peaks, shifted_sums
from hypothesis import given, settings
from hypothesis import strategies as st


def slow_shifted_sums(series, channel, offset, first, count):
    out = np.zeros((len(channel), count), dtype=int)
    for row, term in np.ndindex(channel.shape):
        steps = first + np.arange(count) - offset[row, term]
        inside = (steps >= 0) & (steps < series.shape[1])
        out[row, inside] += series[channel[row, term], steps[inside]]
    return out


def random_terms(rng, steps, terms):
    series = rng.integers(-100, 100, (5, steps), dtype=np.int16)
    return series, rng.integers(0, 5, (4, terms)), rng.integers(-300, 3000, (4, terms))


shifted_cases = {
    "seed": st.integers(0, 2**32),
    "steps": st.sampled_from([1, 200, 9000]),
    "terms": st.sampled_from([1, 8, 37]),
    "first": st.integers(-500, 5000),
    "count": st.sampled_from([0, 5, 128, 2100, 7000]),
}


@settings(max_examples=60)
@given(**shifted_cases)
def test_shifted_sums_equal_their_slow_twin(seed, steps, terms, first, count):
    problem = (*random_terms(np.random.default_rng(seed), steps, terms), first, count)
    out = np.full((4, count), 7, dtype=np.int16)
    assert shifted_sums(*problem, out=out) is out
    np.testing.assert_array_equal(out, slow_shifted_sums(*problem))


@settings(max_examples=60)
@given(
    **shifted_cases,
    window=st.sampled_from([32, 96, 4096]),
    threshold=st.sampled_from([-1e9, 0, 97.5, 400, 1e9]),
    threads=st.sampled_from([1, 2]),
)
def test_peaks_are_each_windows_maximum(seed, steps, terms, first, count, window, threshold, threads):
    problem = (*random_terms(np.random.default_rng(seed), steps, terms), first, count)
    sums = slow_shifted_sums(*problem)
    expected = [
        (row, first + start + block.argmax(), block.max())
        for start in range(0, count, window)
        for row, block in enumerate(sums[:, start : start + window])
        if block.max() >= threshold
    ]
    found = shifted_sum_peaks(*problem, threshold, window=window, threads=threads)
    assert list(zip(*found, strict=True)) == expected


def test_a_channel_that_is_not_there_is_refused():
    with pytest.raises(InputError, match="0 to 1"):
        shifted_sums(np.zeros((2, 9), dtype=np.int16), np.array([[2]]), np.array([[0]]), 0, 5)
