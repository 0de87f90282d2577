"""Run `pycbc_geom_nonspinbank` in this process, in less memory, and print the size of its lattice.

Usage: python -m chirptrack.forecast.bank_launcher POINTS PROGRAM ARGUMENT...

Templates are placed for about POINTS points of the lattice: 0 for none, or inf for all.
"""

import itertools
import logging
import runpy
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

_BLOCK = 8192
_LATTICE_MESSAGE = "%d points in the lattice"


def in_blocks(chirp_parameters: Callable[..., Any]) -> Callable[..., Any]:
    """Make PyCBC's `get_chirp_params` work through its binaries a block at a time.

    The program hands it five million at once, and it keeps about a hundred numbers for each.
    Binaries are independent of one another, so the result is the same to the last bit.
    """

    def blockwise(*arguments: Any, **tidal: Any) -> Any:
        binaries, options = arguments[:4], arguments[4:]
        count = np.size(binaries[0])
        if count <= _BLOCK or any(value is not None for value in tidal.values()):
            return chirp_parameters(*arguments, **tidal)
        blocks = [
            chirp_parameters(*(values[start : start + _BLOCK] for values in binaries), *options)
            for start in range(0, count, _BLOCK)
        ]
        return np.concatenate(blocks, axis=1)

    return blockwise


def for_one_in(stride: int, find_masses: Callable[..., Any]) -> Callable[..., Any]:
    """Make PyCBC's `get_physical_covaried_masses` reject all but every `stride`-th point unseen."""
    calls = itertools.count(stride // 2)
    # The program drops a point whose sixth value, its mismatch from the nearest binary, is too large.
    rejected = [np.nan] * 5 + [np.inf]

    def sampled(*arguments: Any, **options: Any) -> Any:
        return rejected if next(calls) % stride else find_masses(*arguments, **options)

    return sampled


def _launch(points: str, program: str, *arguments: str) -> None:
    from pycbc import tmpltbank
    from pycbc.tmpltbank import coord_utils

    def watch_for_lattice(record: logging.LogRecord) -> bool:
        if record.msg == _LATTICE_MESSAGE:
            print(record.getMessage(), flush=True)
            if float(points) == 0:
                # Stopping from within leaves no orphan to place templates if our caller is killed.
                sys.exit(0)
            stride = max(1, round(int(record.getMessage().split()[0]) / float(points)))
            print(f"placing one in {stride}", flush=True)
            tmpltbank.get_physical_covaried_masses = for_one_in(
                stride, tmpltbank.get_physical_covaried_masses
            )
        return True

    coord_utils.get_chirp_params = in_blocks(coord_utils.get_chirp_params)
    logging.getLogger().addFilter(watch_for_lattice)
    sys.argv = [program, *arguments]
    runpy.run_path(program, run_name="__main__")


if __name__ == "__main__":
    _launch(*sys.argv[1:])
