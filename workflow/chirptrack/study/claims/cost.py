"""Claims on the size of template banks and on the speed-up over a matched filter (Sec. IV C, App. C)."""

from functools import partial

import pandas as pd

from chirptrack.study.claims.claim import AT_LEAST, EXACT, TIMED, Claim, only, read_off, rows_with

_TEMPLATES = dict(enumerate([1056637, 204110, 56928, 19988, 11974, 6649, 3389, 1544, 567, 119], start=2))
_FIRST_TABULATED = 5  # Hz, in PyCBC's model of ET
_LATTICE = "Our guess: the paper counts the points in PyCBC's lattice, for component masses of 1 to 3."
_EXTRAPOLATED = (
    " `published` uses PyCBC's ET model, which is extrapolated below 5 Hz and quieter than ET-D there."
)
_TIMED = (
    "Both programs are timed on the machine that ran the study. The ratio depends on the code: our "
    "transform is compiled, and our filter samples only the band, more slowly than the paper's 40 Hz."
)


def _templates(banks: pd.DataFrame, low: float) -> float:
    return only(rows_with(banks, low_frequency_hz=low, high_frequency_hz=12)["lattice_points"])


def _at_equal_reach(costs: pd.DataFrame, chirp_mass: float, start: float = 5) -> float:
    return only(rows_with(costs, chirp_mass=chirp_mass, search_start_hz=start, equal_reach=True)["speed_up"])


def _at_loss(costs: pd.DataFrame, chirp_mass: float, loss: float, *, or_less: bool = False) -> float:
    rows = rows_with(costs, chirp_mass=chirp_mass, search_start_hz=5)
    if or_less:
        loss = min(loss, rows["sensitivity_loss"].max())
    return read_off(rows, "speed_up", sensitivity_loss=loss)


CLAIMS = (
    *(
        Claim(
            f"Templates from {low} to 12 Hz",
            "App. C, Fig. 14",
            count,
            EXACT,
            "fig14_templates",
            partial(_templates, low=low),
            _LATTICE + (_EXTRAPOLATED if low < _FIRST_TABULATED else ""),
        )
        for low, count in _TEMPLATES.items()
    ),
    Claim(
        "Speed-up at equal reach, chirp mass 2 from 5 Hz",
        "Abstract, Sec. IV C",
        50,
        TIMED,
        "fig05_equal_sensitivity",
        partial(_at_equal_reach, chirp_mass=2),
        _TIMED,
    ),
    Claim(
        "Speed-up at equal reach, chirp mass 2 from 8 Hz",
        "Sec. IV C",
        25,
        TIMED,
        "fig05_equal_sensitivity",
        partial(_at_equal_reach, chirp_mass=2, start=8),
        _TIMED,
    ),
    Claim(
        "Speed-up at half the filter's reach, chirp mass 2 from 5 Hz",
        "Sec. IV C, Fig. 5",
        400,
        TIMED,
        "fig05_equal_sensitivity",
        partial(_at_loss, chirp_mass=2, loss=2),
        _TIMED,
    ),
    Claim(
        "Speed-up at equal reach, chirp mass 1 from 5 Hz",
        "Abstract",
        10,
        TIMED,
        "fig06_speed_up",
        partial(_at_equal_reach, chirp_mass=1),
        _TIMED,
    ),
    Claim(
        "Speed-up at equal reach for the lightest mass of Fig. 6",
        "Sec. IV C, Fig. 6",
        20,
        AT_LEAST,
        "fig06_speed_up",
        partial(_at_equal_reach, chirp_mass=1),
        "A chirp mass of 1 is our guess. " + _TIMED,
    ),
    Claim(
        "Speed-up at equal reach for the heaviest mass of Fig. 6",
        "Sec. IV C, Fig. 6",
        100,
        AT_LEAST,
        "fig06_speed_up",
        partial(_at_equal_reach, chirp_mass=3),
        "A chirp mass of 3 is our guess. " + _TIMED,
    ),
    Claim(
        "Least speed-up at a loss of 2 to 3",
        "Sec. IV C, Fig. 6",
        100,
        TIMED,
        "fig06_speed_up",
        partial(_at_loss, chirp_mass=1, loss=2),
        "Our guess is chirp mass 1 at a loss of 2. " + _TIMED,
    ),
    Claim(
        "Greatest speed-up at a loss of 2 to 3",
        "Sec. IV C, Fig. 6",
        1000,
        TIMED,
        "fig06_speed_up",
        partial(_at_loss, chirp_mass=3, loss=3, or_less=True),
        "Our guess is chirp mass 3 at a loss of 3, or with the filter from 5 Hz if that loses less. "
        + _TIMED,
    ),
)
