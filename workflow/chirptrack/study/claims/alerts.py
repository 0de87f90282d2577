"""Claims on the warning time and the sky area, against alerts and sky maps made from simulated strain."""

import math

import pandas as pd

from chirptrack.study.claims.claim import AT_LEAST, AT_MOST, CHECK, IMPROVEMENT, Claim, rows_with
from chirptrack.study.paper import printed

_GW170817 = {"chirp_mass": printed.GW170817_CHIRP_MASS, "distance_mpc": printed.GW170817_MPC}
_PAPER_WARNING = printed.WARNING_HOURS * 3600


def _median(table: pd.DataFrame, **where: object) -> float:
    rows = rows_with(table, **_GW170817, **where)
    return float(rows["median"].iloc[0]) if len(rows) else math.nan


CLAIMS = (
    Claim(
        "Warning for GW170817 at 40 Mpc, measured, in hours",
        "Abstract",
        printed.WARNING_HOURS,
        AT_LEAST,
        "measured_warning",
        lambda table: _median(table, kind="measured"),
        "The median first alert of a blind watch over random orientations, at one false alarm a month. "
        "It adds weights and a coherent follow-up to the paper's method.",
        kind=IMPROVEMENT,
    ),
    Claim(
        "Sky area for GW170817 in one interferometer, 2.5 h before the merger, in deg^2",
        "Abstract, Fig. 10",
        printed.SKY_AREA_DEG2,
        AT_MOST,
        "sky_area",
        lambda table: _median(table, network="E1", seconds_before=_PAPER_WARNING),
        "The median 90% credible area of our sky maps, at the paper's warning time. The paper's figure is a "
        "cell of a Doppler grid. Over a day the orbital Doppler shift is nearly steady and the chirp mass "
        "absorbs it, so the position comes from the Earth's rotation.",
        kind=CHECK,
    ),
    Claim(
        "Sky area for GW170817 in the triangle, 30 min before the merger, in deg^2",
        "Abstract, Fig. 10",
        printed.SKY_AREA_DEG2,
        AT_MOST,
        "sky_area",
        lambda table: _median(table, network="E1+E2+E3", seconds_before=1800),
        "The paper's figure is for one interferometer. This row asks whether all three reach it with half an "
        "hour to spare. The figure `sky_calibration` tests that the regions hold the source.",
        kind=IMPROVEMENT,
    ),
)
