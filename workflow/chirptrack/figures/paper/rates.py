"""Figs. 12 and 13: limits on merger rates and on primordial black holes."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chirptrack.figures.lines import as_text, name_curve
from chirptrack.figures.style import CHIRP_MASS_LABEL, COLOURS, legend_above, new_figure, plain_log_ticks


def _draw_limit(panel: Axes, table: pd.DataFrame, x: str, y: str, **style: Any) -> None:
    """A limit, dotted where the signal outlasts the observing run and the formula flatters it."""
    fits = table[~table["outlasts_run"]]
    panel.plot(fits[x], fits[y], **style)
    if len(fits) < len(table):
        style |= {"linestyle": ":", "label": "Signal outlasts the run"}
        panel.plot(table[x], table[y], **style)
    panel.set(xscale="log", yscale="log")


def draw_merger_rates(table: pd.DataFrame) -> Figure:
    """Fig. 12."""
    figure, (panel,) = new_figure(size=(4.0, 3.1))
    _draw_limit(panel, table, "chirp_mass", "rate_limit_per_gpc3_yr", color=COLOURS[0])
    panel.set(xlabel=CHIRP_MASS_LABEL, ylabel=r"Limit on the merger rate [Gpc$^{-3}$ yr$^{-1}$]")
    plain_log_ticks(panel.xaxis)
    name_curve(panel, table)
    legend_above(figure)
    return figure


def draw_pbh_limits(table: pd.DataFrame) -> Figure:
    """Fig. 13."""
    figure, (panel,) = new_figure(size=(4.4, 3.4))
    equal, unequal = (table[table["binary"] == binary] for binary in ("equal", "unequal"))
    label = r"$f_\mathrm{PBH}$, for $m_1 = m_2$"
    _draw_limit(panel, equal, "mass2", "fraction_limit", color=COLOURS[0], label=label)
    label = rf"$\tilde f$, for $m_1 = {unequal['mass1'].iloc[0]:g}\,M_\odot$"
    _draw_limit(panel, unequal, "mass2", "fraction_limit", color=COLOURS[1], linestyle="--", label=label)
    panel.set(xlabel=r"Lighter mass $m_2$ [$M_\odot$]", ylabel="Limit on the fraction of dark matter")
    name_curve(panel, table)
    legend_above(figure, columns=2)
    return figure


def draw_pbh_scenarios(tables: list[pd.DataFrame], names: list[str]) -> Figure:
    """Fig. 13 for every scenario at once."""
    figure, (equal, unequal) = new_figure(2)
    for index, (name, table) in enumerate(zip(names, tables, strict=True)):
        for panel, binary in ((equal, "equal"), (unequal, "unequal")):
            style = {"color": COLOURS[index % len(COLOURS)], "label": as_text(name)}
            _draw_limit(panel, table[table["binary"] == binary], "mass2", "fraction_limit", **style)
    primary = tables[0].loc[tables[0]["binary"] == "unequal", "mass1"].iloc[0]
    equal.set(xlabel=r"Mass $m_1 = m_2$ [$M_\odot$]", ylabel=r"Limit on $f_\mathrm{PBH}$")
    unequal.set(
        xlabel=r"Lighter mass $m_2$ [$M_\odot$]",
        ylabel=rf"Limit on $\tilde f$, for $m_1 = {primary:g}\,M_\odot$",
    )
    plain_log_ticks(equal.xaxis)
    legend_above(figure)
    return figure
