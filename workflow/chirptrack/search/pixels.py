"""One pixel of the Hough map, summed exactly: its critical ratio (Eq. 9) and its significance."""

import math
from dataclasses import dataclass, replace

import numpy as np

from chirptrack.compiled import kernel
from chirptrack.search.cells import CLIP
from chirptrack.search.peakmap import Peakmap

LARGEST_SKEWNESS = 1.0
"""A sum more skewed than this has too few cells to be called a track."""


@dataclass(frozen=True, eq=False)
class Pixel:
    """The track of a row that merges at a `step` of a peakmap, counted from the peakmap's first.

    `parts` is [3, detectors, bins]: the sum less its mean, its variance and its third cumulant.
    """

    peakmap: Peakmap
    row: int
    step: int
    parts: np.ndarray

    @classmethod
    def at(cls, peakmap: Peakmap, row: int, step: int) -> "Pixel":
        """Sum the cells that the peakmap holds now."""
        bounds, (variance, third) = step - peakmap.group.edges[row], peakmap.row_factors[:, row].tolist()
        parts = _sum_track(peakmap.cells, peakmap.weight, peakmap.noise, bounds, variance, third)
        return cls(peakmap, row, step, parts)

    def path(self) -> tuple[np.ndarray, np.ndarray]:
        """The bin and the step of each of the track's cells."""
        bounds = np.clip(self.step - self.peakmap.group.edges[self.row], 0, self.peakmap.steps)
        return np.repeat(np.arange(len(bounds) - 1), np.diff(bounds)), np.arange(bounds[0], bounds[-1])

    def by_step(self) -> "Pixel":
        """The same pixel with a part for each step of its `path`, in place of each bin."""
        peakmap, (bins, steps) = self.peakmap, self.path()
        weight, (mean, second, third) = (
            peakmap.weight[:, bins, steps].astype(float),
            peakmap.noise[:3, :, bins],
        )
        excess = weight * (np.minimum(peakmap.cells[:, bins, steps], CLIP) - mean)
        factors = peakmap.row_factors[:, self.row]
        parts = np.array([excess, weight**2 * second * factors[0], weight**3 * third * factors[1]])
        return replace(self, parts=parts)

    @property
    def chirp_mass(self) -> float:
        """In solar masses."""
        return float(self.peakmap.group.chirp_masses[self.row])

    @property
    def merger_time(self) -> float:
        """In GPS seconds. Rounding a track's edges down makes it half a step early, on average."""
        return (self.peakmap.first + self.step - 0.5) * self.peakmap.group.grid.hop

    def scores(self, bins: slice | np.ndarray = slice(None)) -> tuple[float, float]:
        """The critical ratio of some bins, and the Gaussian deviate that is as unlikely."""
        excess, variance, third = self.parts[:, :, bins].sum(axis=(1, 2)).tolist()
        if variance < 1e-100:
            return 0.0, 0.0
        ratio, skewness = excess / math.sqrt(variance), third / variance**1.5
        if skewness > LARGEST_SKEWNESS:
            return ratio, 0.0
        # The chance of a whole count or more is that of a smooth sum beyond half a count less.
        smooth = ratio - 0.5 * self.peakmap.group.law.counts_peaks / math.sqrt(variance)
        return ratio, gaussian_equivalent(smooth, skewness, self.peakmap.tail_shape)


def gaussian_equivalent(ratio: float, skewness: float, tail_shape: float) -> float:
    """The normal deviate with the same upper tail as a critical ratio.

    This is the saddlepoint approximation r* for the Tweedie distribution that has the sum's first four
    cumulants. `tail_shape`, kappa_4 kappa_2 / kappa_3^2, is 1 for a Poisson sum and 3/2 for a gamma.
    """
    if ratio < 0.5 or skewness < 1e-4:
        return ratio
    index = 1 / (2 - tail_shape)
    mean = index / skewness
    growth = math.log1p(ratio / mean)

    def box_cox(power: float) -> float:
        return math.expm1(power * growth) / power if abs(power) > 1e-9 else growth

    root = mean * math.sqrt(2 * (math.exp(growth) * box_cox(1 - index) - box_cox(2 - index)))
    wald = mean * box_cox(1 - index) * math.exp(index * growth / 2)
    return root + math.log(wald / root) / root


@kernel
def _sum_track(
    cells: np.ndarray,
    weight: np.ndarray,
    noise: np.ndarray,
    bounds: np.ndarray,
    variance: float,
    third: float,
) -> np.ndarray:
    parts = np.zeros((3, cells.shape[0], cells.shape[1]))
    for detector in range(cells.shape[0]):
        for row in range(cells.shape[1]):
            first, stop = max(bounds[row], 0), max(bounds[row + 1], 0)
            values, weights = cells[detector, row, first:stop], weight[detector, row, first:stop]
            mean, excess, squares, cubes = noise[0, detector, row], 0.0, 0.0, 0.0
            for step in range(len(values)):
                each, value = np.float64(weights[step]), np.float64(values[step])
                excess += each * ((value if value < CLIP else CLIP) - mean)
                squares += each * each
                cubes += each * each * each
            parts[0, detector, row] = excess
            parts[1, detector, row] = squares * noise[1, detector, row] * variance
            parts[2, detector, row] = cubes * noise[2, detector, row] * third
    return parts
