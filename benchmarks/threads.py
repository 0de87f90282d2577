"""The transform on two threads against one. This is timed by the wall clock, so it needs two idle cores."""

from collections.abc import Iterator
from functools import partial

from benchmarks.cases import CASES, whole_map
from benchmarks.harness import Table, wall_seconds


def run() -> Iterator[Table]:
    rows = []
    for case in CASES:
        cells, tracks = case.noise_peaks(), case.tracks()
        # Taking turns spreads any disturbance over both.
        rounds = [
            [wall_seconds(partial(whole_map, cells, tracks, threads), 1) for threads in (1, 2)]
            for _ in range(12)
        ]
        one, two = map(min, zip(*rounds, strict=True))
        rows.append({"Case": case, "One thread": one, "Two threads": two, "Speed-up": one / two})
    yield Table("The transform on threads (elapsed seconds)", rows)
