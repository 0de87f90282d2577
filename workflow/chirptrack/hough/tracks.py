"""Lay inspiral tracks on the grid of FFTs and frequency bins.

Time is counted in steps of one FFT hop, and step t is the middle of FFT t. Two approximations
make the transform cheaper: slow tracks are tried only at every few merger times, and neighbouring
rows share their shape within a sub-band. Both are written into the tracks, so the transform is exact.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from chirptrack.compiled import kernel
from chirptrack.errors import InputError

_SUBBAND_WIDTHS = (4, 8, 16, 32, 64)
_FEWEST_ROWS = 16  # fewer do not repay the copy of the running sums that another stride needs
_LONGEST_STRIDE = 1024
_WORTHWHILE_COST = 0.7  # of the direct sum's additions


@dataclass(frozen=True, eq=False)
class Tracks:
    """The cells that the tracks of some chirp masses cross.

    The track of row r that merges at step m holds the cells [b, t] with
    m - edges[r, b] <= t < m - edges[r, b + 1].
    """

    chirp_masses: np.ndarray
    """Solar masses, one for each row."""
    edges: np.ndarray
    """Steps before the merger at each boundary between bins: [rows, bins + 1], never rising along a row."""
    stride: int = 1
    """Steps between the merger times that are tried."""
    subband: int = 0
    """Edges in each sub-band of the tree, or 0 for no tree. It changes the speed, never the result."""
    families: np.ndarray = field(init=False, repr=False)
    """Bounds of the runs of rows that differ only by a shift of whole strides in each sub-band."""
    longest_runs: np.ndarray = field(init=False, repr=False)
    """The most steps that any row spends in each bin."""

    def __post_init__(self) -> None:
        edges = np.ascontiguousarray(self.edges, dtype=np.int64)
        if edges.ndim != 2 or edges.shape[1] < 2 or len(edges) != len(self.chirp_masses):
            raise InputError(
                f"Edges of shape {edges.shape} do not fit {len(self.chirp_masses)} chirp masses. "
                "Give one row for each mass, with at least two edges."
            )
        runs = edges[:, :-1] - edges[:, 1:]
        if (runs < 0).any():
            raise InputError("A track's edges rise with frequency. Give the steps left until the merger.")
        if self.stride < 1 or self.subband < 0:
            raise InputError(
                f"A stride of {self.stride} with sub-bands of {self.subband} is impossible. "
                "Give a stride of at least 1 and a width of at least 0."
            )
        object.__setattr__(self, "edges", edges)
        object.__setattr__(self, "families", _find_families(edges, self.stride, self.subband))
        object.__setattr__(self, "longest_runs", runs.max(axis=0, initial=0))


def lay_tracks(
    chirp_masses: np.ndarray, seconds_left: np.ndarray, hop: float, *, tolerance: float = 0.08
) -> list[Tracks]:
    """Split the rows, in order, into groups with the cheapest stride and tree within the tolerance.

    `seconds_left[r, b]` is the time to merger at each of the bins + 1 frequency boundaries, and `hop`
    the seconds between FFTs. `tolerance` is the root-mean-square error in frequency, in bins, that the
    approximations may add. Zero gives one group of exact tracks at stride 1.
    """
    chirp_masses = np.asarray(chirp_masses, dtype=float)
    if not (hop > 0 and tolerance >= 0):
        raise InputError(f"The hop ({hop} s) must be positive and the tolerance ({tolerance}) not negative.")
    steps_left = np.asarray(seconds_left, dtype=float) / hop
    _check_times(steps_left, len(chirp_masses))
    # Bins crossed in a step, at each edge: it turns an error in time into one in frequency.
    speed = np.gradient(steps_left, axis=1)
    np.divide(-1, np.minimum(speed, -1e-9, out=speed), out=speed)
    strides = _longest_strides(speed, tolerance)
    groups = []
    for rows in _group_rows(strides):
        stride = int(strides[rows].min())
        edges, subband = _lay_edges(steps_left[rows], speed[rows], stride, tolerance)
        groups.append(Tracks(chirp_masses[rows], edges, stride, subband))
    return groups


def _rises(values: np.ndarray) -> bool:
    return bool((values[:, 1:] > values[:, :-1]).any())


def _mean_squares(values: np.ndarray) -> np.ndarray:
    return np.einsum("re,re->r", values, values) / values.shape[1]


def _check_times(steps_left: np.ndarray, rows: int) -> None:
    if steps_left.ndim != 2 or steps_left.shape[1] < 2 or len(steps_left) != rows or not rows:
        raise InputError(
            f"Times to merger of shape {steps_left.shape} do not fit {rows} chirp masses. "
            "Give at least one mass, and for each a row with the time at two or more frequencies."
        )
    if not -(2.0**52) < steps_left.min() <= steps_left.max() < 2.0**52 or _rises(steps_left):
        raise InputError(
            "The time to merger must be finite and must not rise with frequency. "
            "Keep the band above 0 Hz and below the end of the inspiral."
        )


def _timing_variance(stride: np.ndarray | int) -> np.ndarray | float:
    """In steps squared: from the merger times that a stride skips, and from shifting by whole strides."""
    return (stride**2 - 1) / 12 + stride**2 / 12


def _longest_strides(speed: np.ndarray, tolerance: float) -> np.ndarray:
    """For each row, the largest power of two that spends at most half of the squared tolerance."""
    choices = 2 ** np.arange(1, _LONGEST_STRIDE.bit_length())
    errors = _mean_squares(speed)[:, None] * _timing_variance(choices)
    return 2 ** np.sum(errors <= tolerance**2 / 2, axis=1)


def _group_rows(strides: np.ndarray) -> list[slice]:
    """Runs of rows with one stride. A short run joins its neighbour."""
    bounds = [0]
    for change in np.flatnonzero(np.diff(strides)) + 1:
        if change - bounds[-1] >= _FEWEST_ROWS and len(strides) - change >= _FEWEST_ROWS:
            bounds.append(int(change))
        elif len(bounds) > 1 and strides[change] < strides[change - 1] <= strides[bounds[-1]]:
            bounds[-1] = int(change)
    return [slice(start, stop) for start, stop in pairwise([*bounds, len(strides)])]


def _lay_edges(
    steps_left: np.ndarray, speed: np.ndarray, stride: int, tolerance: float
) -> tuple[np.ndarray, int]:
    """A group's edges, and the width of its sub-bands (0 where a tree does not pay)."""
    spare = tolerance**2 - _mean_squares(speed).max() * _timing_variance(stride)
    if spare > 0 and len(steps_left) > 1:
        widths = [width for width in _SUBBAND_WIDTHS if 2 * width <= steps_left.shape[1]]
        trees = [(width, _family_size(steps_left, speed, width, spare)) for width in widths]
        for width, size in sorted(trees, key=lambda tree: _tree_cost(*tree)):
            if _tree_cost(width, size) > _WORTHWHILE_COST:
                break
            edges = _shared_edges(steps_left, stride, width, size)
            if not _rises(edges):
                return edges, width
    return np.floor(steps_left).astype(np.int64), 0


