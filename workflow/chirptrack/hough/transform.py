"""The Generalized frequency-Hough transform (arXiv:2309.15808), as sums of shifted running sums."""

import numpy as np

from chirptrack.compiled import in_threads
from chirptrack.errors import InputError
from chirptrack.hough.running_sums import RunningSums, shares
from chirptrack.hough.tiles import (
    MARGIN,
    add_part_to_tile,
    add_to_tile,
    constant_tile,
    store_tile,
    tile_kernel,
    tile_lanes,
)
from chirptrack.hough.tracks import Tracks

__all__ = ["RunningSums", "hough_transform"]

_ROWS_AT_A_TIME = 32
_FAMILIES_AT_A_TIME = 4  # they read the same part of the table, so it stays in the cache
_CACHE_BYTES = 2**19  # what a block of columns may read, to stay in the second-level cache
_TREE_COLUMNS = 2**14
_TASKS_PER_THREAD = 8


def hough_transform(
    cells: np.ndarray | RunningSums,
    tracks: Tracks,
    first: int,
    count: int,
    *,
    every: int = 1,
    threads: int = 1,
) -> np.ndarray:
    """Sum cells [bins, steps] along tracks into a map [rows, count]. Cells outside the data are zero.

    Column j merges at step first + j * every * tracks.stride. uint8 cells give exact sums, in the
    narrowest unsigned type that holds any track's. float32 cells give float32, with an error in each
    bin of under 1e-9 of the largest sum that a track could have. Pass `RunningSums.of(cells)` to
    share the preparation between calls.
    """
    if count < 0 or every < 1:
        raise InputError(f"The count ({count}) must not be negative, and `every` ({every}) must be positive.")
    sums = cells if isinstance(cells, RunningSums) else RunningSums.of(cells, threads=threads)
    table = sums.table(tracks, int(tracks.stride * every), threads)
    kind = np.float32 if sums.cells.dtype == np.float32 else table.values.dtype
    out = np.empty((len(tracks.edges), count), dtype=kind)
    source = (table.values, table.spacing, table.length, table.unit)
    tasks = 1 if threads <= 1 else threads * _TASKS_PER_THREAD

    def sum_rows(rows: slice) -> None:
        _sum_directly(*source, tracks.edges[rows], int(first), out[rows])

    def sum_families(families: slice) -> None:
        bounds = tracks.families[families.start : families.stop + 1]
        _sum_as_tree(*source, tracks.edges, bounds, int(tracks.subband), int(first), out)

    if every == 1 and _tree_pays(tracks, count):
        families = len(tracks.families) - 1
        batches = max(families // (threads * _FAMILIES_AT_A_TIME), 1) * threads
        in_threads(sum_families, shares(families, min(tasks, batches)), threads)
    else:
        in_threads(sum_rows, shares(len(out), tasks), threads)
    return out


def _tree_pays(tracks: Tracks, count: int) -> bool:
    """A family's partial sums must span the shifts between its rows, which a narrow map does not repay."""
    rows, families = len(tracks.edges), len(tracks.families) - 1
    if families == rows:
        return False
    middle = tracks.edges[:, tracks.edges.shape[1] // 2]
    spread = np.abs(middle[tracks.families[:-1]] - middle[tracks.families[1:] - 1]).sum() / tracks.stride
    return bool(spread < (rows - families) * count)


# A term is a series (address, begin, length): zero before the column `begin`,
# then `length` values of a source from `address` on, and its last value ever after.


@tile_kernel
def _sum_terms(
    source: np.ndarray, terms: np.ndarray, column: int, unit: float, out: np.ndarray, at: int, count: int
) -> None:
    """Write `count` columns of the terms' sum at out.flat[at]. Later terms must begin no later.

    Whole tiles are written, so `count` must be at least one tile unless there is room to spare.
    """
    lanes = tile_lanes(source)
    low = high = len(terms)  # only the terms between these vary within the tile
    finished = np.int64(0)
    for start in range(0, count, lanes):
        done = max(min(start, count - lanes), 0)  # the last tile overlaps the one before
        here = column + done
        while low > 0 and terms[low - 1, 1] < here + lanes:
            low -= 1
        while high > low and terms[high - 1, 1] + terms[high - 1, 2] <= here:
            high -= 1
            finished += np.int64(source[terms[high, 0] + terms[high, 2] - 1])
        tile = constant_tile(source, finished)
        for term in range(np.uint64(low), np.uint64(high)):
            address, index, length = terms[term, 0], here - terms[term, 1], terms[term, 2]
            if 0 <= index <= length - lanes:
                tile = add_to_tile(tile, source, address + index)
            else:
                index = min(max(index, -lanes), length)
                final = source[address + length - 1]
                tile = add_part_to_tile(
                    tile, source, address + index, max(-index, 0), min(length - index, lanes), final
                )
        store_tile(tile, out, at + done, unit)


@tile_kernel
def _sum_into_row(
    source: np.ndarray, terms: np.ndarray, unit: float, out: np.ndarray, row: int, start: int, stop: int
) -> None:
    """Write the terms' sum to out[row, start:stop]."""
    if stop - start >= MARGIN:
        _sum_terms(source, terms, start, unit, out, row * out.shape[1] + start, stop - start)
        return
    spare = np.empty((1, MARGIN), out.dtype)
    _sum_terms(source, terms, start, unit, spare, np.int64(0), stop - start)
    for column in range(start, stop):
        out[row, column] = spare[0, column - start]


@tile_kernel
def _sum_rows(
    source: np.ndarray, terms: np.ndarray, unit: float, out: np.ndarray, start: int, stop: int
) -> None:
    """Write the sums of terms [rows, terms, 3] to out[:, start:stop].

    Rows take turns on a block of columns, as they read much the same.
    """
    block = max(_CACHE_BYTES // (terms.shape[1] * source.itemsize) // MARGIN, 4) * MARGIN
    for column in range(start, stop, block):
        for row in range(len(out)):
            _sum_into_row(source, terms[row], unit, out, row, column, min(column + block, stop))


@tile_kernel
def _edge_terms(edges: np.ndarray, first: int, spacing: int, length: int) -> np.ndarray:
    """The series of the table that each edge of each track reads."""
    terms = np.empty((*edges.shape, 3), np.int64)
    for row in range(edges.shape[0]):
        for edge in range(edges.shape[1]):
            index, phase = divmod(first - edges[row, edge], spacing)
            terms[row, edge, 0] = MARGIN + (edge * spacing + phase) * length
            terms[row, edge, 1] = -index
            terms[row, edge, 2] = length
    return terms


@tile_kernel
def _sum_directly(
    table: np.ndarray, spacing: int, length: int, unit: float, edges: np.ndarray, first: int, out: np.ndarray
) -> None:
    """One addition for each edge."""
    for row in range(0, len(out), _ROWS_AT_A_TIME):
        rows = slice(row, row + _ROWS_AT_A_TIME)
        _sum_rows(
            table,
            _edge_terms(edges[rows], first, spacing, length),
            unit,
            out[rows],
            np.int64(0),
            out.shape[1],
        )


@tile_kernel
def _sum_as_tree(
    table: np.ndarray,
    spacing: int,
    length: int,
    unit: float,
    edges: np.ndarray,
    families: np.ndarray,
    width: int,
    first: int,
    out: np.ndarray,
) -> None:
    """Sum each sub-band once for a family's first row, then shift and add those sums for every row."""
    count = out.shape[1]
    bands = -(-edges.shape[1] // width)
    partial = np.empty(0, table.dtype)
    spans = np.empty((_FAMILIES_AT_A_TIME, bands, 3), np.int64)
    for batch in range(0, len(families) - 1, _FAMILIES_AT_A_TIME):
        bounds = families[batch : batch + _FAMILIES_AT_A_TIME + 1]
        size = len(bounds) - 1
        leaves = _edge_terms(edges[bounds[:-1]], first, spacing, length)
        shifts = [
            (edges[bounds[i] : bounds[i + 1], ::width] - edges[bounds[i], ::width]) // spacing
            for i in range(size)
        ]
        for start in range(0, count, _TREE_COLUMNS):
            stop = min(start + _TREE_COLUMNS, count)
            used = MARGIN
            for family in range(size):
                for band in range(bands):
                    edge, shift = band * width, shifts[family][:, band]
                    # A sub-band's sum is zero before `early` and constant from `late` on.
                    early = leaves[family, min(edge + width, edges.shape[1]) - 1, 1]
                    late = leaves[family, edge, 1] + length
                    begin = min(max(start - shift.max(), early), late)
                    span = min(max(stop - shift.min(), early), late) + 1 - begin
                    spans[family, band] = used, begin, span
                    used += -(-span // MARGIN) * MARGIN
            if len(partial) < used + MARGIN:
                partial = np.empty(2 * used, table.dtype)
            for band in range(bands):
                for family in range(size):
                    address, begin, span = spans[family, band]
                    below = leaves[family, band * width : (band + 1) * width]
                    _sum_terms(table, below, begin, unit, partial, address, span)
            for family in range(size):
                rows = out[bounds[family] : bounds[family + 1]]
                terms = np.empty((len(rows), bands, 3), np.int64)
                for row in range(len(rows)):
                    for band in range(bands):
                        address, begin, span = spans[family, band]
                        terms[row, band] = address, begin + shifts[family][row, band], span
                _sum_rows(partial, terms, unit, rows, start, stop)
