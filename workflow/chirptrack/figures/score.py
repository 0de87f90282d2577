"""What a search found, missed and made up, among the sources that were there."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chirptrack.figures.points import draw_points, of_kind
from chirptrack.figures.style import COLOURS, GREY, legend_above, new_figure
from chirptrack.scoring.score import LOUD, bin_label

_MASS = r"Redshifted chirp mass [$M_\odot$]"
_AXES = {"snr": "Network SNR", "chirp_mass": _MASS, "redshift": "Redshift"}


def draw_score(table: pd.DataFrame) -> Figure:
    """Each source and false row, the errors of the fits, and the share found in each bin."""
    figure, panels = new_figure(3, 2, size=(10.2, 6.2))
    sources, false, bins = (of_kind(table, kind) for kind in ("source", "false", "bin"))
    found, missed = sources[sources["found"] == 1], sources[sources["found"] == 0]
    height = "snr" if sources["snr"].notna().any() else "distance"
    for rows, x, y, style in (
        (missed, "chirp_mass", height, {"color": GREY, "marker": ".", "alpha": 0.5, "label": "Missed"}),
        (found, "chirp_mass", height, {"color": COLOURS[0], "marker": "o", "ms": 3, "label": "Found"}),
        (false, "fitted_chirp_mass", "fitted_snr", {"color": COLOURS[1], "marker": "x", "label": "False"}),
    ):
        label, shown = f"{style['label']} ({len(rows)})", height == "snr" or rows is not false
        panels[0].plot(rows[x], rows[y].where(rows[y].gt(0) & shown), ls="none", **style | {"label": label})
    _log_axes(panels[0], _MASS, "Network SNR" if height == "snr" else "Distance [Mpc]")
    for panel, name, scale, label in (
        (panels[1], "chirp_mass", found["chirp_mass"], "Fractional error of the chirp mass"),
        (panels[2], "merger_time", 1, "Error of the merger time [s]"),
    ):
        error = (found[f"fitted_{name}"] - found[name]).abs() / scale
        panel.plot(found["chirp_mass"], error.where(error > 0), "o", ms=3, color=COLOURS[0])
        sigma = found[f"fitted_{name}_error"] / scale
        panel.plot(found["chirp_mass"], sigma, "_", color=COLOURS[4], label="The row's own sigma")
        _log_axes(panel, _MASS, label)
    for panel, (quantity, label) in zip(panels[3:], _AXES.items(), strict=True):
        rows = bins[bins["quantity"] == quantity]
        draw_points(panel, rows.assign(x=np.arange(len(rows))), "x", "fraction", color=COLOURS[0], marker="o")
        names = [bin_label(low, high) for low, high in zip(rows["low"], rows["high"], strict=True)]
        panel.set_xticks(range(len(rows)), names, rotation=45, ha="right", rotation_mode="anchor")
        for place, count in enumerate(rows["sources"]):
            panel.text(place, 1.06, f"{count:.0f}", ha="center", fontsize=8, color=GREY)
        among = "" if quantity == "snr" or height != "snr" else f" above SNR {LOUD:g}"
        panel.set(xlabel=label, ylabel=f"Fraction found{among}", ylim=(-0.04, 1.16))
        panel.set_title("Sources in each bin", fontsize=8, color=GREY)
    legend_above(figure)
    return figure


def _log_axes(panel: Axes, across: str, up: str) -> None:
    if any(np.isfinite(np.asarray(line.get_ydata(), float)).any() for line in panel.lines):
        panel.loglog()
    panel.set(xlabel=across, ylabel=up)
