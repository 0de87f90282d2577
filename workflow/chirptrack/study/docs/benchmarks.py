"""What the pages quote from `make bench`, whose tables are stored as it prints them."""

import pandas as pd

from chirptrack.io._spreadsheet import from_cell, map_text
from chirptrack.study.docs.results import Results
from chirptrack.study.docs.wording import MISSING, markdown_table

FOLDER = "benchmarks"


def _table(results: Results, name: str) -> pd.DataFrame:
    table = pd.read_csv(results.folder / FOLDER / f"{name}.csv", dtype=str, keep_default_na=False)
    return map_text(table, from_cell)


def benchmark(results: Results, name: str, *left_out: str) -> str:
    """A table, named by its section and its number there, as `threads-1`.

    Each of `left_out` is the heading of a column to leave out, or else begins a cell of such rows.
    """
    table = _table(results, name)
    starts = tuple(each for each in left_out if each not in table)
    kept = table[~table.map(lambda cell: cell.startswith(starts)).any(axis=1)]
    kept = kept.drop(columns=list(left_out), errors="ignore")
    return markdown_table(kept.columns, kept.to_numpy())


def benchmarked(results: Results, name: str, row: str, column: str) -> str:
    """One cell, in the row whose first cell is `row`."""
    table = _table(results, name)
    return next(iter(table.loc[table.iloc[:, 0] == row, column]), "") or MISSING


VALUES = (benchmark, benchmarked)
