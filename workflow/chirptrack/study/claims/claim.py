"""One number of the paper, how to compute ours, and when the two agree."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

REPRODUCED = "reproduced"
ONLY_AS_PUBLISHED = "reproduced only under the published assumptions"
NOT_REPRODUCED = "not reproduced"
UNDERSTATED = "understated by the paper"
ONLY_OTHERWISE = "reached only with other settings than the paper's"
NOT_COMPUTED = "not computed"
"""For a config that leaves out what a claim is about, such as one of the banks."""

# Whose statement a row is. Only the paper's get a verdict, and the others stand under these names.
PAPER, CHECK, IMPROVEMENT = "the paper's claims", "our own checks", "our better methods"

YES, BETTER, NO, UNKNOWN = "yes", "better", "no", "unknown"
"""Whether a value is the paper's. A `better` one differs, in the method's favour."""


@dataclass(frozen=True)
class Tolerance:
    """A test of our value against the paper's, and its name in the ledger."""

    label: str
    agrees: Callable[[float, float], bool]


def within_percent(percent: float) -> Tolerance:
    """Ours differs from the paper's by no more than this share of the paper's."""
    return Tolerance(f"{percent:g}%", lambda ours, paper: abs(ours - paper) <= abs(paper) * percent / 100)


def within_factor(factor: float) -> Tolerance:
    """Neither value is more than this many times the other."""
    return Tolerance(f"factor of {factor:g}", lambda ours, paper: paper / factor <= ours <= paper * factor)


# The paper's wording picks the tolerance, and our value has no say in it.
EXACT = Tolerance("exact", operator.eq)
PRINTED = within_percent(2)
ROUNDED = within_percent(10)
APPROXIMATE = within_percent(25)
TIMED = within_factor(2)
ORDER_OF_MAGNITUDE = within_factor(3)
AT_LEAST = Tolerance("at least", operator.ge)
AT_MOST = Tolerance("at most", operator.le)
ABOVE = Tolerance("above", operator.gt)
BELOW = Tolerance("below", operator.lt)


@dataclass(frozen=True)
class Claim:
    """A row of the ledger.

    `claim` names the quantity and its unit. `value` is given a scenario's `tables`, in order, and
    returns our number, or NaN if they do not hold it. `why` gives the method and any reason for a
    difference. It quotes none of our results, which would go stale, and marks a guess as one.

    `favours` is 1 if a larger value favours the method, and -1 if a smaller one does. Rows with the same
    `finding` count as one. A row that is not `on_et_d` is measured in white noise, as in the paper.
    """

    claim: str
    where: str
    paper: float
    tolerance: Tolerance
    tables: str | tuple[str, ...]
    value: Callable[..., float]
    why: str
    favours: int = 0
    finding: str = ""
    kind: str = PAPER
    on_et_d: bool = True

    @property
    def table_names(self) -> tuple[str, ...]:
        """The tables that `value` reads."""
        return (self.tables,) if isinstance(self.tables, str) else self.tables

    def ours(self, tables: Mapping[str, pd.DataFrame]) -> float:
        """Our value in one scenario."""
        return float(self.value(*(tables[name] for name in self.table_names)))

    def verdict(self, published: float, physical: float) -> str:
        """The verdict by the tolerance alone, with `physical` first. `standing` refines it."""
        if self.tolerance.agrees(physical, self.paper):
            return REPRODUCED
        if math.isnan(published) or math.isnan(physical):
            return NOT_COMPUTED
        return ONLY_AS_PUBLISHED if self.tolerance.agrees(published, self.paper) else NOT_REPRODUCED

    def answer(self, ours: float) -> str:
        """Whether one value of ours is the paper's."""
        if math.isnan(ours):
            return UNKNOWN
        if self.tolerance.agrees(ours, self.paper):
            return YES
        return BETTER if self.favours * (ours - self.paper) > 0 else NO

    def standing(self, published: float, physical: float) -> str:
        """The ledger's verdict. Only a number that follows from the paper's own settings is reproduced."""
        follows, holds = self.answer(published), self.answer(physical)
        if UNKNOWN in (follows, holds):
            return NOT_COMPUTED
        if self.kind != PAPER:
            return self.kind
        if follows == BETTER:
            return UNDERSTATED
        if follows == NO and holds != NO:
            return ONLY_OTHERWISE
        return self.verdict(published, physical)


def only(values: pd.Series) -> float:
    """The value of the one row that was selected, or NaN if there is none."""
    return float(values.item()) if len(values) else math.nan


def rows_with(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    """The rows whose named columns hold these values."""
    return table[np.all([table[column] == value for column, value in values.items()], axis=0)]


def read_off(table: pd.DataFrame, column: str, **at: float) -> float:
    """A column where one other takes a value, as a power law between rows and NaN beyond them."""
    ((along, value),) = at.items()
    known = table[[along, column]].dropna().astype(float).sort_values(along)
    if known.empty or not known[along].min() * (1 - 1e-9) <= value <= known[along].max() * (1 + 1e-9):
        return math.nan
    return float(np.exp(np.interp(np.log(value), np.log(known[along]), np.log(known[column]))))
