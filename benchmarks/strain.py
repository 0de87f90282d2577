"""Simulated ET-D strain on disk, and the command that searches it."""

import atexit
import shutil
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from chirptrack.simulate.output import write_simulation
from chirptrack.simulate.recipe import Recipe

from benchmarks.cases import DAY
from benchmarks.harness import Usage, run_python

MASSES = (1.0, 3.0)
BAND = (4.0, 12.0)
DAYS = 30


@cache
def scratch() -> Path:
    """A folder that is removed at exit."""
    folder = tempfile.mkdtemp(prefix="chirptrack-bench-")
    atexit.register(shutil.rmtree, folder)
    return Path(folder)


@cache
def daily_files() -> list[Path]:
    """A month of 32 Hz strain, a file for each day, with about one signal of SNR 35 a day."""
    recipe = Recipe(DAYS * DAY, band=BAND, chirp_mass=MASSES, snr=35, count=DAYS, seed=1)
    return write_simulation(recipe, scratch() / "month", int(DAY))[0]


def search_command(
    inputs: Sequence[Path], *options: object, band: tuple[float, float] = BAND, repeats: int = 1
) -> Usage:
    """The quickest of some runs of `chirptrack search`, which leaves its results in `scratch()/found`."""
    words = ["--chirp-mass", *MASSES, "--band", *band, "-o", scratch() / "found", *options]
    runs = [run_python("-m", "chirptrack", "search", *inputs, *words) for _ in range(repeats)]
    return min(runs, key=lambda usage: usage.cpu_seconds)
