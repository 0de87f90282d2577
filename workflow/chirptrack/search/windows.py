"""Cut the data into overlapping windows, so that memory does not grow with the span.

Each window owns a range of merger times and holds all the data that their tracks cross. The windows
depend on the sources' spans alone, so shards of a search agree on them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from chirptrack.conditioning.baseband import Sampling
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.io.segments import merge_segments
from chirptrack.io.strain import StrainSource
from chirptrack.limits import require_memory
from chirptrack.search.request import Request

_SHORTEST_CORE = 800_000  # samples
_LONGEST_CORE = 2**22  # samples, unless one track is longer
_SLACK = 0.02  # of the longest track: how far noise may move a merger time across a window's end


@dataclass(frozen=True)
class Window:
    """The samples from `first` up to `stop`. Times are GPS seconds.

    It owns the `mergers`, keeps candidates `slack` beyond them, and stands for `duration` seconds of data.
    """

    first: int
    stop: int
    mergers: tuple[float, float]
    slack: float
    duration: float

    def keeps(self, merger_time: np.ndarray) -> np.ndarray:
        """Whether candidates are this window's to report."""
        return (merger_time >= self.mergers[0] - self.slack) & (merger_time < self.mergers[1] + self.slack)

    def live_time(self, data: Sequence[Conditioned]) -> float:
        """The window's part of the time in which any detector was live."""
        return max(self.duration * live_seconds(data) / (data[0].end - data[0].start), 1.0)


def live_seconds(data: Sequence[Conditioned]) -> float:
    """The time in which any detector was live."""
    return np.count_nonzero(np.logical_or.reduce([one.live > 0.5 for one in data])) / data[0].sampling.rate


def lay_windows(sources: Sequence[StrainSource], request: Request, sampling: Sampling) -> list[Window]:
    """The windows of a search, in time order. Refuses one that would not fit in memory."""
    track, rate = request.longest_track, sampling.rate
    slack = max(_SLACK * track, 1.0)
    tracks = 3 if request.history == np.inf else 2  # a wide band costs more memory
    core = max(min(tracks * track, _LONGEST_CORE / rate), _SHORTEST_CORE / rate, track)
    windows = []
    for start, end in merge_segments((span for source in sources for span in source.spans), bridge=track):
        count = max(int(np.ceil((end - start - track) / core)), 1)
        # The first window needs no earlier data, so it has room to own more.
        cuts = [start, *np.linspace(start + track, end, count + 1)[1:-1], end]
        for opens, closes in pairwise(cuts):
            first, last = max(opens - track - 2 * slack, start), min(closes + 2 * slack, end)
            owned = (-np.inf if opens == start else opens, np.inf if closes == end else closes)
            windows.append(Window(int(first * rate), int(np.ceil(last * rate)), owned, slack, closes - opens))
    longest = max(window.stop - window.first for window in windows)
    require_memory(
        window_bytes(longest, len(sources), request), f"a window of {longest / rate / 3600:,.0f} hours"
    )
    return windows


def window_bytes(samples: int, detectors: int, request: Request) -> float:
    """About the most memory that the search of a window takes."""
    groups = 1 + np.log2(request.chirp_mass[1] / request.chirp_mass[0]) / (4 if request.in_ranges else 1)
    return samples * (detectors * (60 + 16 * groups) + (200 if request.method == "deep" else 40))
