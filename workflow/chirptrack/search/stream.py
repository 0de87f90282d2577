"""Read a search's windows one after another, and keep account of what was used."""

import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, pairwise
from typing import Any, Protocol, TypeVar

import numpy as np
from igwn_segments import segment, segmentlist

from chirptrack._health.account import Health
from chirptrack._health.screening import Baseline
from chirptrack.compiled import in_threads
from chirptrack.conditioning.baseband import Sampling
from chirptrack.conditioning.blocks import Conditioned, Conditioner
from chirptrack.errors import InputError
from chirptrack.io.segments import merge_segments
from chirptrack.io.strain import StrainSource
from chirptrack.limits import memory_limit
from chirptrack.search._left_out import range_warnings
from chirptrack.search.plan import MassGroup, make_plan, noise_segment
from chirptrack.search.ranges import MassRange, lay_ranges
from chirptrack.search.request import Request
from chirptrack.search.windows import Window, lay_windows, window_bytes
from chirptrack.workers import can_fork, in_processes

_FEWEST_FFTS = 8
_REUSED_BYTES = 31 * 2**20
_Found = TypeVar("_Found")
_Search = Callable[[Window, list[Conditioned], int], _Found]
_log = logging.getLogger("chirptrack")


class _Store(Protocol):
    """Where finished windows are kept, by their number."""

    def save(self, window: int, result: Any) -> None: ...

    def load(self, window: int) -> Any: ...


@dataclass(frozen=True)
class Coverage:
    """One detector's seconds from its first sample to its last, those it was live for, and GPS times."""

    span: float
    live_time: float
    gaps: list[tuple[float, float]]
    gates: list[float]


