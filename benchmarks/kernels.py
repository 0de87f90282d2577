"""Inside the transform: what the tree gains, whether the loops vectorise, and how the cost grows."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numba
from chirptrack.hough import running_sums, shifted, transform

from benchmarks.cases import CASES, DAY, Case, whole_map
from benchmarks.harness import Table, cpu_seconds

# Packed integer addition or subtraction, and its register: x86, then ARM.
_PACKED = re.compile(r"\bv?p(?:add|sub)[bwd]\b.*%([xyz]mm)|\b(?:add|sub)(?:\.\d+[bhs])?\s+(v)\d+")
_REGISTER_BITS = {"xmm": 128, "ymm": 256, "zmm": 512, "v": 128}


def run() -> Iterator[Table]:
    yield Table("The sub-band tree (CPU seconds)", [_tree(case) for case in CASES])
    yield Table("The hot loops, as compiled for this processor", list(_vectorised()))
    spans = [CASES[0].lasting(days * DAY) for days in (1, 4, 16, 64)]
    masses = [Case((mass, 3 * mass), (5, 12), 7 * DAY) for mass in (1, 0.3, 0.1, 0.03)]
    yield Table(
        "Growth of the transform with the span and toward lower masses", [*map(_growth, spans + masses)]
    )


def _tree(case: Case) -> dict[str, object]:
    cells, tracks = case.noise_peaks(), case.tracks()
    ways = {
        "Exact tracks": case.tracks(tolerance=0),
        "With strides": [replace(group, subband=0) for group in tracks],
        "With strides and the tree": tracks,
    }
    seconds = {name: cpu_seconds(partial(whole_map, cells, way), 2) for name, way in ways.items()}
    return {
        "Case": case,
        **seconds,
        "Gain of the tree": seconds["With strides"] / seconds["With strides and the tree"],
    }


def _vectorised() -> Iterator[dict[str, object]]:
    whole, flat, rows = numba.int64, numba.int64[::1], numba.int64[:, ::1]
    count, fixed, short = numba.uint16, numba.int32, numba.int16
    unit = numba.float64
    loops = {
        "Running sums of peaks": (
            running_sums._fill_with_counts,
            (numba.uint8[:, ::1], whole, whole, count[:, :, ::1]),
        ),
        "Tracks through peaks": (
            transform._sum_terms,
            (count[::1], rows, whole, unit, count[:, ::1], whole, whole),
        ),
        "Tracks through weighted power": (
            transform._sum_terms,
            (fixed[::1], rows, whole, unit, numba.float32[:, ::1], whole, whole),
        ),
        "Shifted series": (
            shifted._sum_chunk,
            (short[:, ::1], rows, rows, whole, whole, whole, flat, short[::1]),
        ),
    }
    for name, (function, signature) in loops.items():
        # Code that came from the disk cache cannot be inspected, so compile it afresh.
        options = {key: value for key, value in function.targetoptions.items() if key != "nopython"}
        assembly = numba.njit(signature, **options)(function.py_func).inspect_asm(signature)
        widths = [_REGISTER_BITS[x86 or arm] for x86, arm in _PACKED.findall(assembly)]
        yield {
            "Loop": name,
            "Packed additions": len(widths),
            "Widest register (bits)": max(widths, default=0),
        }


def _growth(case: Case) -> dict[str, object]:
    cells, tracks = case.noise_peaks(), case.tracks()
    seconds = cpu_seconds(partial(whole_map, cells, tracks))
    return {
        "Case": case,
        "Cells": cells.size,
        "Rows": len(case.masses),
        "CPU seconds": seconds,
        "Milliseconds a day": 1e3 * seconds / (case.span / DAY),
    }
