"""The picture of a sky map."""

import numpy as np
from matplotlib.figure import Figure

from chirptrack.figures.style import GREY, new_figure
from chirptrack.sky.healpix import SQUARE_DEGREES, Pixels, pixel_area

_LEVELS = (0.5, 0.9)


def draw_sky_map(sky: Pixels, title: str = "") -> Figure:
    """The whole sky, east to the left, with the 50% and 90% regions outlined and the peak ringed."""
    figure, (panel,) = new_figure(size=(7.2, 4.4), subplot_kw={"projection": "mollweide"})
    across, up = np.linspace(-np.pi, np.pi, 721), np.linspace(-np.pi / 2, np.pi / 2, 361)
    x, y = np.meshgrid((across[1:] + across[:-1]) / 2, (up[1:] + up[:-1]) / 2)
    density = sky.probability / (pixel_area(sky.order) * SQUARE_DEGREES)
    shown = density[sky.row_at(np.pi - x, y)]
    mesh = panel.pcolormesh(across, up, shown, cmap="Blues", vmin=0, vmax=density.max(), rasterized=True)
    panel.contour(x, y, sky.credible_level(np.pi - x, y), _LEVELS, colors="black", linewidths=(0.3, 0.6))
    right_ascension, declination = sky.peak()
    panel.plot(np.pi - right_ascension, declination, "o", color="#D55E00", fillstyle="none", markersize=16)
    hours = np.arange(3, 24, 3)
    panel.set_xticks(np.pi - hours * np.pi / 12, [f"{hour} h" for hour in hours], color=GREY, fontsize=8)
    panel.set_yticks(np.radians([-60, -30, 0, 30, 60]))
    panel.set_axisbelow(False)
    panel.grid(True, color="#CCCCCC")
    areas = ", ".join(f"{level:.0%} in {float(f'{sky.area(level):.3g}'):g} deg²" for level in _LEVELS)
    panel.set_title(f"{title}\n{areas}".strip(), parse_math=False)
    figure.colorbar(mesh, orientation="horizontal", shrink=0.5, aspect=35, label="Probability per deg²")
    return figure
