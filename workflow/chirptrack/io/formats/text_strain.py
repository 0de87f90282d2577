"""Strain as text: one column, with or without GWOSC's header, or a time column and a strain column."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from chirptrack.errors import InputError
from chirptrack.io.blocks import TIME_TOLERANCE, Block
from chirptrack.io.labels import Labels, extent_from_name
from chirptrack.io.text import Table, read_table

MAX_TEXT_STRAIN_BYTES = 512 * 2**20
"""Enough for GWOSC's 4096 s files at 4096 Hz."""

_NUMBER = r"(\d+(?:\.\d*)?)"
_HEADER_DETECTOR = re.compile(r"\bfor ([A-Z]\d)\b")
_HEADER_RATE = re.compile(rf"{_NUMBER} samples per second", re.IGNORECASE)
_HEADER_EXTENT = re.compile(rf"starting GPS {_NUMBER} duration {_NUMBER}", re.IGNORECASE)


@dataclass(eq=False)
class _TextColumn:
    """A file's strain column, which is parsed again if it was let go."""

    path: Path
    column: int
    values: np.ndarray | None


@dataclass(frozen=True, eq=False)
class _TextSamples:
    """The rows of one block. Reading the file's `final` block to its end frees the column."""

    text: _TextColumn
    first_row: int
    final: bool

    def load(self, first: int, last: int) -> np.ndarray:
        text = self.text
        if text.values is None:
            table = read_table(text.path, max_bytes=MAX_TEXT_STRAIN_BYTES)
            text.values = np.ascontiguousarray(table.values[:, text.column])
        return text.values[self.first_row + first : self.first_row + last]

    def release(self) -> None:
        if self.final:
            self.text.values = None


def text_blocks(path: Path, labels: Labels) -> list[Block]:
    """Index a text file. Rows missing from a time column are gaps."""
    table = read_table(path, max_bytes=MAX_TEXT_STRAIN_BYTES)
    column = _strain_column(table, path)
    header, count = "\n".join(table.header), len(table.values)
    stated_detector = _HEADER_DETECTOR.search(header)
    detector = labels.settle_detector(stated_detector[1] if stated_detector else None, path)
    if table.values.shape[1] == 1:
        start, rate = _axis_from_header(header, count, path, labels)
        edges, starts = [0, count], [start]
    else:
        times = table.values[:, 1 - column]
        edges, rate = _even_stretches(times, path)
        rate = labels.settle_rate(rate, path)
        starts = (times[edges[:-1]] - times[0] + labels.settle_start(times[0], path)).tolist()
    # Holding every file's samples until they are read would make memory grow with the span.
    text = _TextColumn(
        path, column, np.ascontiguousarray(table.values[:, column]) if labels.lone_file else None
    )
    return [
        Block(str(path), detector, start, rate, high - low, _TextSamples(text, low, high == count))
        for start, (low, high) in zip(starts, pairwise(edges), strict=True)
    ]


def _strain_column(table: Table, path: Path) -> int:
    rows, width = table.values.shape
    if not rows and table.header and re.search(r"\d[ij]\)?$", table.header[-1]):
        raise InputError(f"{path} holds complex data, not strain. Give a real-valued time series.")
    if rows < 2:
        raise InputError(
            f"{path} holds no column of strain. Give a frame, an HDF5 file, or one sample a line."
        )
    if width > 2:
        raise InputError(
            f"{path} has {width} columns, as complex data or several channels would. "
            "Give one column of real strain, or GPS time and strain."
        )
    if width == 1:
        return 0
    names = table.column_names or ["", ""]
    column = 0 if re.match("time|gps", names[1]) else 1
    axis, values = table.values[:, 1 - column], table.values[:, column]
    if names[1 - column].startswith("freq") or (axis[0] < 1e6 and values.min() >= 0 and values.max() > 0):
        raise InputError(
            f"{path} holds a frequency series such as a noise curve, judging by its header or because it is "
            "never negative. Give strain against time."
        )
    return column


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
            f"{path}: the time in the first column goes from {times[row]:.15g} to {times[row + 1]:.15g} "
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
        raise InputError(f"{path} is not evenly sampled in time. Resample it, or check its first column.")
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
