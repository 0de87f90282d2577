"""Segment lists: the GPS intervals in which data may be used."""

import logging
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from igwn_segments import segment, segmentlist

from chirptrack.errors import InputError
from chirptrack.io.strain import Strain, StrainSource
from chirptrack.io.text import Table, read_table

logger = logging.getLogger(__name__)


def read_segments(path: str | Path) -> list[tuple[float, float]]:
    """Sorted, merged intervals from rows of `start end`, or segwizard's `index start end duration`."""
    table = read_table(path)
    if not len(table.values):
        raise InputError(f"{path} holds no segments. Give one row of GPS start and end for each.")
    return merge_segments(_start_and_end(table, path).tolist(), origin=str(path))


def merge_segments(
    intervals: Iterable[Iterable[float]], *, origin: str = "the segment list", bridge: float = 0.0
) -> list[tuple[float, float]]:
    """Sort intervals, and merge those at most `bridge` seconds apart. `origin` names them in errors."""
    merged = segmentlist()
    for interval in intervals:
        try:
            start, end = map(float, interval)
        except (TypeError, ValueError):
            raise InputError(f"{origin} holds {interval!r}. Give pairs of GPS start and end.") from None
        if not start <= end:
            raise InputError(
                f"{origin} has a segment from {start:.15g} to {end:.15g}, which runs backwards. "
                "Give the GPS start and the GPS end, not a duration."
            )
        merged.append(segment(start, end))
    merged.coalesce()
    merged |= segmentlist(hole for hole in ~merged if abs(hole) <= bridge)
    return [(start, end) for start, end in merged if end > start]


def restrict_sources(
    sources: Sequence[StrainSource], segments: Sequence[tuple[float, float]] | None
) -> list[StrainSource]:
    """The sources with time outside `segments` as gaps, less any that has no data left."""
    if segments is None:
        return list(sources)
    allowed = _as_segmentlist(merge_segments(segments))
    restricted = [_RestrictedSource(source, allowed) for source in sources]
    if not any(source.spans for source in restricted):
        times = [time for source in sources for span in source.spans for time in span] or [0.0]
        raise InputError(
            f"no segment overlaps the strain, which runs from GPS {min(times):.15g} to {max(times):.15g}. "
            "Check the segment list, or leave it out."
        )
    for source in restricted:
        if not source.spans:
            logger.warning("%s has no data inside the segments, and is left out.", source.detector)
    return [source for source in restricted if source.spans]


class _RestrictedSource:
    def __init__(self, source: StrainSource, allowed: segmentlist) -> None:
        self._source = source
        self._allowed = allowed
        self.blocks = getattr(source, "blocks", ())
        self.detector = source.detector
        self.sample_rate = source.sample_rate
        self.spans = [(start, end) for start, end in _as_segmentlist(source.spans) & allowed]

    def read(self, start: float, end: float) -> list[Strain]:
        wanted = _as_segmentlist([(start, end)]) & self._allowed if start < end else []
        return [piece for low, high in wanted for piece in self._source.read(low, high)]


def _as_segmentlist(intervals: Iterable[tuple[float, float]]) -> segmentlist:
    return segmentlist(segment(start, end) for start, end in intervals)


def _start_and_end(table: Table, path: str | Path) -> np.ndarray:
    values, names = table.values, table.column_names
    starts = [index for index, name in enumerate(names) if re.search("start|begin", name)]
    ends = [index for index, name in enumerate(names) if re.search("stop|end", name)]
    if len(starts) == len(ends) == 1 and starts != ends:
        return values[:, starts + ends]
    width = values.shape[1]
    if width == 2:
        return values
    if width in (3, 4):
        start, end, duration = values[:, -3:].T
        wrong = np.flatnonzero(~(np.abs(end - start - duration) < 1))
        if not len(wrong):
            return values[:, -3:-1]
        if width == 3 and np.all(np.diff(np.sort(start)) == 1):
            return values[:, 1:]
        row = " ".join(f"{value:.15g}" for value in values[wrong[0]])
        raise InputError(
            f"{path}: in the row '{row}', the duration is not the end minus the start. Correct it."
        )
    raise InputError(f"{path} has {width} columns. Give 'start end', or 'index start end duration'.")
