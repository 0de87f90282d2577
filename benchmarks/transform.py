"""The speed of our transform against pyhough's two, on the same peaks and the same grid of k."""

from collections.abc import Iterator
from functools import partial

from chirptrack.physics import inspiral

from benchmarks.cases import CASES, Case, whole_map
from benchmarks.harness import Table, cpu_seconds
from benchmarks.peer import TRANSFORMS, cover_span, peak_list, peer_map

_MASS_GROUPS = (2, 4, 6)


def run() -> Iterator[Table]:
    yield Table("The transform against pyhough (CPU seconds, one thread)", [_compare(case) for case in CASES])


def _compare(case: Case) -> dict[str, object]:
    cells = case.noise_peaks()
    peaks = peak_list(case, cells)
    whole_map(cells[:, :1000], case.tracks())  # compiles
    ours = cpu_seconds(lambda: whole_map(cells, case.tracks()), 7)
    repeats = 5 if case is CASES[0] else 1
    one_map = {}
    for name in TRANSFORMS:
        # Its cost is the same for every row, and the whole of this map would take most of a minute.
        masses = case.masses[:: 8 if (name, case) == ("non-uniform", CASES[-1]) else 1]
        seconds = cpu_seconds(partial(peer_map, name, case, peaks, masses, case.span / 2), repeats)
        one_map[name] = seconds * len(case.masses) / len(masses)
    faster = min(TRANSFORMS, key=one_map.__getitem__)
    covering = one_map[faster]
    # Where tracks outlast the data, one map misses few sources, and is counted as missing none.
    if inspiral.time_in_band(*case.band, case.chirp_mass[1]) < case.span:
        covering = min(
            cpu_seconds(partial(cover_span, faster, case, peaks, groups), repeats) for groups in _MASS_GROUPS
        )
    return {
        "Case": case,
        "Ours, every merger time": ours,
        **{f"pyhough {name}, one map": seconds for name, seconds in one_map.items()},
        "The faster, every merger time": covering,
        "Speed-up, same merger times": covering / ours,
        "Speed-up on one map": one_map[faster] / ours,
    }
