"""Set each of the paper's numbers beside ours, and give the verdict."""

import pandas as pd

from chirptrack.study.claims import alerts, cost, measured, rates, sensitivity, warning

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
                "verdict": claim.verdict(*values),
                "why": claim.why,
            }
        )
    return pd.DataFrame(rows)
