"""Three hours of 8192 Hz frames like the mock data challenge's: the search against reading them alone."""

import shutil
from collections.abc import Iterator

import numpy as np
import pandas as pd
from chirptrack.simulate.recipe import Recipe

from benchmarks.harness import Table, run_python
from benchmarks.strain import BAND, daily_files, scratch, search_command
from tests.frames import write_challenge_frames

# What a user would do first anyway, with LAL and SciPy.
_READ_AND_DECIMATE = """
import glob, sys
import lalframe, scipy.signal
for path in sorted(glob.glob(glob.escape(sys.argv[1]) + "/*.gwf")):
    series = lalframe.FrFileReadREAL8TimeSeries(lalframe.FrFileOpenURL(path), "E1:STRAIN", 0)
    scipy.signal.resample_poly(series.data.data, 1, 8192 // 32)
"""
_MISSING_FRAME = 2
_NAN_STRETCH = (8500, 8600)


def run() -> Iterator[Table]:
    folder = scratch() / "frames"
    recipe = Recipe(
        3 * 3600,
        sample_rate=8192,
        band=BAND,
        chirp_mass=(1.2, 2.8),
        snr=40,
        merge_at=(3900, 8300, 10500),
        gap=[_NAN_STRETCH],
        seed=1,
    )
    cache = write_challenge_frames(folder, recipe.source("E1"), missing=[_MISSING_FRAME])
    search_command(daily_files()[:1], "--no-plots")  # compiles
    alone = run_python("-c", _READ_AND_DECIMATE, folder / "E1")
    search = search_command([cache], "--no-plots")
    shutil.rmtree(folder)
    top = pd.read_csv(scratch() / "found" / "candidates.csv").head(len(recipe.signals))
    found = sum(
        np.any(
            (abs(top["merger_time"] - signal.merger_time) < 10)
            & (abs(top["chirp_mass"] / signal.chirp_mass - 1) < 0.02)
        )
        for signal in recipe.signals
    )
    yield Table(
        "Three hours of 8192 Hz frames, with one frame missing and a stretch of NaN; start-up included",
        [
            {
                "Work": name,
                "CPU seconds": usage.cpu_seconds,
                "Ratio": usage.cpu_seconds / alone.cpu_seconds,
                "Peak MB": usage.peak_megabytes,
                "Signals at the top of the list": signals,
            }
            for name, usage, signals in [
                ("Reading and decimating", alone, ""),
                ("chirptrack search", search, f"{found} of {len(recipe.signals)}"),
            ]
        ],
    )
