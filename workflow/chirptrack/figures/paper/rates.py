"""Figs. 12 and 13: limits on merger rates and on primordial black holes."""

from statistics import median
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chirptrack.figures.lines import as_text, mark_quoted, name_curve
from chirptrack.figures.style import CHIRP_MASS_LABEL, COLOURS, legend_above, new_figure, plain_log_ticks
from chirptrack.study.paper import printed


def _draw_limit(panel: Axes, table: pd.DataFrame, x: str, y: str, **style: Any) -> None:
    """A limit, dotted where the signal outlasts the observing run and the formula flatters it."""
    fits = table[~table["outlasts_run"]]
    panel.plot(fits[x], fits[y], **style)
    if len(fits) < len(table):
        style |= {"linestyle": ":", "label": "Signal outlasts the run"}
        panel.plot(table[x], table[y], **style)
    panel.set(xscale="log", yscale="log")


def _survey(table: pd.DataFrame) -> str:
    confidence, years = table[["confidence", "observing_years"]].iloc[0]
    return f"{100 * confidence:g}% confidence, {years:g} yr of data"


def draw_merger_rates(table: pd.DataFrame) -> Figure:
    """Fig. 12."""
    figure, (panel,) = new_figure(size=(4.4, 3.6))
    _draw_limit(panel, table, "chirp_mass", "rate_limit_per_gpc3_yr", color=COLOURS[0], label=_survey(table))
    quoted = median(printed.LIGHTEST_IN_TABLE_I.values()), median(row[0] for row in printed.TABLE_I.values())
    mark_quoted(panel, *quoted, "The median of the paper's Table I, at its models' lightest mass")
    panel.set(xlabel=CHIRP_MASS_LABEL, ylabel=r"Limit on the merger rate [Gpc$^{-3}$ yr$^{-1}$]")
    plain_log_ticks(panel.xaxis)
    name_curve(panel, table)
    legend_above(figure, columns=1)
    return figure


def _draw_black_holes(tables: list[pd.DataFrame], labels: list[str]) -> Figure:
    figure, (equal, unequal) = new_figure(2, size=(7.4, 3.3))
    for index, (label, table) in enumerate(zip(labels, tables, strict=True)):
        for panel, binary in ((equal, "equal"), (unequal, "unequal")):
            style = {"color": COLOURS[index % len(COLOURS)], "label": label}
            _draw_limit(panel, table[table["binary"] == binary], "mass2", "fraction_limit", **style)
    mark_quoted(equal, list(printed.PBH_FRACTIONS), list(printed.PBH_FRACTIONS.values()))
    primary, suppression = tables[0].loc[tables[0]["binary"] == "unequal", ["mass1", "suppression"]].iloc[0]
    equal.set(
        xlabel=r"Mass $m_1 = m_2$ [$M_\odot$]",
        ylabel=rf"Limit on $f_\mathrm{{PBH}}$, for $f_\mathrm{{sup}} = {suppression:g}$",
    )
    unequal.set(
        xlabel=r"Lighter mass $m_2$ [$M_\odot$]",
        ylabel=rf"Limit on $\tilde f$, for $m_1 = {primary:g}\,M_\odot$",
    )
    plain_log_ticks(equal.xaxis)
    legend_above(figure)
    return figure


def draw_pbh_limits(table: pd.DataFrame) -> Figure:
    """Fig. 13."""
    figure = _draw_black_holes([table], [_survey(table)])
    name_curve(figure.axes[1], table)
    return figure


def draw_pbh_scenarios(tables: list[pd.DataFrame], names: list[str]) -> Figure:
    """Fig. 13 for every scenario at once."""
    return _draw_black_holes(tables, [as_text(name) for name in names])
