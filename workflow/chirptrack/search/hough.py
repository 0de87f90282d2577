"""The Generalized frequency-Hough transform (arXiv:2309.15808), as sums of shifted running sums."""

import numpy as np

from chirptrack.compiled import in_threads
from chirptrack.errors import InputError
from chirptrack.search.running_sums import RunningSums, shares
from chirptrack.search.tiles import (
    MARGIN,
    add_part_to_tile,
    add_to_tile,
    constant_tile,
    store_tile,
    tile_kernel,
    tile_lanes,
)
from chirptrack.search.tracks import Tracks

__all__ = ["RunningSums", "hough_transform"]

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
        block = max(_CACHE_BYTES // (tracks.edges.shape[1] * out.itemsize) // MARGIN, 4) * MARGIN
        _sum_directly(*source, tracks.edges[rows], int(first), block, out[rows])

    def sum_families(families: slice) -> None:
        bounds = tracks.families[families.start : families.stop + 1]
        _sum_as_tree(*source, tracks.edges, bounds, int(tracks.subband), int(first), out)

    if every == 1 and _tree_pays(tracks, count):
        in_threads(sum_families, shares(len(tracks.families) - 1, tasks), threads)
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
def _edge_terms(edges: np.ndarray, first: int, spacing: int, length: int) -> np.ndarray:
    """The series of the table that each edge of a track reads."""
    terms = np.empty((len(edges), 3), np.int64)
    for edge in range(len(edges)):
        index = (first - edges[edge]) // spacing
        phase = first - edges[edge] - index * spacing
        terms[edge, 0] = MARGIN + (edge * spacing + phase) * length
        terms[edge, 1] = -index
        terms[edge, 2] = length
    return terms


@tile_kernel
def _sum_directly(
    table: np.ndarray,
    spacing: int,
    length: int,
    unit: float,
    edges: np.ndarray,
    first: int,
    block: int,
    out: np.ndarray,
) -> None:
    """One addition for each edge. Rows take turns on a block of columns, as they read much the same."""
    rows, count = out.shape
    for start in range(0, count, block):
        for row in range(rows):
            terms = _edge_terms(edges[row], first, spacing, length)
            _sum_into_row(table, terms, unit, out, row, start, min(start + block, count))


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
    spans = np.empty((bands, 3), np.int64)
    terms = np.empty((bands, 3), np.int64)
    partial = np.empty(0, table.dtype)
    for family in range(len(families) - 1):
        head, end = families[family], families[family + 1]
        leaves = _edge_terms(edges[head], first, spacing, length)
        for start in range(0, count, _TREE_COLUMNS):
            stop = min(start + _TREE_COLUMNS, count)
            size = MARGIN
            for band in range(bands):
                edge = band * width
                least = most = 0
                for row in range(head, end):
                    shift = (edges[row, edge] - edges[head, edge]) // spacing
                    least, most = min(least, shift), max(most, shift)
                # A sub-band's sum is zero before `early` and constant from `late` on.
                early, late = leaves[min(edge + width, len(leaves)) - 1, 1], leaves[edge, 1] + length
                begin = min(max(start - most, early), late)
                span = min(max(stop - least, early), late) + 1 - begin
                spans[band, 0], spans[band, 1], spans[band, 2] = size, begin, span
                size += -(-span // MARGIN) * MARGIN
            if len(partial) < size + MARGIN:
                partial = np.empty(2 * size, table.dtype)
            for band in range(bands):
                below = leaves[band * width : (band + 1) * width]
                _sum_terms(table, below, spans[band, 1], unit, partial, spans[band, 0], spans[band, 2])
            for row in range(head, end):
                for band in range(bands):
                    shift = (edges[row, band * width] - edges[head, band * width]) // spacing
                    terms[band, 0], terms[band, 2] = spans[band, 0], spans[band, 2]
                    terms[band, 1] = spans[band, 1] + shift
                _sum_into_row(partial, terms, unit, out, row, start, stop)
