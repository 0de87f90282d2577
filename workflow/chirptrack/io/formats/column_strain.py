"""Strain in the columns of a text file or an array, beside which there may be times or row numbers."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from chirptrack.errors import InputError
from chirptrack.io.blocks import TIME_TOLERANCE, Block
from chirptrack.io.labels import (
    Labels,
    channel_detector,
    extent_from_name,
    is_time_name,
    refuse_times,
    require_real_series,
)
from chirptrack.io.text import is_row_numbers

logger = logging.getLogger(__name__)

_Columns = list[tuple[str, np.ndarray]]

_NUMBER = r"(\d+(?:\.\d*)?)"
_HEADER_DETECTOR = re.compile(r"\bfor ([A-Z]\d)\b")
_HEADER_RATE = re.compile(rf"{_NUMBER} samples per second", re.IGNORECASE)
_HEADER_EXTENT = re.compile(rf"starting GPS {_NUMBER} duration {_NUMBER}", re.IGNORECASE)


@dataclass(eq=False)
class _Column:
    """A file's strain column, which is read again if it was let go."""

    read: Callable[[], _Columns]
    index: int
    values: np.ndarray | None


@dataclass(frozen=True, eq=False)
class _Rows:
    """The rows of one block. Reading the file's `final` block to its end frees the column."""

    column: _Column
    first_row: int
    final: bool

    def load(self, first: int, last: int) -> np.ndarray:
        column = self.column
        if column.values is None:
            column.values = _compact(column.read()[column.index][1])
        return column.values[self.first_row + first : self.first_row + last]

    def release(self) -> None:
        if self.final:
            self.column.values = None


def _compact(values: np.ndarray) -> np.ndarray:
    """A column that does not keep its table in memory. One that is mapped from disk stays there."""
    return values if isinstance(values, np.memmap) else np.ascontiguousarray(values)


def column_blocks(
    path: Path, columns: _Columns, read_again: Callable[[], _Columns], labels: Labels, header: str = ""
) -> list[Block]:
    """Index a file's named columns. Rows that are missing from its times or row numbers are gaps."""
    times, numbers, series = _roles(columns, path, labels)
    stated_detector = _HEADER_DETECTOR.search(header)
    blocks = []
    for index in series:
        name, values = columns[index]
        require_real_series(values.dtype, values.shape, str(path))
        refuse_times(values, str(path))
        if times is None:
            edges, starts, rate = _counted_axis(numbers, len(values), header, path, labels)
        else:
            edges, starts, rate = _timed_axis(times, values, path, labels)
        detector = labels.settle_detector(
            channel_detector(name) or (stated_detector[1] if stated_detector else None), path
        )
        # Holding every file's samples until they are read would make memory grow with the span.
        column = _Column(read_again, index, _compact(values) if labels.lone_file else None)
        blocks += [
            Block(str(path), detector, start, rate, high - low, _Rows(column, low, high == len(values)))
            for start, (low, high) in zip(starts, pairwise(edges), strict=True)
        ]
    return blocks


def _roles(
    columns: _Columns, path: Path, labels: Labels
) -> tuple[np.ndarray | None, np.ndarray | None, list[int]]:
    """The times, the row numbers, and the indices of the columns of strain."""
    names, left = [name for name, _ in columns], list(range(len(columns)))
    if any(re.match(r"freq|f\b", name.lower()) for name in names):
        raise _frequency_series(path)
    if any(re.match(r"im(ag|\b)", name.lower()) for name in names):
        raise InputError(f"{path} holds complex data, not strain. Give a real-valued time series.")
    times = numbers = None
    # Without a header, 0, 1, 2 ... may be seconds.
    not_seconds = len(left) > 2 or any(names) or labels.sample_rate not in (None, 1)
    if len(left) > 1 and not_seconds and is_row_numbers(*columns[0]):
        numbers = columns[left.pop(0)][1]
    timed = [index for index in left if is_time_name(names[index])]
    if not timed and len(left) > 1 and columns[left[0]][1].shape == columns[left[1]][1].shape:
        name, values = columns[left[0]]
        rises = np.mean(np.diff(values[:1000].real) > 0) > 0.9
        timed = left[:1] if rises or not name else []
    if timed and len(left) > len(timed):
        times = np.asarray(columns[timed[0]][1].real, float)
        left = [index for index in left if index not in timed]
    if len(left) > 1 and not all(names[index] for index in left):
        raise InputError(
            f"{path} has {len(columns)} columns, as complex data or several channels would. "
            "Give one column of real strain, or GPS time and strain, or name the columns."
        )
    if len(left) > 1:
        chosen = labels.choose_channels([names[index] for index in left], path)
        left = [index for index in left if names[index] in chosen]
    return times, numbers, left


def _frequency_series(path: Path) -> InputError:
    return InputError(
        f"{path} holds a frequency series such as a noise curve, judging by its header or because it is "
        "never negative. Give strain against time."
    )


