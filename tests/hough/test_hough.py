import numpy as np
import pytest
from chirptrack.errors import InputError
from chirptrack.hough.tracks import Tracks
from chirptrack.hough.transform import RunningSums, hough_transform
from hypothesis import given, settings
from hypothesis import strategies as st

seeds = st.integers(0, 2**32)


def slow_transform(cells, tracks, mergers):
    """Add up every cell of every track, one step before the merger at a time."""
    out = np.zeros((len(tracks.edges), len(mergers)))
    for row, edges in enumerate(tracks.edges):
        for b, series in enumerate(cells):
            for before in range(edges[b + 1] + 1, edges[b] + 1):
                steps = mergers - before
                inside = (steps >= 0) & (steps < len(series))
                out[row, inside] += series[steps[inside]]
    return out


def random_tracks(rng, bins, longest_run, stride, subband=0):
    """Two unrelated families of three rows each. Without sub-bands, the rows are unrelated too."""
    runs = rng.integers(0, longest_run + 1, (6, bins + 1))
    if subband:
        runs = np.repeat(runs[:2], 3, axis=0)
        joints = runs[:, subband - 1 :: subband]
        joints += stride * rng.integers(0, longest_run + 1, joints.shape)
    edges = np.cumsum(runs[:, ::-1], axis=1)[:, ::-1] + rng.integers(-20, 20)
    return Tracks(np.ones(6), edges, stride, subband)


@settings(max_examples=120)
@given(
    seed=seeds,
    bins=st.integers(1, 14),
    steps=st.sampled_from([0, 1, 7, 130, 900]),
    longest_run=st.sampled_from([1, 5, 40]),
    stride=st.sampled_from([1, 2, 3, 16]),
    subband=st.sampled_from([0, 1, 3, 4]),
    every=st.sampled_from([1, 1, 1, 5, 300]),
    first=st.integers(-300, 1200),
    count=st.sampled_from([0, 1, 63, 128, 129, 700]),
    floats=st.booleans(),
)
def test_transform_equals_its_slow_twin(
    seed, bins, steps, longest_run, stride, subband, every, first, count, floats
):
    rng = np.random.default_rng(seed)
    cells = rng.integers(0, 4, (bins, steps), dtype=np.uint8)
    if floats:
        cells = (cells - 1.5).astype(np.float32)  # halves are exact in fixed point too
    tracks = random_tracks(rng, bins, longest_run, stride, subband)
    result = hough_transform(cells, tracks, first, count, every=every)
    assert result.dtype.kind == ("f" if floats else "u")
    np.testing.assert_array_equal(
        result, slow_transform(cells, tracks, first + np.arange(count) * every * stride)
    )


@pytest.mark.parametrize("subband", [0, 4])
def test_long_maps_are_the_same_in_blocks_and_on_threads(subband):
    rng = np.random.default_rng(1)
    cells = rng.integers(0, 4, (17, 70_000), dtype=np.uint8)
    tracks = random_tracks(rng, 17, 20, 2, subband)
    assert len(tracks.families) - 1 == (2 if subband else 6)
    expected = slow_transform(cells, tracks, -501 + 2 * np.arange(36_000))
    np.testing.assert_array_equal(hough_transform(cells, tracks, -501, 36_000, threads=3), expected)
    sums = RunningSums.of(cells)
    blocks = [hough_transform(sums, tracks, -501 + 2 * start, 9000) for start in range(0, 36_000, 9000)]
    np.testing.assert_array_equal(np.hstack(blocks), expected)


@pytest.mark.parametrize("first", [-(10**12), 10**12])
def test_tracks_far_from_the_data_sum_to_zero(first):
    rng = np.random.default_rng(2)
    tracks = random_tracks(rng, 9, 40, 1, 4)
    assert not hough_transform(np.ones((9, 500), dtype=np.uint8), tracks, first, 300).any()


@pytest.mark.parametrize(
    ("length", "kind"), [(85, np.uint8), (86, np.uint16), (21_845, np.uint16), (21_846, np.uint32)]
)
def test_counts_take_the_narrowest_type_that_holds_them(length, kind):
    tracks = Tracks(np.ones(1), np.array([[length, length // 3, 0]]))
    result = hough_transform(np.full((2, 50_000), 3, dtype=np.uint8), tracks, 40_000, 200)
    assert result.dtype == kind
    assert (result == 3 * length).all()


@pytest.mark.parametrize("size", [1e-20, 1.0, 1e20])
def test_floats_stay_accurate_over_a_million_steps(size):
    rng = np.random.default_rng(3)
    cells = (size * rng.exponential(size=(4, 10**6))).astype(np.float32)
    cells[:, 999_000:999_500] = 0
    tracks = random_tracks(rng, 4, 40, 1)
    mergers = 998_900 + np.arange(1000)
    # With no absolute tolerance, a track inside the gap must give exactly zero.
    np.testing.assert_allclose(
        hough_transform(cells, tracks, mergers[0], 1000),
        slow_transform(cells, tracks, mergers),
        rtol=1e-3,
    )


def test_a_glitch_leaves_the_other_pixels_accurate():
    rng = np.random.default_rng(4)
    cells = rng.normal(size=(3, 20_000)).astype(np.float32)
    cells[:, 100] = 1e6
    tracks = Tracks(np.ones(1), np.array([[3000, 1000, 300, 0]]))
    expected = slow_transform(cells, tracks, 50 * np.arange(400))
    np.testing.assert_allclose(
        hough_transform(cells, tracks, 0, 400, every=50), expected, atol=0.01, rtol=1e-6
    )


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (np.zeros((2, 9)), {}, "float64"),
        (np.zeros((3, 9), dtype=np.uint8), {}, "cross 2 bins"),
        (np.full((2, 9), np.nan, dtype=np.float32), {}, "NaN"),
        (np.zeros((2, 9), dtype=np.uint8), {"every": 0}, "every"),
    ],
)
def test_bad_cells_are_refused(cells, options, message):
    with pytest.raises(InputError, match=message):
        hough_transform(cells, Tracks(np.ones(1), np.array([[4, 1, 0]])), 0, 5, **options)
