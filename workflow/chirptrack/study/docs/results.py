"""The tables of a finished study, by name."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from chirptrack.study.claims.claim import rows_with
from chirptrack.study.steps import read_table


@dataclass(frozen=True)
class Results:
    """A study's folder of results."""

    folder: Path

    def rows(self, name: str, scenario: str = "common", /, **where: object) -> pd.DataFrame:
        """The rows of a table whose named columns hold these values."""
        table = read_table(self.folder / scenario / "tables" / f"{name}.csv")
        return rows_with(table, **where) if where else table

    def row(self, name: str, scenario: str = "common", /, **where: object) -> pd.Series:
        """The first such row, which is all NaN if there is none."""
        rows = self.rows(name, scenario, **where)
        return rows.iloc[0] if len(rows) else pd.Series(np.nan, rows.columns)

    def claims(self) -> pd.DataFrame:
        """The ledger."""
        return read_table(self.folder / "claims.csv")
