"""The ledger as a Markdown page, with the misprints that we corrected."""

import pandas as pd

from chirptrack.study.claims.claim import (
    APPROXIMATE,
    BETTER,
    CHECK,
    IMPROVEMENT,
    NO,
    NOT_COMPUTED,
    NOT_REPRODUCED,
    ONLY_AS_PUBLISHED,
    ONLY_OTHERWISE,
    ORDER_OF_MAGNITUDE,
    PAPER,
    PRINTED,
    REPRODUCED,
    ROUNDED,
    TIMED,
    UNDERSTATED,
    UNKNOWN,
    YES,
)
from chirptrack.study.claims.ledger import tally
from chirptrack.study.docs.wording import markdown_table, number

_INTRODUCTION = """\
# The paper's claims

Each number of Miller, Singh and Palomba (arXiv:2309.15808) stands here beside ours. The study writes this
page from `results/claims.csv`. Masses are in solar masses.

Three questions are kept apart:

1. **Does the number follow from the paper's own settings?** The paper gives no code and names no noise curve,
   so the scenario `published` is **our guess** at them. A "no" may come from a wrong guess.
2. **What does it become on ET's noise?** The scenario `physical` uses the tabulated ET-D curve and the best
   band, and is the forecast to trust.
3. **What do our own checks and better methods give?** Those rows come last, and are not counted.

"Better" means that our value differs from the paper's in the method's favour. That is neither a success nor
a failure. Rows that share a `finding` in the CSV file count once, as the worst of them."""

_QUESTIONS = {"follows": "Follows from its settings", "holds_on_et_d": "Holds on ET-D"}
_SECTIONS = {
    REPRODUCED: "These follow from the paper's settings, and hold on ET-D wherever they were tried there.",
    ONLY_AS_PUBLISHED: "These follow from the paper's settings. On ET-D they change, for better or worse.",
    UNDERSTATED: "With the paper's own settings, the method does better than the paper says.",
    ONLY_OTHERWISE: "These do not follow from the paper's settings, although ET-D's best band reaches them.",
    NOT_REPRODUCED: "We get these in neither scenario.",
    CHECK: "The paper does not make these statements. The column `Paper` holds the nearest one that it does.",
    IMPROVEMENT: "These come from methods that the paper does not have.",
    NOT_COMPUTED: "The config leaves out what these need, or has too few trials to fix them.",
}

_TOLERANCES = f"""\
The paper's wording sets the tolerance in brackets: {PRINTED.label} for a computed value that it prints in
full, {ROUNDED.label} for a rounded one, {APPROXIMATE.label} for one marked as approximate, a {TIMED.label}
for a ratio of run times, and a {ORDER_OF_MAGNITUDE.label} for an order of magnitude. Counts must be exact."""

_CONDITIONS = """\
Injections into ET-D noise serve both scenarios, and are searched with `paper` unless a row says otherwise.
Alerts use the noise of `alerts.source`. Speed-ups are timed on the machine that ran the study, with each
program's conditioning. They depend on the code: our transform is compiled, and our filter samples
only the band."""

_MISPRINTS = (
    ("Sec. II A", "f_gw = pi omega_orb", "f_gw = omega_orb / pi"),
    ("Eq. 4", "f^(-8/3) - f0^(-8/3)", "The opposite sign, so that the time is positive"),
    ("Sec. II B", "Months at 2-3 Hz for chirp mass 0.4353", "Days, by Eq. 4"),
    ("Eq. 7", "x = x0 + k (n - 1)(t - t0)", "x = x0 - k (n - 1)(t - t0), as x falls during a chirp"),
    ("Eq. 9", "C/4", "4/C, as Eq. 17 requires"),
    ("Abstract", "f_sup = 2.5e-3", "2e-3 in `published`, as in Sec. VI B; the setting `pbh.suppression`"),
    (
        "Eqs. 23 and 24",
        "1.04e-6 and 5.28e-7 per kpc^3 yr",
        "The cosmological rates that the paper cites, except in `published`; the setting `pbh.model`",
    ),
    ("App. B", "15 years to exclude a model", "13, as in Sec. VI A and Table I"),
    ("App. C", "A bank for chirp masses of 1 to 3", "Component masses of 1 to 3, which give its counts"),
)

_UNTESTED = """\
- Numbers that the introduction cites from other papers, and Table I's predicted rates and ranges of mass,
  which are our inputs.
- The 0.07 s for one template's FFT (App. C), which belongs to the authors' computer. Ours are in
  `results/common/tables/timings.csv`."""


def _section(verdict: str, claims: pd.DataFrame) -> str:
    def with_answer(column: str, question: str) -> pd.Series:
        values = claims[column].map(lambda value: "none" if pd.isna(value) else number(value))
        judged = values + " (" + claims[question].astype(str) + ")"
        return judged.where((claims["kind"] == PAPER) & (verdict != REPRODUCED), values).mask(
            claims[question].isna(), "not tried"
        )

    repeated = claims["why"] == claims["why"].shift()
    tolerance = (" (" + claims["tolerance"] + ")").where(claims["kind"] == PAPER, "")
    columns = {
        "Claim": claims["claim"] + " (" + claims["where"] + ")",
        "Paper": claims["paper"].map("{:.10g}".format) + tolerance,
        "`published`": with_answer("published", "follows"),
        "`physical`": with_answer("physical", "holds_on_et_d"),
        "Why": claims["why"].mask(repeated, "As above."),
    }
    table = markdown_table(columns, zip(*columns.values(), strict=True))
    return f"## {verdict.capitalize()}\n\n{_SECTIONS[verdict]}\n\n{table}"


def summary_table(claims: pd.DataFrame) -> str:
    """The number of the paper's findings with each answer to each question."""
    counts = {label: tally(claims, question) for question, label in _QUESTIONS.items()}
    answers = [YES, BETTER, NO, *([UNKNOWN] if any(each[UNKNOWN] for each in counts.values()) else [])]
    return markdown_table(
        ["The paper's findings", *map(str.capitalize, answers)],
        ([label, *(each[answer] for answer in answers)] for label, each in counts.items()),
    )


def claims_page(*, claims: pd.DataFrame) -> str:
    """The claims by verdict, after a count of the findings."""
    groups = {verdict: claims[claims["verdict"] == verdict] for verdict in _SECTIONS}
    parts = [
        _INTRODUCTION,
        summary_table(claims),
        _TOLERANCES,
        _CONDITIONS,
        *(_section(verdict, rows) for verdict, rows in groups.items() if len(rows)),
        "## Misprints that we corrected",
        markdown_table(("Where", "Printed", "We use"), _MISPRINTS),
        "## Not tested",
        _UNTESTED,
    ]
    return "\n\n".join(parts) + "\n"
