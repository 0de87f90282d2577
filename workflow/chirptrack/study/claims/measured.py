"""Claims that injections test: overlapping signals, robustness, and the formula for reach (Sec. IV)."""

import math
from functools import partial

import numpy as np
import pandas as pd

from chirptrack.study.claims.claim import (
    APPROXIMATE,
    EXACT,
    ORDER_OF_MAGNITUDE,
    TIMED,
    Claim,
    only,
    rows_with,
    within_factor,
    within_percent,
)

_SAME = " Both scenarios share this measurement."
_NO_LOSS = within_percent(10)
_DEGRADED = 0.8  # of the signals recovered
_PAPERS_MOST_SIGNALS = 100
_FAULTS = {
    "glitches": ("the most glitches", "Sec. III"),
    "lines": ("the most lines", "Sec. III"),
    "drift": ("the widest drift of the noise", "Abstract, Sec. IV D"),
}
_NO_NUMBER = "The paper gives no number, so the tolerance is ours. The method is `paper`, on ET-D."


def _recovered(separation: pd.DataFrame) -> float:
    found = rows_with(separation, kind="injection")["found"]
    return found.sum() if len(found) == 10 else math.nan


def _efficiency_at_five(crowding: pd.DataFrame) -> float:
    five, one = (only(rows_with(crowding, method="paper", snr=58, signals=n)["efficiency"]) for n in (5, 1))
    return five / one if one else math.nan


def _count_that_degrades(crowding: pd.DataFrame) -> float:
    rows = rows_with(crowding, method="paper")
    rows = rows_with(rows, snr=rows["snr"].max()).sort_values("signals")
    counts, efficiency = rows["signals"].to_numpy(), rows["efficiency"].to_numpy()
    (below,) = np.nonzero(efficiency < _DEGRADED)
    if not below.size:
        return math.inf if counts.max(initial=0) >= _PAPERS_MOST_SIGNALS else math.nan
    either_side = [below[0], max(below[0] - 1, 0)]
    return math.exp(np.interp(_DEGRADED, efficiency[either_side], np.log(counts[either_side])))


def _furthest_from_formula(reach: pd.DataFrame, orientation: str) -> float:
    ratios = rows_with(reach, kind="summary", orientation=orientation)["over_formula_95"].to_numpy()
    return ratios[np.abs(ratios - 1).argmax()]


def _snr_needed(robustness: pd.DataFrame, fault: str, level: float | None = None) -> float:
    rows = rows_with(robustness, method="paper", fault=fault)
    return only(rows_with(rows, level=level or rows["level"].max())["snr_over_clean"])


def _most_false_alarms(robustness: pd.DataFrame) -> float:
    rows = rows_with(robustness, method="paper")
    clean = only(rows_with(rows, fault="none")["alarms_over_stated"])
    return rows.loc[rows["fault"] != "none", "alarms_over_stated"].max() / clean if clean else math.nan


CLAIMS = (
    Claim(
        "Overlapping signals recovered, of ten",
        "Fig. 7",
        10,
        EXACT,
        "fig07_separation",
        _recovered,
        "A blind search. The masses, start frequencies and length of the data are our guesses." + _SAME,
    ),
    Claim(
        "SNR of each of those signals",
        "Fig. 7",
        58,
        APPROXIMATE,
        "fig07_separation",
        lambda separation: rows_with(separation, kind="injection")["snr"].median(),
        "The median. Our guesses are the root-mean-square orientation and the longest duration of Fig. 8.",
    ),
    Claim(
        "Efficiency for 5 overlapping signals of SNR 58, over that for one",
        "Abstract, Sec. IV D",
        1,
        _NO_LOSS,
        "fig08_crowding",
        _efficiency_at_five,
        "Blind searches, net of chance matches. The tolerance on no loss is ours." + _SAME,
    ),
    Claim(
        "Overlapping signals past which even the strongest are lost",
        "Fig. 8",
        30,
        ORDER_OF_MAGNITUDE,
        "fig08_crowding",
        _count_that_degrades,
        f"The number at which the loudest curve falls below {_DEGRADED:.0%}; the text gives 10 to 100. The "
        "amplitudes are our guess, and the result depends on the estimate of the noise." + _SAME,
    ),
    Claim(
        "Measured 95% distance over the formula's, root-mean-square orientation",
        "Eq. 9",
        1,
        within_percent(15),
        "measured_reach",
        partial(_furthest_from_formula, orientation="rms"),
        "Of the masses measured, the one furthest from the formula. The tolerance is ours." + _SAME,
    ),
    Claim(
        "Measured 95% distance over the formula's, random orientations",
        "Eq. 9",
        1,
        within_percent(15),
        "measured_reach",
        partial(_furthest_from_formula, orientation="random"),
        "As is usual, the formula averages over orientations before it applies the confidence. To find "
        "95% of real sources is harder, as some are poorly oriented." + _SAME,
    ),
    Claim(
        "Speed-up at equal measured reach",
        "Abstract, Sec. IV C",
        50,
        TIMED,
        "measured_cost",
        lambda cost: only(rows_with(cost, kind="search", method="paper")["speed_up_equal_reach"]),
        "The paper's figure is for a critical ratio of 5 and a filter's SNR of 8, from 5 Hz. Here both "
        "search the same strain at the same false-alarm rate, and ours starts where "
        "`campaigns.target.band` does. The filter is ideal, and is not charged for conditioning the data, "
        "which is much of our cost." + _SAME,
    ),
    Claim(
        "SNR needed with 20% of the time missing, over that with none",
        "Abstract, Sec. IV D",
        1,
        _NO_LOSS,
        "robustness",
        partial(_snr_needed, fault="duty_cycle", level=0.8),
        "The SNR counts only the live data. " + _NO_NUMBER + _SAME,
    ),
    *(
        Claim(
            f"SNR needed with {name} tried, over that in clean data",
            where,
            1,
            _NO_LOSS,
            "robustness",
            partial(_snr_needed, fault=fault),
            _NO_NUMBER + _SAME,
        )
        for fault, (name, where) in _FAULTS.items()
    ),
    Claim(
        "False alarms under the worst fault tried, over those in clean data",
        "Abstract, Secs. III and IV D",
        1,
        within_factor(1.5),
        "robustness",
        _most_false_alarms,
        "Counted under 10 a day of live time. " + _NO_NUMBER + _SAME,
    ),
)
