"""Running sums along time, in the layout that the Hough transform reads.

With C[b, t] the sum of bin b before step t, a track's sum is that of C[e - 1] - C[e] over its edges e.
The differences are kept in integers that wrap around, so only a whole track's sum has to fit.
"""

import math
from dataclasses import dataclass, field
from threading import Lock

import numpy as np

from chirptrack.compiled import in_threads, kernel
from chirptrack.errors import InputError
from chirptrack.hough.tiles import MARGIN, SCAN_LANES, scan_difference, tile_kernel
from chirptrack.hough.tracks import Tracks

_FRACTION_BITS = 32


@dataclass(frozen=True, eq=False)
class Table:
    """Differences of running sums, flattened from [edge, t % spacing, t // spacing], between margins."""

    values: np.ndarray
    spacing: int
    length: int
    """Elements for each edge and phase. The last one holds for all later times."""
    unit: float
    """What a value of 1 stands for."""


@dataclass(frozen=True, eq=False)
class RunningSums:
    """Cells, ready for many calls of the transform. They must not change while this is in use.

    A table of about the cells' size is built on first use, and kept, for each spacing of columns
    and each precision that the tracks call for.
    """

    cells: np.ndarray
    _largest: np.ndarray
    _totals: np.ndarray
    _tables: dict[tuple[int, type, int], Table] = field(default_factory=dict)
    _lock: Lock = field(default_factory=Lock)

    @classmethod
    def of(cls, cells: np.ndarray, *, threads: int = 1) -> "RunningSums":
        """Prepare uint8 or float32 cells of shape [bins, steps]."""
        if cells.ndim != 2 or cells.dtype not in (np.uint8, np.float32):
            raise InputError(
                f"Cells of type {cells.dtype} and shape {cells.shape} cannot be summed. "
                "Give uint8 or float32 of shape [bins, steps]."
            )
        cells = np.ascontiguousarray(cells)
        if cells.dtype == np.uint8:
            largest = cells.max(axis=1, initial=0).astype(float)
            return cls(cells, largest, largest * cells.shape[1])
        largest, totals = np.empty((2, len(cells)))
        in_threads(
            lambda bins: _measure_bins(cells[bins], largest[bins], totals[bins]),
            shares(len(cells), threads),
            threads,
        )
        if not np.isfinite(totals).all():
            raise InputError("Some cells are NaN or infinite. Set the cells of missing data to zero.")
        return cls(cells, largest, totals)

    def table(self, tracks: Tracks, spacing: int, threads: int = 1) -> Table:
        """The table for columns `spacing` steps apart, in a type that no track's sum can overflow."""
        bins, steps = self.cells.shape
        if tracks.edges.shape[1] != bins + 1:
            raise InputError(
                f"The tracks cross {tracks.edges.shape[1] - 1} bins, but the cells have {bins}. "
                "Lay the tracks for the same band."
            )
        by_bin = np.minimum(tracks.longest_runs * self._largest, self._totals).sum()
        bound = min(by_bin, steps * self._largest.max())
        key: tuple[int, type, int]
        if self.cells.dtype == np.uint8:
            key = (spacing, np.min_scalar_type(int(bound)).type, 0)
        else:
            # A thousandth to spare takes up the rounding, which is under one unit in each bin.
            key = (spacing, np.int32, math.frexp(1.001 * bound)[1] - 31)
        with self._lock:
            if key not in self._tables:
                self._tables[key] = self._build(spacing, key[1], key[2], threads)
            return self._tables[key]

    def _build(self, spacing: int, kind: type, exponent: int, threads: int) -> Table:
        bins, steps = self.cells.shape
        length = -(-steps // spacing) + 1
        values: np.ndarray = np.empty((bins + 1) * spacing * length + 2 * MARGIN, dtype=kind)
        table = values[MARGIN:-MARGIN].reshape(bins + 1, spacing, length)
        # A bin that no track holds may exceed the bound; whatever it adds at one edge cancels at the next.

        def fill(edges: slice) -> None:
            if self.cells.dtype == np.uint8:
                _fill_with_counts(self.cells, edges.start, edges.stop, table)
            else:
                _fill_with_floats(
                    self.cells, 2.0 ** (_FRACTION_BITS - exponent), edges.start, edges.stop, table
                )

        in_threads(fill, shares(bins + 1, threads), threads)
        return Table(values, spacing, length, 2.0**exponent)


def shares(count: int, parts: int) -> list[slice]:
    """Cut range(count) into at most `parts` nearly equal slices."""
    parts = min(max(parts, 1), count)
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


@kernel
def _measure_bins(cells: np.ndarray, largest: np.ndarray, totals: np.ndarray) -> None:
    """The largest magnitude in each bin, and the sum of the magnitudes."""
    # Magnitudes order as their bits do, and a maximum of integers vectorises.
    bits = cells.view(np.int32)
    for row in range(cells.shape[0]):
        total = 0.0
        top = np.int32(0)
        for step in range(cells.shape[1]):
            total += abs(cells[row, step])
            top = max(top, np.int32(bits[row, step] & 0x7FFFFFFF))
        totals[row] = total
        largest[row] = np.int32(top).view(np.float32)


@kernel
def _deal(series: np.ndarray, phases: np.ndarray) -> None:
    """Deal a series out to phases [spacing, length]. Only a loop with a constant spacing vectorises."""
    spacing, length = phases.shape
    for phase in range(spacing):
        source, target = series[phase:], phases[phase]
        if spacing == 1:
            for index in range(length):
                target[index] = source[index]
        elif spacing == 2:
            for index in range(length):
                target[index] = source[2 * index]
        elif spacing == 4:
            for index in range(length):
                target[index] = source[4 * index]
        else:
            for index in range(length):
                target[index] = source[np.uint64(spacing * index)]


@tile_kernel
def _fill_with_counts(cells: np.ndarray, start: int, stop: int, table: np.ndarray) -> None:
    """Fill the edges from start to stop from uint8 cells."""
    bins, steps = cells.shape
    nothing = np.zeros(steps, np.uint8)
    series = np.empty(table.shape[1] * table.shape[2], table.dtype)
    whole = steps - steps % SCAN_LANES
    for edge in range(start, stop):
        below = cells[edge - 1] if edge > 0 else nothing
        above = cells[edge] if edge < bins else nothing
        total = np.int64(0)
        for step in range(0, whole, SCAN_LANES):
            total = scan_difference(below, above, series, step, total)
        for step in range(whole, steps):
            series[step] = total
            total += np.int64(below[step]) - np.int64(above[step])
        series[steps:] = total
        _deal(series, table[edge])


@kernel
def _fill_with_floats(cells: np.ndarray, scale: float, start: int, stop: int, table: np.ndarray) -> None:
    """Fill the edges from start to stop. Sums run in 64-bit fixed point, so rounding does not build up."""
    bins, steps = cells.shape
    below = np.empty(table.shape[1] * table.shape[2], table.dtype)
    above = np.empty_like(below)
    for edge in range(start - 1, stop):
        below, above = above, below
        total = np.int64(0)
        summed = steps if 0 <= edge < bins else 0
        for step in range(summed):
            above[step] = total >> _FRACTION_BITS
            total += np.int64(cells[edge, step] * scale)
        above[summed:] = total >> _FRACTION_BITS
        if edge >= start:
            for step in range(len(below)):
                below[step] -= above[step]
            _deal(below, table[edge])
