"""The distances at which half and 95% of the signals are found, beside the formula's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from chirptrack.forecast.reach import Detection, detection_probability
from chirptrack.physics.inspiral import Values
from chirptrack.study.campaigns.tables.statistics import (
    binned_efficiency,
    bootstrap,
    centre_and_spread,
    fit_efficiency,
    stacked,
)
from chirptrack.study.paper.assumptions import detection_of
from chirptrack.study.settings.forecast import Thresholds

RATIOS = np.geomspace(0.01, 100, 401)
"""Distances, as multiples of the formula's reach, at which efficiency is tabulated."""
_BINS = 8


@dataclass(frozen=True, eq=False)
class Sample:
    """Signals of one mass and kind of orientation. `ratios` are distances over the formula's reach."""

    ratios: np.ndarray
    snrs: np.ndarray
    found: np.ndarray

    @classmethod
    def of(cls, signals: pd.DataFrame) -> "Sample":
        """From rows of the campaign's table."""
        ratios = signals["distance"] / signals["formula_reach"]
        return cls(
            ratios.to_numpy(), signals["snr"].to_numpy(), signals["found_chirp_mass"].notna().to_numpy()
        )

    def efficiency(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The fraction found at each of `RATIOS`.

        Against distance the curve has the long tail of poor orientations, which no simple form fits.
        So it is fitted against SNR, and averaged over the orientations that were drawn.
        """
        curve = fit_efficiency(self.snrs[rows], self.found[rows])
        return curve((self.snrs * self.ratios)[rows] / RATIOS[:, None]).mean(axis=1)


def ratio_at(fraction: Values, efficiency: np.ndarray) -> Values:
    """Where a falling efficiency, given at `RATIOS`, passes a fraction."""
    if np.isnan(efficiency).any():
        return fraction * np.nan
    return np.exp(np.interp(-fraction, -efficiency, np.log(RATIOS), left=np.nan, right=np.nan))


def _summary(signals: pd.DataFrame, detection: Detection) -> dict[str, float]:
    sample, fractions = Sample.of(signals), np.array([0.5, 0.95])
    ratios, errors = bootstrap(lambda rows: ratio_at(fractions, sample.efficiency(rows)), len(signals))
    predicted = ratio_at(fractions, detection_probability(RATIOS, 1.0, detection))
    # The masses scatter about the nominal one, and the reach is all but proportional to mass.
    reach = (signals["formula_reach"] * signals["nominal_mass"] / signals["chirp_mass"]).mean()
    summary = {"signals": len(signals)}
    for percent, ratio, error, formula in zip((50, 95), ratios, errors, predicted, strict=True):
        summary |= {
            f"distance_{percent}_mpc": reach * ratio,
            f"distance_{percent}_error_mpc": reach * error,
            f"formula_{percent}_mpc": reach * formula,
            f"over_formula_{percent}": ratio / formula,
        }
    found = signals[sample.found]
    mass = centre_and_spread(found["found_chirp_mass"] / found["chirp_mass"] - 1)
    time = centre_and_spread(found["found_merger_time"] - found["merger_time"])
    return summary | {
        "chirp_mass_bias": mass[0],
        "chirp_mass_spread": mass[1],
        "merger_time_bias": time[0],
        "merger_time_spread": time[1],
        "chance": signals["chance"].mean(),
        "low_frequency_hz": signals["low_frequency_hz"].iloc[0],
        "high_frequency_hz": signals["high_frequency_hz"].iloc[0],
    }


def measured_reach(trials: pd.DataFrame, thresholds: Thresholds) -> pd.DataFrame:
    """Rows of each `kind`: a `summary` of each case, the `bin`s measured, the `curve` fitted, the `formula`.

    `distance_ratio` is the distance over the formula's reach. Errors in mass are fractions, and those
    in time are seconds.
    """
    detection = detection_of(thresholds)
    tried = trials["distance"] / trials["formula_reach"]
    shown = (tried.min() / 1.1 <= RATIOS) & (tried.max() * 1.1 >= RATIOS)
    summaries, bins, curves = [], [], []
    for (orientation, mass), signals in trials.groupby(["orientation", "nominal_mass"], sort=False):
        case, sample = {"orientation": orientation, "chirp_mass": mass}, Sample.of(signals)
        summaries.append(case | _summary(signals, detection))
        ratios = pd.Series(sample.ratios, name="distance_ratio")
        bins.append(binned_efficiency(ratios, pd.Series(sample.found), _BINS).assign(**case))
        fitted = {"distance_ratio": RATIOS[shown], "efficiency": sample.efficiency()[shown]}
        curves.append(pd.DataFrame(case | fitted))
    formula = {"distance_ratio": RATIOS, "efficiency": detection_probability(RATIOS, 1.0, detection)}
    parts = {"bin": bins, "curve": curves, "formula": [pd.DataFrame(formula)[shown]]}
    return stacked({"summary": [pd.DataFrame(summaries)], **parts})
