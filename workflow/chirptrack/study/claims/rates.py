"""Claims on merger rates and primordial black holes, by the paper's formulas (Sec. VI, App. B)."""

from functools import partial

import pandas as pd

from chirptrack.study.claims.claim import (
    ABOVE,
    APPROXIMATE,
    ORDER_OF_MAGNITUDE,
    PRINTED,
    Claim,
    only,
    read_off,
    rows_with,
)

# Each model's limit in Gpc^-3 yr^-1, and the years to exclude it.
_TABLE_I = {
    "m13A": (469.66, 23.61),
    "m23A": (493.95, 23.44),
    "m30B": (432.18, 25.30),
    "m33A": (443.36, 13.36),
    "m40B": (438.23, 25.76),
    "m43A": (447.99, 13.24),
    "m50B": (441.49, 33.73),
    "m60B": (430.75, 26.07),
    "m70B": (433.60, 25.98),
}
_MASSES = (
    "The model's masses are not available to us, so we spread them evenly over its range. Our guess is "
    "that the paper's limit is near that of the lightest mass, which our Table I also gives. "
    "ET-D reaches farther than the flat noise of `published`, so it sets far stronger limits."
)
_YEARS = "The limit over the predicted rate, so it differs as the limit does."
_SUPPRESSION = (
    "Eq. 23, with the f_sup of the paper's text. The flat noise of `published`, our guess, reaches less far "
    "than ET-D."
)


def _of_model(populations: pd.DataFrame, model: str, column: str) -> float:
    return only(rows_with(populations, model=model)[column])


def _fraction(limits: pd.DataFrame, mass: float) -> float:
    return read_off(rows_with(limits, binary="equal"), "fraction_limit", mass1=mass)


CLAIMS = (
    *(
        Claim(
            f"Limit on the merger rate of {model}, in Gpc^-3 yr^-1",
            "Table I",
            limit,
            PRINTED,
            "table1_populations",
            partial(_of_model, model=model, column="rate_limit_per_gpc3_yr"),
            _MASSES,
        )
        for model, (limit, _) in _TABLE_I.items()
    ),
    *(
        Claim(
            f"Years to exclude {model}",
            "Table I",
            years,
            PRINTED,
            "table1_populations",
            partial(_of_model, model=model, column="years_to_exclude"),
            _YEARS,
        )
        for model, (_, years) in _TABLE_I.items()
    ),
    Claim(
        "Years until the first model is excluded",
        "Sec. VI A",
        13,
        APPROXIMATE,
        "table1_populations",
        lambda populations: populations["years_to_exclude"].min(),
        f"App. B says 15, and Table I 13.2. {_YEARS}",
    ),
    Claim(
        "No model is excluded in one year: least years needed",
        "App. B",
        1,
        ABOVE,
        "table1_populations",
        lambda populations: populations["years_to_exclude"].min(),
        "The best band on ET-D reaches several times farther, and the volume grows as the cube.",
    ),
    Claim(
        "Greatest redshift searched",
        "App. B",
        0.08,
        APPROXIMATE,
        "quoted",
        lambda quoted: quoted["farthest_redshift"].item(),
        "Our guess at its meaning: the redshift that holds 99% of <VT> for the heaviest mass of Table I.",
    ),
    Claim(
        "Limit on f_PBH for two black holes of 1 solar mass",
        "Abstract, Fig. 13",
        1e-6,
        ORDER_OF_MAGNITUDE,
        "fig13_pbh_limits",
        partial(_fraction, mass=1),
        _SUPPRESSION,
    ),
    Claim(
        "Limit on f_PBH for two black holes of 0.1 solar masses",
        "Abstract, Fig. 13",
        1e-4,
        ORDER_OF_MAGNITUDE,
        "fig13_pbh_limits",
        partial(_fraction, mass=0.1),
        _SUPPRESSION,
    ),
)
