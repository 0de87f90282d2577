"""Fig. 8: the fraction recovered against the number of overlapping signals."""

import numpy as np
import pandas as pd

from chirptrack.study.campaigns.tables.statistics import binomial_interval, bootstrap


def net_of_chance(found: float, chance: float, signals: float) -> float:
    """The fraction truly found, given that any of the others is matched as often as a decoy is."""
    return max((found - chance) / (signals - chance), 0.0) if chance < signals else np.nan


def _point(simulations: pd.DataFrame) -> dict[str, float]:
    counts = simulations[["found", "chance", "signals"]].to_numpy(float)
    found, chance, signals = counts.sum(axis=0)
    net, scatter = bootstrap(lambda rows: net_of_chance(*counts[rows].sum(axis=0)), len(counts))
    # Signals of one simulation are not independent, but their scatter vanishes if all are found.
    low, high = binomial_interval(net * signals, signals)
    chance_low, chance_high = binomial_interval(chance, signals)
    return {
        "simulations": len(counts),
        "efficiency": net,
        "efficiency_low": np.clip(np.fmin(low, net - scatter), 0, 1),
        "efficiency_high": np.clip(np.fmax(high, net + scatter), 0, 1),
        "matched": found / signals,
        "chance": chance / signals,
        "unmatched_candidates": (simulations["candidates"] - simulations["found"]).mean(),
        "median_h0": simulations["median_h0"].median(),
        "chance_low": chance_low,
        "chance_high": chance_high,
    }


def crowding_curves(trials: pd.DataFrame) -> pd.DataFrame:
    """`efficiency` is net of chance. `matched` is the fraction before that, and `chance` that of decoys."""
    keys = ["method", "snr", "signals"]
    return pd.DataFrame(
        [dict(zip(keys, key, strict=True)) | _point(rows) for key, rows in trials.groupby(keys, sort=False)]
    )