class Stream:
    """The windows of shard i of n, each conditioned as it is reached."""

    NO_DATA = (
        "the strain holds no stretch of good data long enough to search: it is all gaps, NaNs or zeros, or "
        "is shorter than the FFTs need. Give more data, or raise the band or the masses."
    )

    def __init__(
        self,
        sources: Sequence[StrainSource],
        request: Request,
        shard: tuple[int, int] = (0, 1),
        null: StrainSource | None = None,
    ) -> None:
        index, count = shard
        if not 0 <= index < count:
            raise InputError(f"there is no shard {index} of {count}. Shards are numbered from 0 to N - 1.")
        request.check_sources(sources)
        self._sources, self._request = sources, request
        self._sampling = Sampling.for_band(*request.band)
        windows = lay_windows(sources, request, self._sampling)
        self._span = max(window.stop - window.first for window in windows) / self._sampling.rate
        self.windows = windows[index * len(windows) // count : (index + 1) * len(windows) // count]
        self._accounts: dict[Window, Health] = {}
        length = noise_segment(request, self._sampling)
        self._conditioners = [
            Conditioner(source, self._sampling, length, request.method == "deep") for source in sources
        ]
        usable = null is not None and null.spans and null.sample_rate >= 2 * request.band[1]
        self._null = (
            Conditioner(null, self._sampling, length, request.method == "deep") if null and usable else None
        )

    def null_stream(self, window: Window) -> Conditioned | None:
        """A window of the recorded null stream, if there is one."""
        return self._null.window(window.first, window.stop) if self._null else None

    @cached_property
    def _baseline(self) -> Baseline:
        return Baseline(self._conditioners)

    @property
    def reference(self) -> list[Conditioned]:
        """A block of each trusted detector's usual noise, which is the same in every shard."""
        return self._baseline.reference

    @property
    def _health(self) -> Health:
        """The account of the windows that have been read."""
        return Health.join([Health(notes=self._baseline.notes), *self._accounts.values()])

    @cached_property
    def ranges(self) -> list[MassRange]:
        """The ranges of masses, for the usual noise."""
        if not self.reference:
            raise InputError(self.NO_DATA)
        if self._request.in_ranges:
            return lay_ranges(self._request, self.reference, self._span)
        return [MassRange(self._request, make_plan(self._request, self.reference, self._span))]

    @cached_property
    def plan(self) -> list[MassGroup]:
        """The FFT lengths and tracks of all ranges."""
        plan = [group for each in self.ranges for group in each.plan]
        duration = plan[-1].grid.duration if plan else 0.0
        longest = max(end - start for source in self._sources for start, end in source.spans)
        if self._span < _FEWEST_FFTS * duration or longest < duration / 2:
            raise InputError(
                f"the strain is too short for FFTs of {duration:.3g} s: a search needs {_FEWEST_FFTS} "
                f"of them, and the longest stretch of data lasts {longest:.3g} s. Give more data, raise "
                "the band or the masses, or use --method weighted, which shortens its FFTs to fit."
            )
        return plan

    def read(self, progress: bool = False) -> Iterator[tuple[Window, list[Conditioned]]]:
        """Each window that has any data, with the detectors that have some."""
        with self._bar(progress) as advance:
            for window in self.windows:
                if data := self._condition(window, self._request.threads):
                    yield window, data
                advance(window)

    def apply(
        self, search: _Search[_Found], progress: bool = False, apart: bool = True, _kept: _Store | None = None
    ) -> list[_Found]:
        """What `search` makes of each window that has data, given the threads that it may use.

        If the windows can be searched `apart`, each thread becomes a process with a run of them. A window
        that is in `_kept` is not searched again, and any other is put there as soon as it is finished.
        """
        assert self.plan is not None  # laid once, for all
        reports: dict[int, Any] = {index: _kept and _kept.load(index) for index in range(len(self.windows))}
        left = [index for index, report in reports.items() if not report]
        if done := len(reports) - len(left):
            _log.info("Resuming: %d of %d windows were already searched.", done, len(reports))
        size = window_bytes(int(self._span * self._sampling.rate), len(self._sources), self._request)
        count = min(self._request.threads, len(left), int(memory_limit() / (2 * size)))
        count = max(count, 1) if apart and can_fork() else 1

        def run(indices: np.ndarray) -> Iterator[tuple[int, Any]]:
            for index in indices.tolist():
                report = self._report(search, self.windows[index], self._request.threads // count)
                if _kept:
                    _kept.save(index, report)
                yield index, report

        jobs = [partial(run, each) for each in np.array_split(left, count)]
        with (
            in_processes(jobs) if count > 1 else nullcontext(jobs[0]()) as news,
            self._bar(progress) as advance,
        ):
            for index, report in chain([each for each in reports.items() if each[1]], news):
                reports[index] = report
                advance(self.windows[index])
        found = []
        for window, (results, used, account) in zip(self.windows, reports.values(), strict=True):
            found += results
            self._accounts[window] = account
            for each, (live_spans, gates) in zip(self._conditioners, used, strict=True):
                each.live_spans |= live_spans
                each.gates |= gates
        return found

    def _report(
        self, search: _Search[_Found], window: Window, threads: int
    ) -> tuple[list[_Found], list, Health]:
        """A window's result if it has data, each detector's live spans and gates in it, and its health."""

        def own(blocks: dict[tuple[int, int], Any]) -> dict[tuple[int, int], Any]:
            return {
                key: each for key, each in blocks.items() if key[0] < window.stop and key[1] > window.first
            }

        data = self._condition(window, threads)
        used = [(own(each.live_spans), own(each.gates)) for each in self._conditioners]
        return [search(window, data, threads)] if data else [], used, self._accounts[window]

    @contextmanager
    def _bar(self, shown: bool) -> Iterator[Callable[[Window], object]]:
        """Gives the call that marks a window as done."""
        from tqdm import tqdm

        assert self.plan is not None  # so that a refusal comes first
        hours = sum(window.duration for window in self.windows) / 3600
        style = "{percentage:3.0f}%|{bar}| {n:.1f}/{total:.1f} h of strain [{elapsed}<{remaining}]"
        with tqdm(total=hours, bar_format=style, disable=not (shown and sys.stderr.isatty())) as bar:
            yield lambda window: bar.update(min(window.duration / 3600, hours - bar.n))

    def _condition(self, window: Window, threads: int) -> list[Conditioned]:
        # Once it has freed a block this large, glibc reuses smaller ones instead of faulting in new pages.
        np.empty(_REUSED_BYTES, np.uint8)
        data = in_threads(lambda each: each.window(window.first, window.stop), self._conditioners, threads)
        live = [one for one in data if one is not None and one.live.any()]
        trusted, self._accounts[window] = self._baseline.screen(live, *self._owned(window))
        return trusted

    def _owned(self, window: Window) -> tuple[float, float]:
        rate = self._sampling.rate
        return float(max(window.mergers[0], window.first / rate)), float(
            min(window.mergers[1], window.stop / rate)
        )

    @property
    def extent(self) -> tuple[float, float]:
        """The GPS times of the data that the windows own."""
        if not self.windows:
            return 0.0, 0.0
        return self._owned(self.windows[0])[0], self._owned(self.windows[-1])[1]

    def coverage(self) -> tuple[dict[str, Coverage], float]:
        """What has been read of each detector, and the seconds in which any was live."""
        start, end = self.extent
        coverage, everywhere, untrusted = {}, [], self._health.untrusted
        for source, each in zip(self._sources, self._conditioners, strict=True):
            spans = np.clip(np.concatenate([np.empty((0, 2)), *each.live_spans.values()]), start, end)
            left_out = segmentlist(
                segment(one.start, one.end) for one in untrusted if one.detector == each.detector
            )
            read = segmentlist(map(segment, merge_segments(spans[spans[:, 1] > spans[:, 0]])))
            live = merge_segments(read - left_out.coalesce())
            times = (float(time) for times in each.gates.values() for time in times)
            gates = sorted(time for time in times if start <= time < end and time not in left_out)
            holes = [(before[1], after[0]) for before, after in pairwise(live)]
            gated = np.searchsorted(gates, np.reshape(holes, (-1, 2)))
            gaps = [hole for hole, (first, stop) in zip(holes, gated, strict=True) if first == stop]
            extent = (
                np.clip([source.spans[0][0], source.spans[-1][1]], start, end) if source.spans else [0, 0]
            )
            coverage[source.detector] = Coverage(float(extent[1] - extent[0]), _length(live), gaps, gates)
            everywhere += live
        return coverage, _length(merge_segments(everywhere))

    def warnings(self, coverage: dict[str, Coverage]) -> list[str]:
        """Name each detector that could not be used, and give the warnings of the account of health."""
        health = self._health
        explained = {each.detector for each in health.untrusted}
        unused = [name for name, each in coverage.items() if each.span > 0 and each.live_time == 0]
        found = [f"{name} has no usable data, and was left out." for name in unused if name not in explained]
        if any(each._history < np.inf for each in self.windows):
            found.append(
                f"the longest tracks outlast a window of {self._span / 3600:.1f} hours, which memory or the "
                "Doppler shift limits. Each window searches its own part, and the reach is that of one."
            )
        found += range_warnings(self._request, self.ranges, self.reference, self._span)
        return [*found, *health.warnings]


def _length(spans: Sequence[tuple[float, float]]) -> float:
    return sum(end - start for start, end in spans)
