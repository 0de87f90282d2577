"""Claims on merger rates and primordial black holes, by the paper's formulas (Sec. VI, App. B)."""

import math
from functools import partial

import numpy as np
import pandas as pd

from chirptrack.forecast._pbh_models import papers_excess
from chirptrack.forecast.pbh import dark_matter_fraction
from chirptrack.forecast.reach import REACH_MASS_POWER
from chirptrack.physics.inspiral import chirp_mass_of
from chirptrack.study.claims.claim import (
    ABOVE,
    APPROXIMATE,
    CHECK,
    ORDER_OF_MAGNITUDE,
    PRINTED,
    ROUNDED,
    Claim,
    read_off,
    rows_with,
)
from chirptrack.study.paper import printed

_TABLE_I = pd.DataFrame(printed.TABLE_I, index=["limit", "years"]).T
_PAPERS_SUPPRESSION = 2e-3
_LIGHTEST = "Our reading of Table I: each limit is that of its model's lightest mass."
_YEARS = "The limit over the predicted rate, so it differs as the limit does."
_EXCESS = "The cited rate is that of Raidal et al. and Hütsi et al. docs/limits.md has our guess at why."
_FRACTION_LIMITS = (
    "By default `published` keeps the paper's constant and f_sup, so its value is no real limit. `physical` "
    "has the cosmological rate, with Hütsi's f_sup solved for. docs/limits.md compares the models."
)


def _over_the_papers(populations: pd.DataFrame, column: str) -> float:
    """Of the paper's models, the ratio furthest from 1."""
    ratios = (populations.set_index("model")[column] / _TABLE_I["limit"]).dropna()
    return ratios[np.log(ratios).abs().idxmax()] if len(ratios) else math.nan


def _slope(limits: pd.Series) -> float:
    """The power of the models' lightest mass that their limits follow."""
    logs = np.log(pd.concat([pd.Series(printed.LIGHTEST_IN_TABLE_I), limits], axis=1).dropna().to_numpy())
    return float(np.polyfit(logs[:, 0], logs[:, 1], 1)[0]) if len(set(logs[:, 0])) > 1 else math.nan


def _fraction_from_table_i() -> float:
    lighter = chirp_mass_of(1, 1) / np.median(list(printed.LIGHTEST_IN_TABLE_I.values()))
    rate = _TABLE_I["limit"].median() / lighter ** (3 * REACH_MASS_POWER)
    return float(dark_matter_fraction(rate, 1, _PAPERS_SUPPRESSION))


def _fraction(limits: pd.DataFrame, mass: float) -> float:
    return read_off(rows_with(limits, binary="equal"), "fraction_limit", mass1=mass)


CLAIMS = (
    Claim(
        "Limits on the merger rate of the nine models, over the paper's",
        "Table I",
        1,
        PRINTED,
        "table1_populations",
        partial(_over_the_papers, column="rate_limit_per_gpc3_yr"),
        "The ratio furthest from 1. We average <VT> over each model's range of mass. The paper's limits are "
        "weaker, and are those of each model's lightest mass: see our checks below.",
        favours=-1,
        finding="Table I",
    ),
    *(
        Claim(
            f"Table I if every source had its model's {end} mass, over the paper's",
            "Table I",
            1,
            APPROXIMATE,
            "table1_populations",
            partial(_over_the_papers, column=f"{end}_limit_per_gpc3_yr"),
            f"{_LIGHTEST} Any distribution of masses lies between these two rows. Each is the ratio furthest "
            "from 1, of the nine.",
            kind=CHECK,
        )
        for end in ("lightest", "heaviest")
    ),
    Claim(
        "Power of the lightest mass that Table I's limits follow",
        "Table I",
        round(_slope(_TABLE_I["limit"]), 1),
        APPROXIMATE,
        "table1_populations",
        lambda populations: _slope(populations.set_index("model")["lightest_limit_per_gpc3_yr"]),
        "A second test of that reading, from model to model. The paper's value is a fit to its table, whose "
        "lightest masses differ by only 3%.",
        kind=CHECK,
    ),
    Claim(
        "Years until the first model is excluded",
        "Sec. VI A",
        13,
        APPROXIMATE,
        "table1_populations",
        lambda populations: populations["years_to_exclude"].min(),
        f"App. B says 15, and Table I 13.2. {_YEARS}",
        favours=-1,
        finding="Table I",
    ),
    Claim(
        "No model is excluded in one year: least years needed",
        "App. B",
        1,
        ABOVE,
        "table1_populations",
        lambda populations: populations["years_to_exclude"].min(),
        "The best band on ET-D reaches several times farther, and the volume grows as the cube.",
        favours=-1,
        finding="Table I",
    ),
    Claim(
        "Greatest redshift searched",
        "App. B",
        0.08,
        APPROXIMATE,
        "quoted",
        lambda quoted: quoted["farthest_redshift"].item(),
        "Our guess at its meaning: the redshift that holds 99% of <VT> for the heaviest mass of Table I.",
        favours=1,
    ),
    *(
        Claim(
            f"Rate of Eq. {equation} over the cosmological rate that it cites",
            "Sec. VI B",
            1,
            ROUNDED,
            (),
            partial(papers_excess, equal=equal),
            _EXCESS,
            finding="Limits on f_PBH",
        )
        for equation, equal in ((23, True), (24, False))
    ),
    *(
        Claim(
            f"Limit on f_PBH for two black holes of mass {mass:g}",
            "Abstract, Fig. 13",
            fraction,
            ORDER_OF_MAGNITUDE,
            "fig13_pbh_limits",
            partial(_fraction, mass=mass),
            _FRACTION_LIMITS,
            favours=-1,
            finding="Limits on f_PBH",
        )
        for mass, fraction in printed.PBH_FRACTIONS.items()
    ),
    Claim(
        "Limit on f_PBH at mass 1 that the paper's own limit on the rate gives",
        "Abstract, Table I",
        printed.PBH_FRACTIONS[1],
        ORDER_OF_MAGNITUDE,
        (),
        _fraction_from_table_i,
        "The median of Table I, put into Eq. 23 with the paper's constant. It is first carried from the "
        "models' lightest chirp mass to that of these binaries, as the cube of Eq. 9. It rests on no noise "
        "curve of ours.",
        kind=CHECK,
    ),
)