def _timed_axis(
    times: np.ndarray, values: np.ndarray, path: Path, labels: Labels
) -> tuple[list[int], list[float], float]:
    """The rows at which the unbroken stretches begin and end, their GPS starts, and the sample rate."""
    if times.shape != values.shape:
        raise InputError(f"{path} has {times.size} times for {values.size} samples. Give one for each.")
    if times[0] < 1e6 and values.min() >= 0 and values.max() > 0:
        raise _frequency_series(path)
    edges, rate = _even_stretches(times, path)
    starts = times[edges[:-1]] - times[0] + labels.settle_start(times[0], path)
    return edges, starts.tolist(), labels.settle_rate(rate, path)


def _counted_axis(
    numbers: np.ndarray | None, count: int, header: str, path: Path, labels: Labels
) -> tuple[list[int], list[float], float]:
    """The same for samples without times. pandas keeps each row's number when it drops others."""
    if numbers is None:
        start, rate = _axis_from_header(header, count, path, labels)
        return [0, count], [start], rate
    start, rate = _axis_from_header(header, int(numbers[-1] - numbers[0]) + 1, path, labels)
    if numbers[0] > 1:
        logger.warning(
            "%s begins at row number %d, which is taken to be at GPS %.15g.", path, numbers[0], start
        )
    edges = [0, *(np.flatnonzero(np.diff(numbers) > 1) + 1).tolist(), count]
    return edges, (start + (numbers[edges[:-1]] - numbers[0]) / rate).tolist(), rate


def _axis_from_header(header: str, count: int, path: Path, labels: Labels) -> tuple[float, float]:
    """The start and the rate of a bare column, from GWOSC's header, the user or the file's name."""
    stated_rate, stated_extent = _HEADER_RATE.search(header), _HEADER_EXTENT.search(header)
    named = extent_from_name(path)
    duration = float(stated_extent[2]) if stated_extent else named.duration if named else None
    rate = float(stated_rate[1]) if stated_rate else None
    if rate is None and duration and labels.sample_rate is None:
        rate = _rate_from_name(path, count / duration)
    rate = labels.settle_rate(rate, path)
    # A name's duration is rounded outwards to whole seconds.
    if duration and not -(1 / rate if stated_extent else 2) < count / rate - duration < 1 / rate:
        raise InputError(
            f"{path} has {count} samples, but {duration:g} s at {rate:g} Hz is {duration * rate:.0f}. "
            "It may be truncated: copy it again, or check its name and --sample-rate."
        )
    return labels.settle_start(float(stated_extent[1]) if stated_extent else None, path), rate


def _rate_from_name(path: Path, implied: float) -> float:
    """The rate that fills the name's duration, unless a truncated file would explain it as well."""
    tagged = re.search(r"_(4|16)KHZ_", path.name)
    rate = int(tagged[1]) * 1024.0 if tagged else implied
    if rate != implied or not rate.is_integer():
        raise InputError(
            f"{path} has {implied:.10g} samples for each second in its name, so it may be truncated. "
            "Copy it again, or give --sample-rate."
        )
    return rate


def _even_stretches(times: np.ndarray, path: Path) -> tuple[list[int], float]:
    """The rows at which a time column's unbroken stretches begin and end, and their sample rate."""
    steps = np.diff(times)
    if not np.all(steps > 0) or not np.isfinite(steps).all():
        row = np.flatnonzero(~((steps > 0) & np.isfinite(steps)))[0]
        raise InputError(
            f"{path}: the time goes from {times[row]:.15g} to {times[row + 1]:.15g} "
            f"after sample {row + 1}. It must rise: sort the rows, and write times with enough digits "
            "and a decimal point."
        )
    if np.all(steps == steps[0]):
        return [0, len(times)], _rate_before_rounding(float(steps[0]), float(np.spacing(abs(times[0]))))
    breaks = steps > 1.75 * np.median(steps)
    edges = np.concatenate([[0], np.flatnonzero(breaks) + 1, [len(times)]])
    first_rows = np.repeat(edges[:-1], np.diff(edges))
    elapsed, counted = times - times[first_rows], np.arange(len(times)) - first_rows

    def worst_error(rate: float) -> float:
        return float(np.abs(elapsed - counted / rate).max())

    rate = float(1 / steps[~breaks].mean())
    if round(rate) and worst_error(round(rate)) <= 2 * worst_error(rate) + TIME_TOLERANCE:
        rate = float(round(rate))
    if worst_error(rate) > 0.5 / rate:
        raise InputError(f"{path} is not evenly sampled in time. Resample it, or check its times.")
    return edges.tolist(), rate


def _rate_before_rounding(step: float, resolution: float) -> float:
    """The simplest rate whose spacing rounds to `step`, in times that are multiples of `resolution`.

    `numpy.arange`, and so GWpy, rounds the first step to a GPS time's precision and then repeats it.
    Taken at its word, such a column says 1000.07 Hz for 1000 Hz, which is 6 s in a day.
    """
    if (1 / step).is_integer():
        return 1 / step
    for digits in range(1, 17):
        for rate in (float(f"{1 / step:.{digits}g}"), 1 / float(f"{step:.{digits}g}")):
            if abs(1 / rate - step) <= resolution / 2:
                return rate
    return 1 / step
