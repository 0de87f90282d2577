"""Efficiency curves and error bars. Every error is one standard deviation, or a 68% interval."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, gammaincinv, logit, ndtr

from chirptrack.physics.inspiral import Values

RESAMPLES = 200
_RIDGE = 1e-4  # keeps the slope finite where every miss is weaker than every hit, and is negligible otherwise


@dataclass(frozen=True)
class EfficiencyCurve:
    """A logistic curve in the logarithm of the SNR. Its numbers are NaN if the trials could not fix it."""

    half_snr: float
    steepness: float

    def __call__(self, snr: Values) -> Values:
        """The fraction found at an SNR."""
        return expit(self.steepness * np.log(snr / self.half_snr))

    def snr_at(self, fraction: Values) -> Values:
        """The SNR at which this fraction is found."""
        return self.half_snr * np.exp(logit(fraction) / self.steepness)


def fit_efficiency(snrs: Values, found: Values) -> EfficiencyCurve:
    """The most likely curve, by Newton's method. It is unknown unless it passes 50% among the SNRs tried."""
    logs, hits = np.log(np.asarray(snrs, float)), np.asarray(found, float)
    unknown = EfficiencyCurve(np.nan, np.nan)
    if not 0 < hits.sum() < len(hits):
        return unknown
    terms = np.column_stack([np.ones_like(logs), logs - logs.mean()])
    values = np.zeros(2)
    for _ in range(50):
        chance = expit(terms @ values)
        curvature = terms.T * (chance * (1 - chance)) @ terms + _RIDGE * np.eye(2)
        step = np.linalg.solve(curvature, terms.T @ (hits - chance) - _RIDGE * values)
        values += step
        if np.abs(step).max() < 1e-6:
            break
    if values[1] <= 0 or not logs.min() <= (half := logs.mean() - values[0] / values[1]) <= logs.max():
        return unknown
    return EfficiencyCurve(float(np.exp(half)), float(values[1]))


def bootstrap(statistic: Callable[[np.ndarray], Values], count: int) -> tuple[Values, Values]:
    """A statistic of the rows with the given indices, and its error when the rows are drawn anew."""
    rng = np.random.default_rng(0)
    draws = [np.atleast_1d(statistic(rng.integers(count, size=count))) for _ in range(RESAMPLES)]
    value = statistic(np.arange(count))
    return value, np.where(
        np.isnan(value), np.nan, pd.DataFrame(draws).std().to_numpy().reshape(np.shape(value))
    )[()]


def binomial_interval(hits: Values, tries: Values) -> tuple[Values, Values]:
    """Wilson's interval for a fraction, which has a width even when all or none are found."""
    centre = (hits + 0.5) / (tries + 1)
    half = np.sqrt(hits * (tries - hits) / tries + 0.25) / (tries + 1)
    return centre - half, centre + half


def poisson_interval(count: Values) -> tuple[Values, Values]:
    """Garwood's interval for the mean behind a count."""
    return np.where(count > 0, gammaincinv(count, ndtr(-1)), 0.0)[()], gammaincinv(count + 1, ndtr(1))


def centre_and_spread(values: pd.Series) -> tuple[float, float]:
    """The median, and half the width of the central 68%, which a few wild values do not move."""
    low, centre, high = values.astype(float).quantile(ndtr([-1, 0, 1]))
    return centre, (high - low) / 2


def binned_efficiency(values: pd.Series, found: pd.Series, bins: int) -> pd.DataFrame:
    """The fraction found in bins of equal width in the logarithm of `values`, under that name."""
    logs = np.log(values)
    groups = pd.DataFrame({"log": logs, "found": found}).groupby(pd.cut(logs, bins), observed=True)
    hits, tries = groups["found"].sum(), groups.size()
    low, high = binomial_interval(hits, tries)
    columns = {values.name: np.exp(groups["log"].mean()), "signals": tries, "efficiency": hits / tries}
    return pd.DataFrame(columns | {"efficiency_low": low, "efficiency_high": high}).reset_index(drop=True)


def stacked(parts: dict[str, list[pd.DataFrame]]) -> pd.DataFrame:
    """One table from several kinds of row, with the `kind` first."""
    tables = [table.assign(kind=kind) for kind, some in parts.items() for table in some]
    table = pd.concat(tables, ignore_index=True)
    return table[["kind", *table.columns.drop("kind")]]
