"""Claims on the size of template banks and on the speed-up over a matched filter (Sec. IV C, App. C)."""

from functools import partial

import pandas as pd

from chirptrack.study.claims.claim import AT_LEAST, CHECK, EXACT, TIMED, Claim, only, read_off, rows_with
from chirptrack.study.paper import printed

_FIRST_TABULATED = 5  # Hz, in PyCBC's model of ET
_LATTICE = "Our guess: the paper counts the points in PyCBC's lattice, for component masses of 1 to 3."
_EXTRAPOLATED = (
    " `published` uses PyCBC's ET model, which is extrapolated below 5 Hz and quieter than ET-D there."
)
_EQUAL_H0 = "The filter starts where Eqs. 16 and 17 give the same h0, as in the paper."
_EQUAL_REACH = (
    "Eq. 16 takes h0 as steady across the band, while Eq. 17 gives it at the start, where a chirp is "
    "weakest. So at equal h0 the filter still reaches farther. Here it starts where the distances are equal."
)


def _templates(banks: pd.DataFrame, low: float) -> float:
    return only(rows_with(banks, low_frequency_hz=low, high_frequency_hz=12)["lattice_points"])


def _at_equal(costs: pd.DataFrame, measure: str, chirp_mass: float, start: float) -> float:
    rows = rows_with(costs, chirp_mass=chirp_mass, search_start_hz=start, **{f"equal_{measure}": True})
    return only(rows["speed_up"])


def _at_loss(costs: pd.DataFrame, chirp_mass: float, loss: float) -> float:
    """The filter starts no lower than our search, even if it then gains less than `loss`."""
    rows = rows_with(costs, chirp_mass=chirp_mass, search_start_hz=5)
    return read_off(rows, "speed_up", h0_loss=min(loss, rows["h0_loss"].max()))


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
            finding=f"Banks {'below' if low < _FIRST_TABULATED else 'from'} {_FIRST_TABULATED} Hz",
        )
        for low, count in printed.TEMPLATES.items()
    ),
    *(
        Claim(
            f"Speed-up at equal h0, chirp mass {mass} from {start} Hz",
            where,
            paper,
            tolerance,
            "fig05_equal_sensitivity" if mass == 2 else "fig06_speed_up",
            partial(_at_equal, measure="h0", chirp_mass=mass, start=start),
            _EQUAL_H0,
            favours=1,
            finding="Speed-up at equal h0",
        )
        for mass, start, paper, tolerance, where in (
            (2, 5, printed.SPEED_UPS[5], TIMED, "Abstract, Sec. IV C"),
            (2, 8, printed.SPEED_UPS[8], TIMED, "Sec. IV C"),
            (1, 5, 10, TIMED, "Abstract; Sec. IV C has 20"),
            (3, 5, 100, AT_LEAST, 'Sec. IV C, for "the heaviest"'),
        )
    ),
    *(
        Claim(
            f"Speed-up at a loss of {loss} in h0, chirp mass {mass} from 5 Hz",
            where,
            paper,
            TIMED,
            "fig06_speed_up",
            partial(_at_loss, chirp_mass=mass, loss=loss),
            "The filter starts no lower than 5 Hz, so the loss may be less. We read the text's range of 100 "
            "to 1000 as spanning chirp masses of 1 to 3.",
            favours=1,
            finding="Speed-up at a loss",
        )
        for mass, loss, paper, where in (
            (2, 2, printed.SPEED_UP_AT_HALF, "Sec. IV C, Fig. 5"),
            (1, 2, 100, "Sec. IV C, Fig. 6"),
            (3, 3, 1000, "Sec. IV C, Fig. 6"),
        )
    ),
    *(
        Claim(
            f"Speed-up at equal reach, chirp mass 2 from {start} Hz",
            "Sec. IV C",
            paper,
            TIMED,
            "fig05_equal_sensitivity",
            partial(_at_equal, measure="reach", chirp_mass=2, start=start),
            _EQUAL_REACH,
            kind=CHECK,
        )
        for start, paper in printed.SPEED_UPS.items()
    ),
)
