"""Figs. 7 and 8: overlapping signals."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from chirptrack.figures.points import draw_points, method_name, method_style, of_kind, point_style
from chirptrack.figures.style import (
    CHIRP_MASS_LABEL,
    COLOURS,
    GREY,
    legend_above,
    new_figure,
    plain_log_ticks,
    series_style,
)
from chirptrack.study.paper import printed


def draw_separation(table: pd.DataFrame) -> Figure:
    """Fig. 7."""
    figure, (peakmap, hough) = new_figure(2, size=(8.0, 3.5))
    peaks = of_kind(table, "peak").sort_values("power")
    # A few loud peaks would otherwise stretch the scale, and leave the faint tracks the colour of noise.
    least, most = peaks["power"].quantile([0, 0.99]).fillna(pd.Series({0: 1, 0.99: 10}))
    squares: dict = {"s": 1.6, "marker": "s", "lw": 0, "vmin": least, "vmax": most}
    squares["cmap"] = ListedColormap(colormaps["Greys"](np.linspace(0.2, 1, 128)))
    dots = peakmap.scatter(
        peaks["time_s"], peaks["frequency_hz"], c=peaks["power"], rasterized=True, **squares
    )
    figure.colorbar(dots, label="Power of a peak over the noise's mean", extend="max")
    peakmap.set(xlabel="Time [s]", ylabel="Frequency [Hz]")
    peakmap.margins(0)
    peakmap.grid(False)

    pixels = of_kind(table, "pixel").pivot(
        index="chirp_mass", columns="frequency_hz", values="critical_ratio"
    )
    mesh = hough.pcolormesh(pixels.columns, pixels.index, pixels, vmin=0, cmap="Greys", rasterized=True)
    figure.colorbar(mesh, label="Critical ratio")
    marks = (("injection", "o", 9, COLOURS[0], "Injected"), ("candidate", "x", 5, COLOURS[4], "Candidate"))
    for kind, marker, size, colour, label in marks:
        rows = of_kind(table, kind)
        style: dict = {"color": colour, "markersize": size, "markerfacecolor": "none", "markeredgewidth": 1.2}
        hough.plot(rows["frequency_hz"], rows["chirp_mass"], marker, label=label, scalex=False, **style)
    hough.set(xlabel=r"Frequency at the start $f_0$ [Hz]", ylabel=CHIRP_MASS_LABEL)
    hough.set_xlim(pixels.columns.min(), pixels.columns.max())
    hough.grid(False)
    legend_above(figure)
    return figure


def draw_crowding(table: pd.DataFrame) -> Figure:
    """Fig. 8, and beside it the chance matches that were taken out."""
    figure, (net, chance) = new_figure(2, size=(7.6, 3.4), sharex=True)
    for index, (_, rows) in enumerate(table.groupby(["method", "snr"], sort=False)):
        style = point_style(index) | series_style(index) | {"linewidth": 1.1}
        if table["snr"].nunique() == 1:
            style |= method_style(rows["method"].iloc[0])
        label = f"{method_name(rows['method'].iloc[0])}, SNR {rows['snr'].iloc[0]:g}"
        draw_points(net, rows, "signals", "efficiency", label=label, **style)
        draw_points(chance, rows, "signals", "chance", **style)
    label = "Where the paper's efficiency falls"
    net.axvline(printed.SIGNALS_THAT_DEGRADE, color=GREY, linewidth=0.9, linestyle=":", label=label)
    for panel in (net, chance):
        panel.set(xscale="log", xlabel=r"Overlapping signals $N_\mathrm{inj}$")
        plain_log_ticks(panel.xaxis)
    net.set(ylabel="Fraction recovered, net of chance", ylim=(-0.03, 1.03))
    chance.set(ylabel="Fraction of decoys matched", ylim=(0, None))
    chance.set_title("White noise", loc="right", fontsize=8, color=GREY)
    legend_above(figure, columns=2)
    return figure
