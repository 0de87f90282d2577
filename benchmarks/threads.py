"""Two threads against one. This is timed by the wall clock, so it needs two idle cores."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from chirptrack.compiled import in_threads

from benchmarks.cases import CASES, Case, whole_map
from benchmarks.harness import Table, wall_seconds
from benchmarks.strain import daily_files, scratch, search_command

_ROUNDS = 12


def run() -> Iterator[Table]:
    yield Table("The transform on threads (elapsed seconds)", [_compare(case) for case in CASES])
    yield Table(
        "A search of masses 1-3 over 4-12 Hz, start-up included (elapsed seconds)",
        [_compare_searches(method, days) for method, days in (("weighted", 30), ("deep", 10))],
    )


def _compare_searches(method: str, days: int) -> dict[str, object]:
    search = partial(search_command, daily_files()[:days], "--no-plots", "--method", method)
    ways = (
        search,
        partial(search, "--threads", 2),
        lambda: in_threads(
            lambda shard: search("--shard", shard, 2, "-o", scratch() / f"{shard}"), range(2), 2
        ),
    )
    one, two, both = np.min([[wall_seconds(way, 1) for way in ways] for _ in range(2)], axis=0).tolist()
    return {
        "Search": f"`{method}`, {days} days",
        "One thread": one,
        "Two threads": two,
        "Two separate shards": both,
        "Speed-up": one / two,
        "Percent of the shards' speed": 100 * both / two,
    }


def _compare(case: Case) -> dict[str, object]:
    cells, tracks = case.noise_peaks(), case.tracks()
    ways = (
        lambda: whole_map(cells, tracks, 1),
        lambda: whole_map(cells, tracks, 2),
        # Two separate transforms share no work, so they show the most that the two cores can give.
        lambda: in_threads(lambda _: whole_map(cells, tracks, 1), range(2), 2),
    )
    # Taking turns spreads any disturbance over all three.
    one, two, both = np.min([[wall_seconds(way, 1) for way in ways] for _ in range(_ROUNDS)], axis=0).tolist()
    return {
        "Case": case,
        "One thread": one,
        "Two threads": two,
        "Speed-up": one / two,
        "Speed-up of two separate transforms": 2 * one / both,
    }
