"""The ledger as a Markdown page, with the misprints that we corrected."""

import math
from collections.abc import Iterable

import pandas as pd

from chirptrack.study.claims.claim import (
    APPROXIMATE,
    NOT_COMPUTED,
    NOT_REPRODUCED,
    ONLY_AS_PUBLISHED,
    ORDER_OF_MAGNITUDE,
    PRINTED,
    REPRODUCED,
    ROUNDED,
    TIMED,
)

_INTRODUCTION = """\
# The paper's claims

Each number of Miller, Singh and Palomba (arXiv:2309.15808) stands here beside ours. The study writes this
page from `results/claims.csv`, and `make docs` copies it to `docs/claims.md`.

The paper gives no code and names no noise curve, so there are two scenarios. `published` is **our guess** at
the authors' settings. `physical` uses the tabulated ET-D curve and the best band, and is the forecast to
trust. A claim is reproduced if it holds in `physical`. A difference need not be an error in the paper: it may
come from a setting that we guessed wrongly, and in many rows our value favours the method more than the
paper's does. Masses are in solar masses."""

_TOLERANCES = f"""\
The paper's wording sets the tolerance: {PRINTED.label} for a computed value that it prints in full,
{ROUNDED.label} for a rounded one, {APPROXIMATE.label} for one marked as approximate, a {TIMED.label} for a
ratio of run times, and a {ORDER_OF_MAGNITUDE.label} for an order of magnitude. Counts must be exact."""

_MISPRINTS = (
    ("Sec. II A", "f_gw = pi omega_orb", "f_gw = omega_orb / pi"),
    ("Eq. 4", "f^(-8/3) - f0^(-8/3)", "The opposite sign, so that the time is positive"),
    ("Sec. II B", "Months at 2-3 Hz for chirp mass 0.4353", "Days, by Eq. 4"),
    ("Eq. 7", "x = x0 + k (n - 1)(t - t0)", "x = x0 - k (n - 1)(t - t0), as x falls during a chirp"),
    ("Eq. 9", "C/4", "4/C, as Eq. 17 requires"),
    ("Abstract", "f_sup = 2.5e-3", "2e-3, as in Sec. VI B and Fig. 13; the setting `pbh.suppression`"),
    ("App. B", "15 years to exclude a model", "13, as in Sec. VI A and Table I"),
    ("App. C", "A bank for chirp masses of 1 to 3", "Component masses of 1 to 3, which give its counts"),
)

_UNTESTED = """\
- Numbers that the introduction cites from other papers, and Table I's predicted rates and ranges of mass,
  which are our inputs.
- The 0.07 s for one template's FFT (App. C), which belongs to the authors' computer. Ours are in
  `results/common/tables/timings.csv`."""


def _number(value: float) -> str:
    """Three figures, but whole numbers in full."""
    if math.isnan(value):
        return "none"
    return f"{value:.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def _table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    def line(cells: Iterable[object]) -> str:
        texts = (" ".join(str(cell).split()).replace("|", r"\|").replace("<", "&lt;") for cell in cells)
        return f"| {' | '.join(texts)} |"

    headings = list(headings)
    return "\n".join([line(headings), line("---" for _ in headings), *map(line, rows)])


def _section(verdict: str, claims: pd.DataFrame) -> str:
    repeated = claims["why"] == claims["why"].shift()
    columns = {
        "Claim": claims["claim"],
        "Where": claims["where"],
        "Paper": claims["paper"].map("{:.10g}".format),
        "`published`": claims["published"].map(_number),
        "`physical`": claims["physical"].map(_number),
        "Tolerance": claims["tolerance"],
        "Why": claims["why"].mask(repeated, "As above."),
    }
    return f"## {verdict.capitalize()}\n\n{_table(columns, zip(*columns.values(), strict=True))}"


def claims_page(*, claims: pd.DataFrame) -> str:
    """The claims by verdict, after a count of each."""
    groups = {
        verdict: claims[claims["verdict"] == verdict]
        for verdict in (REPRODUCED, ONLY_AS_PUBLISHED, NOT_REPRODUCED, NOT_COMPUTED)
        if (claims["verdict"] == verdict).any()
    }
    parts = [
        _INTRODUCTION,
        _table(
            ("Verdict", "Claims"), [(verdict.capitalize(), len(rows)) for verdict, rows in groups.items()]
        ),
        _TOLERANCES,
        *(_section(verdict, rows) for verdict, rows in groups.items()),
        "## Misprints that we corrected",
        _table(("Where", "Printed", "We use"), _MISPRINTS),
        "## Not tested",
        _UNTESTED,
    ]
    return "\n\n".join(parts) + "\n"
