"""Set each of the paper's numbers beside ours, and give the verdict."""

import pandas as pd

from chirptrack.study.claims import alerts, cost, measured, rates, sensitivity, warning
from chirptrack.study.claims.claim import BETTER, NO, PAPER, UNKNOWN, YES

CLAIMS = (*sensitivity.CLAIMS, *cost.CLAIMS, *measured.CLAIMS, *warning.CLAIMS, *alerts.CLAIMS, *rates.CLAIMS)
TABLES = tuple(sorted({name for claim in CLAIMS for name in claim.table_names}))
"""What the workflow must make, for both scenarios, before the ledger."""


def ledger(*, published: dict[str, pd.DataFrame], physical: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One row for each claim, from each scenario's tables by name."""
    rows = []
    for claim in CLAIMS:
        values = claim.ours(published), claim.ours(physical)
        rows.append(
            {
                "claim": claim.claim,
                "where": claim.where,
                "paper": claim.paper,
                "published": values[0],
                "physical": values[1],
                "tolerance": claim.tolerance.label,
                "verdict": claim.standing(*values),
                "why": claim.why,
                "kind": claim.kind,
                "finding": claim.finding or claim.claim,
                "follows": claim.answer(values[0]),
                "holds_on_et_d": claim.answer(values[1]) if claim.on_et_d else None,
            }
        )
    return pd.DataFrame(rows)


def tally(claims: pd.DataFrame, question: str) -> dict[str, int]:
    """How many of the paper's findings give each answer in a column. Each counts as its worst row."""
    answers = (YES, BETTER, UNKNOWN, NO)
    asked = claims[claims["kind"] == PAPER].dropna(subset=question)
    worst = asked[question].map(answers.index).groupby(asked["finding"]).max()
    return {answer: int((worst == rank).sum()) for rank, answer in enumerate(answers)}
