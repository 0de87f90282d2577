"""Figs. 7 and 8: overlapping signals."""

import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from chirptrack.figures.points import draw_points, method_style, of_kind
from chirptrack.figures.style import (
    CHIRP_MASS_LABEL,
    COLOURS,
    LINE_STYLES,
    MARKERS,
    legend_above,
    new_figure,
    plain_log_ticks,
)


def draw_separation(table: pd.DataFrame) -> Figure:
    """Fig. 7."""
    figure, (peakmap, hough) = new_figure(2, size=(8.0, 3.5))
    peaks = of_kind(table, "peak").sort_values("power")
    squares: dict = {"s": 1.6, "marker": "s", "lw": 0, "cmap": "viridis_r", "norm": "log"}
    if peaks["power"].isna().all():  # the threshold was too high for any
        squares.update(vmin=1, vmax=10)
    dots = peakmap.scatter(peaks["time_s"], peaks["frequency_hz"], c=peaks["power"], **squares)
    plain_log_ticks(figure.colorbar(dots, label="Power over the noise").ax.yaxis)
    peakmap.set(xlabel="Time [s]", ylabel="Frequency [Hz]")
    peakmap.margins(0)
    peakmap.grid(False)

    pixels = of_kind(table, "pixel").pivot(
        index="chirp_mass", columns="frequency_hz", values="critical_ratio"
    )
    mesh = hough.pcolormesh(pixels.columns, pixels.index, pixels, vmin=0, cmap="Greys", rasterized=True)
    figure.colorbar(mesh, label="Critical ratio")
    marks = (("injection", "o", 9, COLOURS[0], "Injected"), ("candidate", "x", 4, COLOURS[1], "Candidate"))
    for kind, marker, size, colour, label in marks:
        rows = of_kind(table, kind)
        style: dict = {"color": colour, "markersize": size, "markerfacecolor": "none", "markeredgewidth": 0.9}
        hough.plot(rows["frequency_hz"], rows["chirp_mass"], marker, label=label, scalex=False, **style)
    hough.set(xlabel=r"Frequency at the start $f_0$ [Hz]", ylabel=CHIRP_MASS_LABEL)
    hough.set_xlim(pixels.columns.min(), pixels.columns.max())
    hough.grid(False)
    legend_above(figure)
    return figure


def draw_crowding(table: pd.DataFrame) -> Figure:
    """Fig. 8, and beside it the chance matches that were taken out."""
    figure, (net, chance) = new_figure(2, size=(7.6, 3.4), sharex=True)
    for (method, snr), rows in table.groupby(["method", "snr"], sort=False):
        levels = sorted(table.loc[table["method"] == method, "snr"].unique(), reverse=True)
        level = levels.index(snr)
        style = method_style(method)
        style.update(marker=MARKERS[level % len(MARKERS)], linewidth=1.1)
        faded = 0.75 * level / len(levels)
        style["color"] = tuple(part + faded * (1 - part) for part in to_rgb(style["color"]))
        style["linestyle"] = LINE_STYLES[level % len(LINE_STYLES)]
        draw_points(net, rows, "signals", "efficiency", label=f"{method}, SNR {snr:g}", **style)
        chance.plot(rows["signals"], rows["chance"], markersize=3.8, **style)
    for panel in (net, chance):
        panel.set(xscale="log", xlabel=r"Overlapping signals $N_\mathrm{inj}$")
        plain_log_ticks(panel.xaxis)
    net.set(ylabel="Fraction recovered, net of chance", ylim=(-0.03, 1.03))
    chance.set(ylabel="Fraction of decoys matched")
    legend_above(figure, columns=4)
    return figure
