"""The two pictures that a search leaves beside its candidates."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chirptrack.figures.style import COLOURS, new_figure, plain_log_ticks

if TYPE_CHECKING:
    from chirptrack.search.picture import Picture

_SIZE = (7.0, 3.8)
_MARKED_FAR = 1 / (30 * 86400)


def _new_picture() -> tuple[Figure, Axes]:
    """Fixed margins and plain text keep the drawing quicker than the search."""
    figure, (panel,) = new_figure(size=_SIZE)
    figure.set_layout_engine(None)
    figure.subplots_adjust(left=0.1, right=1.0, bottom=0.13, top=0.9)
    return figure, panel


def _time_axis(times: np.ndarray) -> tuple[int, float, str]:
    """A whole GPS second to count from, and a unit that suits the span."""
    span = times[-1] - times[0]
    unit, name = (86400.0, "days") if span > 4e5 else (3600.0, "hours") if span > 1e4 else (1.0, "s")
    return round(times[0]), unit, f"from GPS {round(times[0])} ({name})"


def draw_peakmap(picture: "Picture") -> Figure:
    """The whitened power against time and frequency. Missing data is left white."""
    figure, panel = _new_picture()
    origin, unit, label = _time_axis(picture.times)
    known = picture.power[np.isfinite(picture.power)]
    low, high = np.quantile(known, [0.02, 0.999]) if len(known) else (0.0, 1.0)
    mesh = panel.pcolormesh(
        (picture.times - origin) / unit,
        picture.frequencies,
        picture.power,
        vmin=low,
        vmax=high,
        rasterized=True,
    )
    figure.colorbar(mesh, ax=panel, label="Power over noise", extend="max")
    panel.set(xlabel=f"Time {label}", ylabel="Frequency (Hz)")
    panel.grid(False)
    return figure


def draw_hough_map(picture: "Picture", candidates: pd.DataFrame) -> Figure:
    """The critical ratio of every track, with rings on the significant candidates."""
    figure, panel = _new_picture()
    origin, unit, label = _time_axis(picture.merger_times)
    masses = picture.chirp_masses
    inner = np.sqrt(masses[1:] * masses[:-1])
    ends = masses[[0, -1]] ** 2 / inner[[0, -1]] if len(inner) else masses[0] * np.array([0.99, 1.01])
    step = picture.merger_times[1] - picture.merger_times[0]
    times = np.append(picture.merger_times, picture.merger_times[-1] + step) - step / 2
    top = np.clip(np.nanmax(picture.critical_ratio, initial=0), 6, 20)
    mesh = panel.pcolormesh(
        (times - origin) / unit,
        [ends[0], *inner, ends[1]],
        picture.critical_ratio,
        vmin=0,
        vmax=top,
        rasterized=True,
    )
    figure.colorbar(mesh, ax=panel, label="Critical ratio", extend="both")
    panel.set(
        xlabel=f"Merger time {label}",
        ylabel="Chirp mass (solar masses)",
        yscale="log" if ends[1] > 4 * ends[0] else "linear",
    )
    if panel.get_yscale() == "log":
        plain_log_ticks(panel.yaxis)
    panel.grid(False)
    marked = candidates[
        (candidates["far"] < _MARKED_FAR) & candidates["merger_time"].between(times[0], times[-1])
    ]
    if len(marked):
        panel.scatter(
            (marked["merger_time"] - origin) / unit,
            marked["chirp_mass"],
            s=130,
            facecolors="none",
            edgecolors=COLOURS[1],
            label="Rarer than one false alarm a month",
        )
        panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0))
    return figure
