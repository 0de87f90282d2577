"""The one style of every figure, and saving that gives the same bytes each time."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from chirptrack.io.atomic import atomic_path

# Okabe and Ito's palette, which survives the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
LINE_STYLES = ("-", "--", "-.", ":")
GREY = "#666666"
COLOUR_MAP = "viridis"
CHIRP_MASS_LABEL = r"Chirp mass $\mathcal{M}$ [$M_\odot$]"
PANEL_SIZE = (3.6, 3.0)  # inches: one column of a journal

_STYLE: Any = {
    "font.family": "STIXGeneral",  # ships with matplotlib, so every machine draws alike
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.7,
    "grid.color": "#E4E4E4",
    "grid.linewidth": 0.5,
    "image.cmap": COLOUR_MAP,
    "legend.fontsize": 8.5,
    "legend.title_fontsize": 8.5,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}
_NO_DATE: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def new_figure(
    columns: int = 1, rows: int = 1, *, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure in the shared style and its panels in reading order, lettered if there are several.

    `size` is the whole figure's, in inches. Other options go to `Figure.subplots`.
    """
    matplotlib.rcParams.update(_STYLE)
    figure = Figure(figsize=size or (PANEL_SIZE[0] * columns, PANEL_SIZE[1] * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    if len(panels) > 1:
        for index, panel in enumerate(panels):
            panel.set_title(f"({chr(ord('a') + index)})", loc="left")
    return figure, panels


def series_style(index: int) -> dict[str, Any]:
    """The colour and dashes of the index-th curve, so that curves differ in greyscale too."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": LINE_STYLES[index % len(LINE_STYLES)]}


def legend_above(figure: Figure, columns: int = 4, **options: Any) -> None:
    """One legend for all panels, above them, where it cannot hide data."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        options |= {"loc": "outside upper center", "ncols": columns}
        figure.legend(list(entries.values()), list(entries), **options)


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis of a decade or two as 1, 2, 5, 10 rather than in powers of ten."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def save_figure(figure: Figure, paths: Iterable[str | Path]) -> None:
    """Write the figure to each path, in the format of its suffix, whole or not at all."""
    for path in paths:
        kind = Path(path).suffix.lstrip(".").lower()
        with atomic_path(path) as temporary:
            figure.savefig(temporary, format=kind, metadata=_NO_DATE.get(kind))
        figure.set_layout_engine("none")  # laying it out again would cost as much as drawing it
