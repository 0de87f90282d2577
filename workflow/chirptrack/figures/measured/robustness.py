"""Sensitivity and false alarms against each of a detector's faults, and in a crowd of signals."""

import pandas as pd
from matplotlib.figure import Figure

from chirptrack.figures.paper.overlaps import draw_crowding
from chirptrack.figures.points import draw_points, method_name, method_style
from chirptrack.figures.style import GREY, legend_above, new_figure

# Each fault's label, and its level in clean data.
_FAULTS = {
    "duty_cycle": ("Live fraction of the time", 1.0),
    "glitches": ("Glitches an hour", 0.0),
    "drift": ("Swing of the noise amplitude", 0.0),
    "lines": ("Lines in the band", 0.0),
}
_MEASURES = {
    "efficiency": "Fraction found",
    "snr_over_clean": "SNR needed, over clean",
    "alarms_over_stated": "False alarms, over stated",
}


def draw_robustness(table: pd.DataFrame) -> Figure:
    """A column for each fault, and a row for each measure of its harm."""
    width = len(_FAULTS)
    figure, panels = new_figure(width, len(_MEASURES), size=(9.0, 6.6), sharex="col", sharey="row")
    for column, (fault, (label, clean)) in enumerate(_FAULTS.items()):
        shown = table[table["fault"].isin(["none", fault])]
        shown = shown.assign(level=shown["level"].where(shown["fault"] == fault, clean)).sort_values("level")
        for measure, panel in zip(_MEASURES, panels[column::width], strict=True):
            for method in shown.loc[shown["fault"] == fault, "method"].unique():
                style = method_style(method) | {"linestyle": "-", "linewidth": 1}
                draw_points(
                    panel,
                    shown[shown["method"] == method],
                    "level",
                    measure,
                    label=method_name(method),
                    **style,
                )
            if measure != "efficiency":
                panel.axhline(1, color=GREY, linewidth=0.8, zorder=1)
        panels[column - width].set_xlabel(label)
    for label, panel in zip(_MEASURES.values(), panels[::width], strict=True):
        panel.set_ylabel(label)
    panels[0].invert_xaxis()
    panels[0].set_ylim(0, 1)
    if table["alarms_over_stated"].max() > 4:
        panels[-1].set_yscale("symlog", linthresh=2)
        panels[-1].yaxis.set_major_formatter("{x:g}")
    panels[-1].set_ylim(bottom=0)
    legend_above(figure)
    return figure


def draw_crowded_methods(table: pd.DataFrame) -> Figure:
    """Fig. 8 for every method, at the SNRs at which the most methods were tried."""
    methods = table.groupby("snr")["method"].transform("nunique")
    return draw_crowding(table[methods == methods.max()])