def _tree_cost(width: int, size: int) -> float:
    """The tree's additions as a share of the direct sum's."""
    return 1 / size + 1 / width


@kernel
def _error_between_rows(steps_left: np.ndarray, speed: np.ndarray, width: int) -> float:
    """The largest mean squared error, in bins, from giving a row the shape of the one before."""
    rows, edges = steps_left.shape
    worst = 0.0
    for row in range(1, rows):
        total = 0.0
        for start in range(0, edges, width):
            part = range(np.uint64(start), np.uint64(min(start + width, edges)))
            shift = 0.0
            for edge in part:
                shift += steps_left[row, edge] - steps_left[row - 1, edge]
            shift /= min(width, edges - start)
            for edge in part:
                total += ((steps_left[row, edge] - steps_left[row - 1, edge] - shift) * speed[row, edge]) ** 2
        worst = max(worst, total / edges)
    return worst


def _family_size(steps_left: np.ndarray, speed: np.ndarray, width: int, spare: float) -> int:
    """How many rows can share a shape for a mean squared error of `spare` bins squared."""
    between_rows = max(_error_between_rows(steps_left, speed, width), 1e-30)
    # n evenly spaced rows have a variance of (n^2 - 1) / 12 spacings squared about their mean.
    return int(min(np.sqrt(1 + 12 * spare / between_rows), len(steps_left)))


def _shared_edges(steps_left: np.ndarray, stride: int, width: int, size: int) -> np.ndarray:
    """Give each family its mean shape, shifted in each sub-band to fit each row."""
    edges = np.empty(steps_left.shape, dtype=np.int64)
    firsts = np.arange(0, steps_left.shape[1], width)
    sizes = np.diff(firsts, append=steps_left.shape[1])
    for start in range(0, len(edges), size):
        family = steps_left[start : start + size]
        shape = np.floor(family.mean(axis=0))
        # The floor lowers an edge by 0.5 on average.
        misfit = np.add.reduceat(family - shape, firsts, axis=1) / sizes - 0.5
        shifts = stride * np.rint(misfit / stride).astype(np.int64)
        np.add(shape.astype(np.int64), np.repeat(shifts, sizes, axis=1), out=edges[start : start + size])
    return edges


@kernel
def _are_shifted_copies(edges: np.ndarray, stride: int, subband: int) -> np.ndarray:
    """Whether each row after the first is the one before, shifted by whole strides in each sub-band."""
    related = np.empty(len(edges) - 1, np.bool_)
    for row in range(len(related)):
        misfit = 0
        for start in range(0, edges.shape[1], subband):
            shift = edges[row + 1, start] - edges[row, start]
            misfit |= shift % stride
            for edge in range(np.uint64(start), np.uint64(min(start + subband, edges.shape[1]))):
                misfit |= edges[row + 1, edge] - edges[row, edge] - shift
        related[row] = misfit == 0
    return related


def _find_families(edges: np.ndarray, stride: int, subband: int) -> np.ndarray:
    if not subband or not len(edges):
        return np.arange(len(edges) + 1)
    related = _are_shifted_copies(edges, stride, subband)
    return np.concatenate([[0], np.flatnonzero(~related) + 1, [len(edges)]])
