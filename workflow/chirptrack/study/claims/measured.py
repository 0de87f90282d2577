"""Claims that injections test: overlapping signals, robustness, and the formula for reach (Sec. IV)."""

import math
from functools import partial

import numpy as np
import pandas as pd

from chirptrack.study.claims.claim import (
    ABOVE,
    APPROXIMATE,
    AT_LEAST,
    CHECK,
    EXACT,
    IMPROVEMENT,
    ORDER_OF_MAGNITUDE,
    TIMED,
    Claim,
    only,
    rows_with,
    within_factor,
    within_percent,
)
from chirptrack.study.paper import printed
from chirptrack.study.settings.campaigns import FILTER

_NO_LOSS = within_percent(10)
_DEGRADED = 0.8  # of the signals recovered
_PAPERS_MOST_SIGNALS = 100
_CONTROL = (
    "Each one's SNR needed, over that in clean data, at a fixed false-alarm rate. The filter is PyCBC's, "
    "with the true template, one noise spectrum and zeros in the gaps. One that followed the noise would "
    "lose less."
)
_NO_NUMBER = "The paper gives no number, so the tolerance is ours."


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


def _snr_needed(
    robustness: pd.DataFrame, fault: str, level: float | None = None, method: str = "paper"
) -> float:
    rows = rows_with(robustness, method=method, fault=fault)
    return only(rows_with(rows, level=level or rows["level"].max())["snr_over_clean"])


def _filters_extra_loss(robustness: pd.DataFrame, fault: str, level: float) -> float:
    return _snr_needed(robustness, fault, level, FILTER) / _snr_needed(robustness, fault, level)


def _speed_up(cost: pd.DataFrame, method: str) -> float:
    return only(rows_with(cost, kind="search", method=method)["speed_up_equal_reach"])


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
        "A blind search. The masses, start frequencies and length of the data are our guesses.",
        finding="Fig. 7",
        on_et_d=False,
    ),
    Claim(
        "SNR of each of those signals",
        "Fig. 7",
        58,
        APPROXIMATE,
        "fig07_separation",
        lambda separation: rows_with(separation, kind="injection")["snr"].median(),
        "The median. Our guesses are the root-mean-square orientation and the longest duration of Fig. 8.",
        finding="Fig. 7",
        on_et_d=False,
    ),
    Claim(
        "Efficiency for 5 overlapping signals of SNR 58, over that for one",
        "Abstract, Sec. IV D",
        1,
        _NO_LOSS,
        "fig08_crowding",
        _efficiency_at_five,
        "Blind searches, net of chance matches. The tolerance on no loss is ours.",
        favours=1,
        on_et_d=False,
    ),
    Claim(
        "Overlapping signals past which even the strongest are lost",
        "Fig. 8",
        printed.SIGNALS_THAT_DEGRADE,
        ORDER_OF_MAGNITUDE,
        "fig08_crowding",
        _count_that_degrades,
        f"The number at which the loudest curve falls below {_DEGRADED:.0%}; the text gives 10 to 100. The "
        "amplitudes are our guess, and the result depends on the estimate of the noise.",
        favours=1,
        on_et_d=False,
    ),
    Claim(
        "Measured 95% distance over the formula's, root-mean-square orientation",
        "Eq. 9",
        1,
        within_percent(15),
        "measured_reach",
        partial(_furthest_from_formula, orientation="rms"),
        "Of the masses measured, the one furthest from the formula. The tolerance is ours.",
        favours=1,
    ),
    Claim(
        "Measured 95% distance over the formula's, random orientations",
        "Eq. 9",
        1,
        within_percent(15),
        "measured_reach",
        partial(_furthest_from_formula, orientation="random"),
        "As is usual, the formula averages over orientations before it applies the confidence. To find "
        "95% of real sources is harder, as some are poorly oriented.",
        kind=CHECK,
    ),
    *(
        Claim(
            f"Speed-up of `{method}` at equal measured reach",
            "Abstract, Sec. IV C",
            printed.SPEED_UPS[5],
            TIMED,
            "measured_cost",
            partial(_speed_up, method=method),
            "The paper compares formulas at equal h0 and fixed thresholds. Here both search the same "
            "strain at the same false-alarm rate, and each is charged for conditioning it. The filter is "
            "ideal.",
            kind=CHECK if method == "paper" else IMPROVEMENT,
        )
        for method in ("paper", "weighted", "deep")
    ),
    Claim(
        "Fraction of 100 overlapping signals of SNR 58 that `deep` recovers",
        "Fig. 8",
        1,
        AT_LEAST,
        "crowding",
        lambda crowding: only(rows_with(crowding, method="deep", snr=58, signals=100)["efficiency"]),
        "In white noise, net of chance. The paper says that a better estimate of the noise could help.",
        kind=IMPROVEMENT,
        on_et_d=False,
    ),
    Claim(
        "SNR needed with 20% of the time missing, over that with none",
        "Abstract, Sec. IV D",
        1,
        _NO_LOSS,
        "robustness",
        partial(_snr_needed, fault="duty_cycle", level=0.8),
        "The SNR counts only the live data. " + _NO_NUMBER,
        favours=-1,
        finding="Gaps",
    ),
    Claim(
        "SNR needed with the widest drift of the noise tried, over that in clean data",
        "Abstract, Sec. IV D",
        1,
        _NO_LOSS,
        "robustness",
        partial(_snr_needed, fault="drift"),
        _NO_NUMBER,
        favours=-1,
        finding="Drifting noise",
    ),
    *(
        Claim(
            f"A matched filter's loss over the Hough's, with {name}",
            "Abstract, Sec. I",
            1,
            ABOVE,
            "robustness",
            partial(_filters_extra_loss, fault=fault, level=level),
            _CONTROL,
            finding=finding,
        )
        for finding, name, fault, level in (
            ("Gaps", "20% of the time missing", "duty_cycle", 0.8),
            ("Drifting noise", "a noise amplitude that swings by 30%", "drift", 0.3),
        )
    ),
    *(
        Claim(
            f"SNR needed with the most {fault} tried, over that in clean data",
            "Sec. I",
            1,
            _NO_LOSS,
            "robustness",
            partial(_snr_needed, fault=fault),
            "The paper claims nothing for glitches or lines.",
            kind=CHECK,
        )
        for fault in ("glitches", "lines")
    ),
    Claim(
        "False alarms under the worst fault tried, over those in clean data",
        "Sec. IV D",
        1,
        within_factor(1.5),
        "robustness",
        _most_false_alarms,
        "Counted under 10 a day of live time.",
        kind=CHECK,
    ),
)
