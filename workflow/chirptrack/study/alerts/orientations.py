"""The warning time over thousands of orientations, from the SNR at which a few blind watches alerted.

Orientation spreads the warning time far more than noise does, and costs almost nothing to draw.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from chirptrack.io.noise_curves import load_curve
from chirptrack.physics import detectors, inspiral, post_newtonian
from chirptrack.study.settings.alerts import AlertSource

_ORIENTATIONS, _FREQUENCIES, _RESAMPLES = 4000, 128, 200


def snr_growth(
    source: AlertSource, names: Sequence[str], high: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Falling seconds to merger, and the optimal SNR [orientation, time] at 1 Mpc by each."""
    frequency = np.geomspace(source.low_frequency, high, _FREQUENCIES)
    eta = inspiral.symmetric_mass_ratio((1 + source.lowest_mass_ratio) / 2)
    left = np.asarray(post_newtonian.seconds_left(frequency, source.chirp_mass, eta))
    ascension, polarization = rng.uniform(0, 2 * np.pi, (2, _ORIENTATIONS, 1))
    declination, tilt = np.arcsin(rng.uniform(-1, 1, (2, _ORIENTATIONS, 1)))
    angles = (ascension, declination, polarization, np.pi / 2 - tilt, -detectors.EARTH_ROTATION * left)
    response = sum(np.abs(detectors.detector(name).response(*angles)) ** 2 for name in names)
    amplitude = inspiral.strain_amplitude(frequency, source.chirp_mass, 1.0)
    rate = response * amplitude**2 / load_curve(source.curve).psd(frequency)
    gathered = np.cumsum((rate[:, 1:] + rate[:, :-1]) / 2 * -np.diff(left), axis=1)
    return left, np.sqrt(np.pad(gathered, [(0, 0), (1, 0)]))


def _thresholds(snr: np.ndarray, alerted: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Quantiles of the SNR at the first alert, by Kaplan and Meier: a miss needed more than it reached."""
    below = stats.ecdf(stats.CensoredData.right_censored(snr, ~alerted)).cdf
    return np.append(below.quantiles, np.inf)[np.searchsorted(below.probabilities, shares)]


def _hours(left: np.ndarray, snr: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """The hours left when each orientation reaches the SNR that it needs, or 0 if it never does."""
    rows, after = np.arange(len(snr)), np.minimum((snr < needed[:, None]).sum(axis=1), len(left) - 1)
    before, reached = snr[rows, after - 1], snr[rows, after]
    share = np.minimum((needed - before) / (reached - before), 1)
    return (left[after - 1] + share * (left[after] - left[after - 1])) * (reached >= needed) / 3600


def warning_spread(
    trials: pd.DataFrame, left: np.ndarray, snr: np.ndarray, rng: np.random.Generator
) -> dict[str, float]:
    """The median hours of warning, its 68% bootstrap interval, and the 10% and 90% points.

    `trials` are at one distance, and `snr` is `snr_growth` at that distance.
    """
    alerted = trials["warning_time_s"].to_numpy() > 0
    reached = np.where(alerted, trials.reindex(columns=["optimal_snr"])["optimal_snr"], trials["final_snr"])
    shares = (np.arange(len(snr)) + 0.5) / len(snr)
    medians = []
    for _ in range(_RESAMPLES):
        some, rows = rng.integers(len(trials), size=len(trials)), rng.integers(len(snr), size=len(snr))
        medians.append(np.median(_hours(left, snr[rows], _thresholds(reached[some], alerted[some], shares))))
    hours = _hours(left, snr, _thresholds(reached, alerted, shares))
    low, median, high = np.quantile(hours, [0.1, 0.5, 0.9]).tolist()
    least, most = np.quantile(medians, [0.16, 0.84]).tolist()
    found = {"median": median, "median_low": min(least, median), "median_high": max(most, median)}
    return found | {"low": low, "high": high, "orientations": len(snr)}
