"""Figs. 5, 6 and 14: the cost of a matched filter, and our search's speed-up over it."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from chirptrack.figures.lines import name_curve
from chirptrack.figures.style import (
    CHIRP_MASS_LABEL,
    COLOURS,
    GREY,
    MARKERS,
    legend_above,
    new_figure,
    series_style,
)

_FILTER_START = r"Start of the matched filter $f_\mathrm{min,MF}$ [Hz]"
_LOSS = "Filter's reach over the Hough's"
_EQUAL: dict[str, Any] = {"marker": "*", "markersize": 10, "color": "black", "linestyle": "none", "zorder": 4}


def _mark_banks(panel: Axes, rows: pd.DataFrame, x: str, colour: str, scale: Normalize) -> PathCollection:
    banks = rows[rows["has_bank"]]
    return panel.scatter(
        banks[x], banks["speed_up"], c=banks[colour], norm=scale, s=26, edgecolors="black", lw=0.4, zorder=3
    )


def _scale_over_banks(table: pd.DataFrame, column: str) -> Normalize:
    values = table.loc[table["has_bank"], column]
    return Normalize(values.min(), values.max()) if len(values) else Normalize(0, 1)


def draw_equal_sensitivity(table: pd.DataFrame) -> Figure:
    """Fig. 5. Dots are banks that were built; stars mark equal reach."""
    figure, (reach, speed) = new_figure(2, size=(7.6, 3.3), sharex=True)
    filtered = table.sort_values("filter_start_hz")
    reach.plot(
        filtered["filter_start_hz"], filtered["filter_reach_mpc"], color="black", label="Matched filter"
    )
    scale = _scale_over_banks(table, "sensitivity_loss")
    for index, (start, rows) in enumerate(table.groupby("search_start_hz")):
        style = series_style(index + 1)
        reach.axhline(rows["reach_mpc"].iloc[0], label=f"Hough from {start:g} Hz", **style)
        speed.plot(rows["filter_start_hz"], rows["speed_up"], **style)
        dots = _mark_banks(speed, rows, "filter_start_hz", "sensitivity_loss", scale)
    equal = table[table["equal_reach"]]
    reach.plot(equal["filter_start_hz"], equal["reach_mpc"], label="Equal reach", **_EQUAL)
    speed.plot(equal["filter_start_hz"], equal["speed_up"], **_EQUAL)
    mass = table["chirp_mass"].iloc[0]
    reach.set(
        xlabel=_FILTER_START, ylabel=rf"Reach for $\mathcal{{M}} = {mass:g}\,M_\odot$ [Mpc]", ylim=(0, None)
    )
    speed.set(xlabel=_FILTER_START, ylabel="Speed-up in CPU time", yscale="log")
    figure.colorbar(dots, label=_LOSS)
    name_curve(speed, table)
    legend_above(figure)
    return figure


def draw_speed_up(table: pd.DataFrame) -> Figure:
    """Fig. 6. Dots are banks that were built."""
    figure, (panel,) = new_figure(size=(4.6, 3.6))
    scale = _scale_over_banks(table, "filter_start_hz")
    for index, (mass, rows) in enumerate(table.groupby("chirp_mass")):
        panel.plot(rows["sensitivity_loss"], rows["speed_up"], label=f"{mass:g}", **series_style(index))
        dots = _mark_banks(panel, rows, "sensitivity_loss", "filter_start_hz", scale)
    panel.axvline(1, color=GREY, linewidth=0.8)
    start = table["search_start_hz"].iloc[0]
    panel.set(xlabel=_LOSS, ylabel=f"Speed-up of the Hough from {start:g} Hz", yscale="log")
    figure.colorbar(dots, label=_FILTER_START)
    name_curve(panel, table)
    legend_above(figure, columns=5, title=CHIRP_MASS_LABEL)
    return figure


def draw_templates(table: pd.DataFrame) -> Figure:
    """Fig. 14."""
    figure, (panel,) = new_figure(size=(4.0, 3.3))
    series = {"lattice_points": "Points in the lattice", "templates_placed": "Templates placed"}
    for index, (column, label) in enumerate(series.items()):
        if table[column].notna().any():
            starts = table["low_frequency_hz"]
            panel.plot(starts, table[column], label=label, color=COLOURS[index], marker=MARKERS[index])
    top = table["high_frequency_hz"].iloc[0]
    panel.set(xlabel=_FILTER_START, ylabel=f"Size of the bank up to {top:g} Hz", yscale="log")
    name_curve(panel, table)
    legend_above(figure)
    return figure
