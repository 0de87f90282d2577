"""Figs. 1 and 2: the chirps and how long they last."""

import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from chirptrack.figures.lines import coloured_line
from chirptrack.figures.style import new_figure, plain_log_ticks


def draw_chirps(table: pd.DataFrame) -> Figure:
    """Fig. 1."""
    figure, (panel,) = new_figure(size=(4.4, 3.2))
    scale = LogNorm(table["spin_up_hz_per_s"].min(), table["spin_up_hz_per_s"].max())
    for _, chirp in table.groupby("chirp_mass"):
        line = coloured_line(panel, chirp, "time_to_merger_s", "frequency_hz", "spin_up_hz_per_s", scale)
    masses = ", ".join(f"{mass:g}" for mass in sorted(set(table["chirp_mass"])))
    panel.set_title(rf"Left to right: $\mathcal{{M}}$ = {masses} $M_\odot$", fontsize=9)
    panel.set(xscale="log", yscale="log", xlabel="Time to merger [s]", ylabel="Frequency [Hz]")
    panel.invert_xaxis()
    plain_log_ticks(panel.yaxis)
    figure.colorbar(line, label=r"Spin-up $\dot f$ [Hz/s]")
    return figure


def draw_durations(table: pd.DataFrame) -> Figure:
    """Fig. 2."""
    figure, (panel,) = new_figure(size=(4.0, 3.2))
    hours = table.pivot(index="mass2", columns="mass1", values="t_obs_s") / 3600
    image = panel.pcolormesh(
        hours.columns, hours.index, hours, norm="log", shading="gouraud", rasterized=True
    )
    levels = LogLocator(subs=(1, 2, 5)).tick_values(hours.min(axis=None), hours.max(axis=None))
    contours = panel.contour(hours.columns, hours.index, hours, levels, colors="white", linewidths=0.7)
    panel.clabel(contours, fmt="%g h", fontsize=8)
    panel.set(xlabel=r"$m_1$ [$M_\odot$]", ylabel=r"$m_2$ [$M_\odot$]", aspect="equal")
    band = table.iloc[0]
    bar = figure.colorbar(image, label=f"Time from {band['low_hz']:g} to {band['high_hz']:g} Hz [h]")
    plain_log_ticks(bar.ax.yaxis)
    return figure
