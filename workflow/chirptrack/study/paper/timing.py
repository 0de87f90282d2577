"""Time PyCBC's matched filter and our search on this machine, on one thread."""

import time

import numpy as np
import pandas as pd

from chirptrack.api import search_strain
from chirptrack.conditioning.blocks import condition
from chirptrack.errors import InputError
from chirptrack.forecast.filter_timing import time_filter
from chirptrack.io.memory import as_sources
from chirptrack.io.strain import Strain, StrainSource
from chirptrack.study.settings.banks import Banks
from chirptrack.study.settings.forecast import Timing


def _search_cost(noise: np.ndarray, band: tuple[float, float], timing: Timing) -> float:
    spent = []
    for _ in range(1 + timing.repeats):
        start = time.process_time()
        search_strain(
            noise,
            chirp_mass=timing.chirp_masses,
            band=band,
            method="paper",
            sample_rate=timing.sample_rate,
            threads=1,
            background=False,  # the filter estimates none either
        )
        spent.append(time.process_time() - start)
    return min(spent[1:]) / timing.duration  # the first call also compiles and calibrates


def conditioning_cost(source: StrainSource, band: tuple[float, float], repeats: int) -> float:
    """CPU seconds per second of data to whiten and gate a band. The filter is charged for our own code."""
    spent = []
    for _ in range(repeats):
        start = time.process_time()
        condition(source, band)
        spent.append(time.process_time() - start)
    return min(spent) / sum(end - start for start, end in source.spans)


def timings(*, timing: Timing, banks: Banks) -> pd.DataFrame:
    """CPU seconds per second of data: for our whole search, and each bank's template and conditioning.

    Banks that start below our search are in no comparison, and are not timed.
    """
    top = banks.placement.high_frequency
    if timing.search_starts[-1] >= top or timing.sample_rate <= 2 * top:
        raise InputError(
            f"the timed band ends at banks.placement.high_frequency, {top:g} Hz. Keep timing.search_starts "
            "below that, and timing.sample_rate above twice that."
        )
    generator = np.random.default_rng(timing.seed)
    noise = 1e-23 * generator.standard_normal(round(timing.duration * timing.sample_rate))
    rows = [("search", low, top, _search_cost(noise, (low, top), timing), "") for low in timing.search_starts]
    (source,) = as_sources(Strain("ET", 0.0, timing.sample_rate, noise))
    compared = [low for low in banks.low_frequencies if low >= timing.search_starts[0]]
    for low in compared or banks.low_frequencies[-1:]:
        runs = [
            time_filter((low, top), banks.placement.component_masses, generator)
            for _ in range(timing.repeats)
        ]
        fastest = min(runs, key=lambda run: run.cost)
        rows.append(("filter", low, top, fastest.cost, fastest.fft))
        rows.append(("conditioning", low, top, conditioning_cost(source, (low, top), timing.repeats), ""))
    return pd.DataFrame(
        rows, columns=["method", "low_frequency_hz", "high_frequency_hz", "cpu_s_per_s", "fft"]
    )
