"""A peakmap and its Hough map, reduced to a size that can be drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chirptrack.compiled import kernel
from chirptrack.search.peakmap import Peakmap
from chirptrack.search.scan import least_variance, map_blocks

_COLUMNS = 1200
_ROWS = 400


@dataclass(frozen=True, eq=False)
class Picture:
    """Images and the centres of their pixels, in GPS seconds, Hz and solar masses. NaN is no data."""

    times: np.ndarray
    frequencies: np.ndarray
    power: np.ndarray
    """[frequencies, times]: power over the noise. For `paper` it is that of the peaks alone."""
    merger_times: np.ndarray
    chirp_masses: np.ndarray
    critical_ratio: np.ndarray
    """[chirp_masses, merger_times]: the highest in each pixel."""


def take_picture(peakmaps: Sequence[Peakmap], threads: int = 1) -> Picture:
    """The peakmap with the shortest FFTs, and the Hough map of all."""
    return Picture(*peakmap_image(peakmaps[-1]), *hough_image(peakmaps, threads))


def peakmap_image(shown: Peakmap) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `times`, `frequencies` and `power` of a `Picture`."""
    grid = shown.group.grid
    power = shown.power * shown.cells if shown.group.law.counts_peaks else shown.power
    live = (shown.weight > 0).sum(axis=0)
    rows, columns = (
        _even_starts(size, most) for size, most in zip(live.shape, (_ROWS, _COLUMNS), strict=True)
    )
    total, count = (
        np.add.reduceat(np.add.reduceat(each, rows, axis=0), columns, axis=1)
        for each in ((power * (shown.weight > 0)).sum(axis=0), live)
    )
    times = (shown.first + _centres(columns)) * grid.hop
    frequencies = grid.frequencies[0] + _centres(rows) / grid.duration
    image = np.where(count > 0, total / np.maximum(count, 1), np.nan)
    return times, frequencies, image


def _even_starts(size: int, most: int) -> np.ndarray:
    return np.arange(0, size, -(-size // most))


def _centres(starts: np.ndarray) -> np.ndarray:
    return starts + (starts[1] - 1) / 2 if len(starts) > 1 else starts


def hough_image(peakmaps: Sequence[Peakmap], threads: int = 1) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `merger_times`, `chirp_masses` and `critical_ratio` of a `Picture`."""
    lightest, hop = peakmaps[0], peakmaps[0].group.grid.hop
    start = lightest.first * hop
    span = (lightest.steps + lightest.group.edges[0, 0]) * hop
    widest = max(peakmap.group.grid.hop * peakmap.group.strides.max() for peakmap in peakmaps)
    width = max(span / _COLUMNS, 1.001 * widest)
    masses = np.concatenate([peakmap.group.chirp_masses for peakmap in peakmaps])
    together = -(-len(masses) // _ROWS)
    image = np.full((-(-len(masses) // together), int(span / width) + 1), -1e9)
    row = 0
    for peakmap in peakmaps:
        for block in map_blocks(peakmap, threads):
            steps = peakmap.first + block.first + block.stride * np.arange(block.sums.shape[1])
            columns = np.clip((steps * peakmap.group.grid.hop - start) // width, 0, image.shape[1] - 1)
            rows = (row + block.row + np.arange(len(block.sums))) // together
            least = least_variance(peakmap)
            _keep_highest(
                block.sums, block.moments, block.spacing, least, rows, columns.astype(np.intp), image
            )
        row += len(peakmap.group.edges)
    centres = np.array([masses[first : first + together].mean() for first in range(0, len(masses), together)])
    return start + width * (np.arange(image.shape[1]) + 0.5), centres, np.where(image > -1e9, image, np.nan)


@kernel
def _keep_highest(
    sums: np.ndarray,
    moments: np.ndarray,
    spacing: int,
    least: float,
    rows: np.ndarray,
    columns: np.ndarray,
    image: np.ndarray,
) -> None:
    for row in range(len(sums)):
        mean, variance, target = moments[0, row], moments[1, row], image[rows[row]]
        for column in range(sums.shape[1]):
            node, part = column // spacing, column % spacing / spacing
            if min(variance[node], variance[node + 1]) > least:
                excess = sums[row, column] - mean[node] - part * (mean[node + 1] - mean[node])
                spread = np.sqrt(variance[node] + part * (variance[node + 1] - variance[node]))
                target[columns[column]] = max(target[columns[column]], excess / spread)
