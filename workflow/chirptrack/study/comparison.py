"""One stage's tables from every scenario, in one table."""

import pandas as pd


def by_scenario(*, tables: list[pd.DataFrame], names: list[str]) -> pd.DataFrame:
    """The rows of each scenario's table, with its name in a first column."""
    return pd.concat(tables, keys=names, names=["scenario", None]).reset_index("scenario")
