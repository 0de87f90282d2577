"""The false-alarm rate of a merger: that of Gaussian noise, plus that of a glitch in one detector.

A merger is as brief as a glitch, and can look just like one. What a glitch cannot fake is the rest of the
network. So the second rate is that of time slides: how often the loudest detector rings alone, times the
chance that the others then show as much as they do.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc, ndtr

from chirptrack.conditioning.blocks import Conditioned
from chirptrack.mergers.measure import Merger
from chirptrack.mergers.model import Cells
from chirptrack.mergers.network import Network
from chirptrack.physics.spins import SpinPrior

_MASSES = 5
_REACHED = 0.5  # at most, of the noise's peaks, by a trigger or a track; counted in simulated noise
_FITTED = 3.0  # by which fitting the shape raises the chance of what the other detectors show
_LEAN = 1.5  # in SNR: how much better than its reverse a fitted wave matches a symmetric glitch


@dataclass(frozen=True, eq=False)
class MergerAlarms:
    """The size of a search in radians of phase: [mass, (time, mass, spin, mass ratio)], a second's worth.

    `lag` is the seconds by which each of the `sites` after the first may differ from it.
    """

    radians: np.ndarray
    sites: int
    lag: float

    @classmethod
    def of(cls, data: Sequence[Conditioned], masses: tuple[float, float], spins: SpinPrior) -> "MergerAlarms":
        """The alarms of a range of chirp masses, in noise like that where the most detectors are live."""
        live = np.sum([one.live[:: one.sampling.rate] for one in data], axis=0)
        best = np.flatnonzero(live == live.max())
        times, width = np.full(len(data), data[0].start + best[len(best) // 2]), np.log(masses[1] / masses[0])
        radians = []
        for place in (np.arange(_MASSES) + 0.5) / _MASSES:
            shape = np.array([np.log(masses[0]) + place * width, 0.6, 0, 0])
            # Each direction counts for the phase that those before it cannot undo.
            lengths = np.diag(np.linalg.cholesky(Cells(data, shape, times).metric(shape) + 1e-6 * np.eye(4)))
            radians.append(lengths * [1, width, 1.5 * spins.limits(np.exp(shape[0]), 0.6).mean(), 0.9])
        network = Network(data)
        return cls(np.array(radians), network.sites, network.lag)

    def gaussian_rate(self, power: float, modes: int) -> float:
        """Peaks of Gaussian noise a second with at least this power.

        A smooth field has sqrt(power / pi) separate trials in each radian of each direction (Adler and
        Taylor, Random Fields and Geometry, 2007).
        """
        by_time, *others = np.sqrt(max(power, 1.0) / np.pi) * self.radians.T
        trials = (
            by_time * np.prod(1 + np.array(others), axis=0) * (1 + self.lag * by_time) ** (self.sites - 1)
        )
        return float(_REACHED * trials.mean() * gammaincc(max(modes, 1), power))

    def glitch_chance(self, merger: Merger) -> float:
        """The chance that a glitch in the loudest detector is backed up as well as this merger is."""
        others = np.count_nonzero(merger.powers) - 1
        if others < 1:  # all that is left to go by is the wave's shape: it rises, and has the right pieces
            return float(ndtr(_LEAN + np.sqrt(2 * merger.backwards) - np.sqrt(2 * merger.trusted_power)))
        backing = merger.powers.sum() - merger.powers.max()
        lags = 1 + 4 * np.pi * merger.bandwidth * self.lag * np.sqrt(backing / np.pi)
        return float(min(_FITTED * lags ** min(self.sites - 1, others) * gammaincc(others, backing), 1.0))
