"""Sensitivity and false alarms against each of a detector's faults."""

import pandas as pd
from matplotlib.figure import Figure

from chirptrack.figures.points import draw_points, method_style
from chirptrack.figures.style import GREY, legend_above, new_figure

# Each fault's label, and its level in clean data.
_FAULTS = {
    "duty_cycle": ("Duty cycle", 1.0),
    "glitches": ("Glitches an hour", 0.0),
    "drift": ("Swing of the noise amplitude", 0.0),
    "lines": ("Lines in the band", 0.0),
}


def draw_robustness(table: pd.DataFrame) -> Figure:
    """The SNR needed above, and the false alarms below."""
    figure, panels = new_figure(len(_FAULTS), 2, size=(9.0, 4.9), sharex="col", sharey="row")
    top, bottom = panels[: len(_FAULTS)], panels[len(_FAULTS) :]
    for (fault, (label, clean)), needed, alarms in zip(_FAULTS.items(), top, bottom, strict=True):
        shown = table[table["fault"].isin(["none", fault])]
        shown = shown.assign(level=shown["level"].where(shown["fault"] == fault, clean)).sort_values("level")
        for method in table["method"].unique():
            rows, style = shown[shown["method"] == method], method_style(method) | {"linestyle": "-", "lw": 1}
            draw_points(needed, rows, "level", "snr_over_clean", label=method, **style)
            draw_points(alarms, rows, "level", "alarms_over_stated", **style)
        for panel in (needed, alarms):
            panel.axhline(1, color=GREY, linewidth=0.8, zorder=1)
        alarms.set_xlabel(label)
    top[0].invert_xaxis()
    top[0].set_ylabel("SNR needed, over clean data's")
    bottom[0].set(ylabel="False alarms, over those stated", ylim=(0, None))
    if table["alarms_over_stated"].max() > 4:
        bottom[0].set_yscale("symlog", linthresh=2)
    legend_above(figure)
    return figure
