"""Time PyCBC's matched filter and each of our methods on the same strain, on one thread."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from chirptrack.forecast.filter_timing import run_filter
from chirptrack.io.memory import as_sources
from chirptrack.io.strain import Strain
from chirptrack.physics.inspiral import component_masses
from chirptrack.simulate.injections import Injection, optimal_snr
from chirptrack.study.campaigns.trials.blind import DAY, Setup, new_seed
from chirptrack.study.campaigns.trials.efficiency import draw_signals, stretch_length
from chirptrack.study.paper.timing import conditioning_cost
from chirptrack.study.settings.campaigns import FILTER, MeasuredCost, Method, Target
from chirptrack.study.shards import trial_generator

_COINCIDENCE = 5.0  # s between a trigger's merger time and its signal's


def _search_seconds(setup: Setup, strain: Strain, method: Method, repeats: int) -> float:
    spent = []
    for _ in range(repeats):
        start = time.process_time()
        setup.search([strain], method)  # with no background, as the filter estimates none
        spent.append(time.process_time() - start)
    return min(spent)


def _time_bank(
    setup: Setup, strain: Strain, signals: list[Injection], bank: pd.DataFrame, templates: int
) -> dict[str, object]:
    """The signals' own templates are filtered too, to show that what is timed does find them."""
    band, size = (bank["low_frequency_hz"].iloc[0], setup.band[1]), bank["templates"].iloc[0]
    sampled = bank[["mass1", "mass2"]].to_numpy()[:: max(len(bank) // templates, 1)][:templates]
    own = [component_masses(each.chirp_mass, each.mass_ratio) for each in signals]
    run = run_filter(strain.samples, strain.sample_rate, setup.curve, band, np.vstack([own, sampled]))
    conditioning = conditioning_cost(as_sources(strain)[0], band, repeats=2)
    recovered = []
    for number, signal in enumerate(signals):
        near = (strain.start + run.triggers["merger_time"] - signal.merger_time).abs() < _COINCIDENCE
        loudest = run.triggers.loc[near & (run.triggers["template"] == number), "snr"].max()
        recovered.append(loudest / optimal_snr(signal, [setup.detector], setup.curve, band))
    return {
        "method": FILTER,
        "low_frequency_hz": band[0],
        "cpu_s_per_day": (run.cost * size + conditioning) * DAY,
        "conditioning_cpu_s_per_day": conditioning * DAY,
        "templates": size,
        "templates_timed": run.templates,
        "share_of_snr_recovered": np.nan_to_num(recovered).mean(),
        "fft": run.fft,
    }


def time_both(
    seed: int, target: Target, cost: MeasuredCost, methods: list[Method], samples: list[pd.DataFrame]
) -> pd.DataFrame:
    """CPU seconds for a day of strain: for each method, and for the whole of each bank in `samples`."""
    setup, rng = Setup.of(target), trial_generator(seed, "cost", 0)
    duration = stretch_length(setup, cost)
    silence = setup.source(duration, None)
    # The filter knows nothing of the Earth's rotation, so these signals are spared it.
    drawn = [replace(each, orientation="rms") for each in draw_signals(setup, cost, "pn", rng)]
    signals = [setup.at_snr(each, cost.snr, silence) for each in drawn]
    source = setup.source(duration, new_seed(rng), signals)
    (strain,) = source.read(*source.spans[0])
    rows: list[dict[str, object]] = [
        {
            "method": method,
            "low_frequency_hz": setup.band[0],
            "cpu_s_per_day": _search_seconds(setup, strain, method, cost.repeats) * DAY / duration,
        }
        for method in methods
    ]
    return pd.DataFrame(rows + [_time_bank(setup, strain, signals, bank, cost.templates) for bank in samples])
