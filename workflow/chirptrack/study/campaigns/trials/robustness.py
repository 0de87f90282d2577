"""The same noise and signals, searched again under each of a detector's faults."""

import numpy as np
import pandas as pd

from chirptrack.simulate.faults import Faults, Line, random_gaps, random_glitches
from chirptrack.simulate.source import DEFAULT_START
from chirptrack.study.campaigns.trials.blind import DAY, Setup, log_uniform, new_seed
from chirptrack.study.campaigns.trials.efficiency import draw_signals, recover_signals, stretch_length
from chirptrack.study.settings.campaigns import Robustness, Target


def draw_faults(
    fault: str, level: float, setup: Setup, robustness: Robustness, rng: np.random.Generator
) -> Faults:
    """One fault at one level, for a whole stretch."""
    duration = stretch_length(setup, robustness)
    match fault:
        case "duty_cycle":
            return Faults(gaps=random_gaps(DEFAULT_START, duration, level, robustness.gap_length, rng))
        case "glitches":
            return Faults(glitches=random_glitches(DEFAULT_START, duration, level, setup.band, rng))
        case "drift":
            return Faults(drift=float(np.log1p(level)), drift_period=robustness.drift_period)
        case "lines":
            frequencies = rng.uniform(*setup.band, round(level))
            return Faults(
                lines=tuple(Line(at, robustness.line_snr, robustness.line_wander) for at in frequencies)
            )
    return Faults()


def robustness_trial(
    trial: int, rng: np.random.Generator, target: Target, robustness: Robustness
) -> pd.DataFrame:
    """For each condition, a row for each signal and one, of kind `noise`, for a search without them."""
    method, setup = robustness.cases[trial], Setup.of(target)
    runs, seed = robustness.methods[method], new_seed(rng)
    signals = draw_signals(setup, robustness, "pn", rng)
    snrs = log_uniform(runs.snrs, len(signals), rng)
    tables = []
    for fault, level in runs.conditions:
        faults = draw_faults(fault, level, setup, robustness, rng)
        found = recover_signals(setup, robustness, method, signals, snrs, seed, faults)
        noise = setup.source(stretch_length(setup, robustness), seed, faults=faults)
        rates = DAY * setup.search(noise, method).candidates["far"]
        alarms = {
            "kind": "noise",
            "live_days": np.diff(noise.spans).sum() / DAY,
            "under_10_a_day": (rates <= 10).sum(),
            "under_1_a_day": (rates <= 1).sum(),
        }
        both = pd.concat(
            [found[["merger_time", "snr", "found_far"]].assign(kind="signal"), pd.DataFrame([alarms])]
        )
        tables.append(both.assign(method=method, fault=fault, level=level))
    return pd.concat(tables, ignore_index=True)
