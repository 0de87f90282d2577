"""Sums of shifted series: the Hough transform for tracks that are given as a list of terms."""

import numpy as np

from chirptrack.compiled import in_threads
from chirptrack.errors import InputError
from chirptrack.hough.running_sums import shares
from chirptrack.hough.tiles import MARGIN, add_to_tile, constant_tile, store_tile, tile_kernel, tile_lanes

_CHUNK = 2048  # columns at a time
_TASKS_PER_THREAD = 8


def shifted_sums(
    series: np.ndarray,
    channel: np.ndarray,
    offset: np.ndarray,
    first: int,
    count: int,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """out[r, j] = the sum over i of series[channel[r, i], first + j - offset[r, i]].

    The series are int16 [channels, steps], and zero outside. The caller sees that the sums fit int16.
    """
    series, channel, offset = _checked_terms(series, channel, offset, count)
    if out is None:
        out = np.empty((len(channel), count), dtype=np.int16)
    elif out.shape != (len(channel), count) or out.dtype != np.int16:
        raise InputError(f"`out` is {out.dtype} {out.shape}. Give int16 of shape {(len(channel), count)}.")
    _store_shifted_sums(series, channel, offset, int(first), out)
    return out


def shifted_sum_peaks(
    series: np.ndarray,
    channel: np.ndarray,
    offset: np.ndarray,
    first: int,
    count: int,
    threshold: float,
    *,
    window: int,
    threads: int = 1,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (rows, columns, values) of the maxima of `shifted_sums` that reach a threshold.

    Each row has one maximum, the earliest if tied, in each `window` columns counted from `first`.
    Columns are given as first + j. The order is by window, then row. The map is never stored.
    """
    series, channel, offset = _checked_terms(series, channel, offset, count)
    if window < 1:
        raise InputError(f"A window of {window} columns is empty. Give a positive multiple of 32.")
    chunk = max(_CHUNK // window, 1) * int(window)
    least = int(np.ceil(np.clip(threshold, -(2**15), 2**15)))

    def search(chunks: slice) -> np.ndarray:
        room = np.empty((len(channel) * (chunk // window), 3), dtype=np.int64)
        found = [room[:0]]
        for start in range(int(first) + chunks.start * chunk, int(first) + chunks.stop * chunk, chunk):
            width = min(chunk, int(first + count) - start)
            peaks = room[: _find_peaks(series, channel, offset, start, width, least, int(window), room)]
            found.append(peaks[np.argsort((peaks[:, 1] - start) // window, kind="stable")])
        return np.concatenate(found)

    parts = in_threads(search, shares(-(-count // chunk), threads * _TASKS_PER_THREAD), threads)
    rows, columns, values = np.concatenate([np.empty((0, 3), dtype=np.int64), *parts]).T
    return rows, columns, values.astype(np.int16)


def _checked_terms(
    series: np.ndarray, channel: np.ndarray, offset: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    channel, offset = (np.ascontiguousarray(terms, dtype=np.int64) for terms in (channel, offset))
    if series.ndim != 2 or series.dtype != np.int16:
        raise InputError(f"The series are {series.dtype} {series.shape}. Give int16 [channels, steps].")
    if channel.ndim != 2 or channel.shape != offset.shape:
        raise InputError(f"Channels {channel.shape} and offsets {offset.shape} must both be [rows, terms].")
    if channel.size and not 0 <= channel.min() <= channel.max() < len(series):
        raise InputError(f"A term names a channel that is not there. Use 0 to {len(series) - 1}.")
    if count < 0:
        raise InputError(f"The count of columns ({count}) must not be negative.")
    return np.ascontiguousarray(series), channel, offset


@tile_kernel
def _sum_chunk(
    series: np.ndarray,
    channel: np.ndarray,
    offset: np.ndarray,
    row: int,
    start: int,
    width: int,
    addresses: np.ndarray,
    sums: np.ndarray,
) -> None:
    """sums[:width] = one row of shifted sums from the column `start`. `sums` has a tile to spare."""
    steps = series.shape[1]
    lanes = tile_lanes(series)
    padded = -(-width // lanes) * lanes
    whole = 0
    for term in range(channel.shape[1]):
        index = start - offset[row, term]
        if 0 <= index <= steps - padded:
            addresses[whole] = channel[row, term] * steps + index
            whole += 1
    for done in range(0, padded, lanes):
        tile = constant_tile(series, 0)
        for term in range(whole):
            tile = add_to_tile(tile, series, addresses[term] + done)
        store_tile(tile, sums, done, 1.0)
    if whole == channel.shape[1]:
        return
    for term in range(channel.shape[1]):
        index, source = start - offset[row, term], channel[row, term]
        if not 0 <= index <= steps - padded:
            for column in range(max(-index, 0), min(steps - index, width)):
                sums[np.uint64(column)] += series[source, np.uint64(index + column)]


@tile_kernel
def _store_shifted_sums(
    series: np.ndarray, channel: np.ndarray, offset: np.ndarray, first: int, out: np.ndarray
) -> None:
    addresses = np.empty(channel.shape[1], np.int64)
    sums = np.empty(_CHUNK + MARGIN, np.int16)
    for start in range(0, out.shape[1], _CHUNK):
        width = min(_CHUNK, out.shape[1] - start)
        for row in range(len(out)):
            _sum_chunk(series, channel, offset, row, first + start, width, addresses, sums)
            for column in range(width):
                out[row, np.uint64(start + column)] = sums[column]


@tile_kernel
def _largest(values: np.ndarray, start: int, stop: int) -> int:
    top = values[start]
    for index in range(np.uint64(start), np.uint64(stop)):
        top = max(top, values[index])
    return top


@tile_kernel
def _find_peaks(
    series: np.ndarray,
    channel: np.ndarray,
    offset: np.ndarray,
    start: int,
    width: int,
    least: int,
    window: int,
    found: np.ndarray,
) -> int:
    """Write (row, column, value) for the peaks in a chunk of columns, and return their number."""
    addresses = np.empty(channel.shape[1], np.int64)
    sums = np.empty(width + MARGIN, np.int16)
    total = 0
    for row in range(len(channel)):
        _sum_chunk(series, channel, offset, row, start, width, addresses, sums)
        if _largest(sums, np.int64(0), width) < least:
            continue
        for column in range(0, width, window):
            top = _largest(sums, column, min(column + window, width))
            if top >= least:
                while sums[column] != top:
                    column += 1
                found[total, 0], found[total, 1], found[total, 2] = row, start + column, top
                total += 1
    return total
