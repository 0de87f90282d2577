"""Pieces that the figures of the injection campaigns share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from chirptrack.figures.style import COLOURS, MARKERS

_METHODS = {"paper": "The paper's method", "weighted": "Weighted search", "deep": "Deep search"}


def point_style(index: int) -> dict[str, Any]:
    """The colour and marker of the index-th set of points."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def method_style(method: object) -> dict[str, Any]:
    """The colour and marker that a method has in every figure."""
    if method not in _METHODS:  # the matched filter
        return {"color": "black", "marker": "D"}
    return point_style(list(_METHODS).index(str(method)))


def method_name(method: object) -> str:
    """A method in words, for a legend."""
    return _METHODS.get(str(method), str(method).capitalize())


def of_kind(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The rows of one kind."""
    return table[table["kind"] == kind]


def draw_points(panel: Axes, rows: pd.DataFrame, x: str, y: str, **style: Any) -> None:
    """Points with bars from the columns `Y_low` and `Y_high`, or else from `Y_error`."""
    if f"{y}_low" in rows:
        bars = np.maximum([rows[y] - rows[f"{y}_low"], rows[f"{y}_high"] - rows[y]], 0)
    else:
        bars = rows[f"{y}_error"].to_numpy()
    plain: dict[str, Any] = {"linestyle": "none", "elinewidth": 0.8, "markersize": 3.8}
    panel.errorbar(rows[x], rows[y], bars, **plain | style)
