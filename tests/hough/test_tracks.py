import numpy as np
import pytest
from chirptrack.errors import InputError
from chirptrack.hough.tracks import Tracks, lay_tracks
from chirptrack.physics.inspiral import frequency_before_merger, paper_fft_length, time_to_merger
from hypothesis import given, settings
from hypothesis import strategies as st


def newtonian_grid(lightest, heaviest, low, high):
    """The paper's grid: (chirp masses, the bins' boundaries, the FFT length)."""
    length = paper_fft_length(high, heaviest)
    boundaries = (np.arange(round(low * length), round(high * length) + 2) - 0.5) / length
    ratio = (1 + 1 / (length * high)) ** 2.2
    masses = lightest * ratio ** np.arange(int(np.log(heaviest / lightest) / np.log(ratio)) + 1)
    return masses, boundaries, length


def test_no_tolerance_gives_each_step_the_bin_of_its_frequency():
    masses, boundaries, length = newtonian_grid(1, 3, 5, 12)
    seconds = time_to_merger(boundaries, masses[:, None])
    (tracks,) = lay_tracks(masses, seconds, length / 2, tolerance=0)
    assert (tracks.stride, tracks.subband) == (1, 0)
    for mass, edges in zip(masses, tracks.edges, strict=True):
        before = np.arange(edges[0] + 3, edges[-1] - 3, -1)
        expected = np.digitize(frequency_before_merger(before * length / 2, mass), boundaries)
        np.testing.assert_array_equal((before[:, None] <= edges).sum(axis=1), expected)


@settings(max_examples=40)
@given(
    lightest=st.floats(0.02, 2),
    ratio=st.floats(1.05, 5),
    low=st.floats(3, 9),
    tolerance=st.sampled_from([0.02, 0.05, 0.15, 0.3]),
)
def test_the_approximations_stay_within_the_tolerance(lightest, ratio, low, tolerance):
    masses, boundaries, length = newtonian_grid(lightest, lightest * ratio, low, 12)
    groups = lay_tracks(masses, time_to_merger(boundaries, masses[:, None]), length / 2, tolerance=tolerance)
    np.testing.assert_array_equal(np.concatenate([tracks.chirp_masses for tracks in groups]), masses)
    for tracks in groups:
        exact = time_to_merger(boundaries, tracks.chirp_masses[:, None]) / (length / 2)
        bins_per_step = 3 / 8 * boundaries * length / exact
        # A source merges anywhere between two columns. Whole steps are no approximation: the FFTs
        # lie on them, so the rounding of the exact track is taken off.
        late = (np.arange(tracks.stride) - (tracks.stride - 1) / 2)[:, None, None]
        added = (tracks.edges + 0.5 + late - exact) ** 2 - (np.floor(exact) + 0.5 - exact) ** 2
        assert np.mean(added * bins_per_step**2) <= tolerance**2


def test_slow_tracks_get_a_stride_and_a_tree():
    masses, boundaries, length = newtonian_grid(0.03, 0.1, 5, 12)
    groups = lay_tracks(masses, time_to_merger(boundaries, masses[:, None]), length / 2, tolerance=0.15)
    assert groups[0].stride > groups[-1].stride > 1
    assert sum(len(tracks.families) - 1 for tracks in groups) < len(masses) / 3


def test_a_family_is_rows_shifted_by_whole_strides_in_each_subband():
    edges = np.array([[20, 15, 9, 5], [24, 19, 7, 3], [25, 20, 7, 3], [25, 19, 7, 3]])
    assert list(Tracks(np.ones(4), edges, stride=2, subband=2).families) == [0, 2, 3, 4]
    assert list(Tracks(np.ones(4), edges, stride=1, subband=2).families) == [0, 3, 4]


@pytest.mark.parametrize(
    ("seconds", "hop", "message"),
    [
        ([[1.0, 2.0]], 1.0, "must not rise"),
        ([[np.inf, 2.0]], 1.0, "finite"),
        ([[np.nan, 2.0]], 1.0, "finite"),
        ([[2.0]], 1.0, "two or more"),
        ([[2.0, 1.0]] * 2, 1.0, "1 chirp masses"),
        ([[2.0, 1.0]], 0.0, "hop"),
    ],
)
def test_impossible_tracks_are_refused(seconds, hop, message):
    with pytest.raises(InputError, match=message):
        lay_tracks(np.ones(1), np.array(seconds), hop)
