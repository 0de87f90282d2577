"""The fraction found against the optimal SNR, for each method and for an ideal matched filter."""

import numpy as np
import pandas as pd
from scipy.special import chndtr, chndtrinc

from chirptrack.physics.inspiral import Values
from chirptrack.study.campaigns.tables.statistics import (
    binned_efficiency,
    bootstrap,
    centre_and_spread,
    fit_efficiency,
    stacked,
)
from chirptrack.study.settings.campaigns import FILTER

_BINS = 8


def filter_threshold(templates: Values, bandwidth: Values, days_per_false_alarm: float) -> Values:
    """The SNR that noise passes once in that time, if each template has `bandwidth` trials a second."""
    return np.sqrt(2 * np.log(templates * bandwidth * days_per_false_alarm * 86400))


def filter_snr_at(fraction: float, threshold: Values) -> Values:
    """The optimal SNR at which a perfect template passes the threshold for this fraction of signals."""
    return np.sqrt(chndtrinc(threshold**2, 2, 1 - fraction))


def _errors(found: pd.DataFrame) -> dict[str, float]:
    """How far the estimates are from the truth, and how often within their stated error, if any."""
    summary = {}
    for name in ("chirp_mass", "merger_time"):
        miss, stated = found[f"found_{name}"] - found[name], found[f"found_{name}_error"]
        summary[f"{name}_bias"], summary[f"{name}_spread"] = centre_and_spread(
            miss / found[name] if name == "chirp_mass" else miss
        )
        summary[f"{name}_within_error"] = (miss.abs() <= stated)[stated.notna()].mean()
    return summary


def _summary(signals: pd.DataFrame) -> dict[str, float]:
    snrs, found = signals["snr"].to_numpy(), signals["found_far"].notna().to_numpy()
    needed, errors = bootstrap(
        lambda rows: fit_efficiency(snrs[rows], found[rows]).snr_at(np.array([0.5, 0.95])), len(snrs)
    )
    return {
        "signals": len(snrs),
        "snr_50": needed[0],
        "snr_50_error": errors[0],
        "snr_95": needed[1],
        "snr_95_error": errors[1],
        **_errors(signals[found]),
    }


def efficiency_curves(trials: pd.DataFrame, bank: pd.DataFrame, days_per_false_alarm: float) -> pd.DataFrame:
    """Rows of each `kind`: a `summary` of each method, the `bin`s measured, and the `curve` fitted.

    The filter's rows are computed, not measured: its threshold comes from a count of trials over
    the real bank, and it loses nothing to mismatch or to the Earth's rotation.
    Errors in mass are fractions, and those in time are seconds.
    """
    low, high, templates = bank[["low_frequency_hz", "high_frequency_hz", "templates"]].iloc[0]
    threshold = filter_threshold(templates, high - low, days_per_false_alarm)
    grid = np.geomspace(min(0.5 * threshold, trials["snr"].min()), trials["snr"].max(), 120)
    summaries, bins, curves = [], [], []
    for method, signals in trials.groupby("method", sort=False):
        found = signals["found_far"].notna()
        summaries.append({"method": method, **_summary(signals)})
        bins.append(binned_efficiency(signals["snr"], found, _BINS).assign(method=method))
        curve = fit_efficiency(signals["snr"], found)
        curves.append(pd.DataFrame({"method": method, "snr": grid, "efficiency": curve(grid)}))
    needed = {"snr_50": filter_snr_at(0.5, threshold), "snr_95": filter_snr_at(0.95, threshold)}
    summaries.append({"method": FILTER, **needed})
    passing = 1 - chndtr(threshold**2, 2, grid**2)
    curves.append(pd.DataFrame({"method": FILTER, "snr": grid, "efficiency": passing}))
    summary = pd.DataFrame(summaries).assign(days_per_false_alarm=days_per_false_alarm)
    return stacked({"summary": [summary], "bin": bins, "curve": curves})
