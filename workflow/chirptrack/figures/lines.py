"""Pieces that the forecast figures share."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from chirptrack.figures.style import GREY


def coloured_line(
    panel: Axes, table: pd.DataFrame, x: str, y: str, colour: str, scale: Normalize
) -> LineCollection:
    """Draw two columns as a curve whose colour follows a third."""
    points = table[[x, y]].to_numpy(float)
    shades = table[colour].to_numpy(float)
    line = LineCollection(
        list(np.stack([points[:-1], points[1:]], axis=1)),
        array=(shades[:-1] + shades[1:]) / 2,
        norm=scale,
        linewidths=2.5,
        capstyle="round",
    )
    panel.plot(*points.T, linestyle="none")  # sets the limits, also on logarithmic axes
    panel.add_collection(line, autolim=False)
    return line


def as_text(name: object) -> str:
    """A user's name for something, which matplotlib must not read as mathematics."""
    return str(name).replace("$", r"\$")


def name_curve(panel: Axes, table: pd.DataFrame) -> None:
    """Say above a panel which noise curve its table rests on."""
    name = str(table["curve"].iloc[0]).replace("\\", "/").rpartition("/")[2]
    panel.set_title(f"noise: {as_text(name)}", loc="right", fontsize=8, color=GREY)
