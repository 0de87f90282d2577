"""The inspirals near some trial ones, as small changes of phase in their demodulated cells.

A step is a delay in seconds of the arrival at a pivot frequency, and a relative stretch of the time to
merger about that pivot. Unlike the merger time and the mass, these two are nearly uncorrelated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from chirptrack.coherent.demodulation import Cells, Chirps, demodulate_at, frequency_nodes
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.physics import inspiral
from chirptrack.search.plan import signal_power

_IGNORED_SHARE = 0.003  # of the squared SNR, at the slow start of a track where most of its samples are
_PROBE = 1e-4
_LONGEST_STRETCH = 0.3
_SIGNAL_POWER: WeakKeyDictionary[Conditioned, np.ndarray] = WeakKeyDictionary()


def snr_profile(data: Sequence[Conditioned]) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies across the band, and the share of an inspiral's squared SNR that lies below each."""
    sampling = data[0].sampling
    ends = sampling.low * (sampling.high / sampling.low) ** (np.arange(129) / 128)
    for one in data:
        if one not in _SIGNAL_POWER:
            _SIGNAL_POWER[one] = signal_power(one, ends).mean(axis=0)
    power = sum(_SIGNAL_POWER[one] for one in data)
    totals = np.cumsum(np.append(0, power * -np.diff(ends ** (-8 / 3))))
    return ends, totals / totals[-1]


def bent_phase(chirps: Chirps, frequency: np.ndarray, pivot: np.ndarray) -> np.ndarray:
    """The Fourier phase [chirp, frequency] less its tangent at each chirp's pivot."""
    phase, left = chirps.phase_and_time(pivot[:, None])
    return chirps.phase_and_time(frequency)[0] - phase + 2 * np.pi * left * (frequency - pivot[:, None])


def moved(
    chirps: Chirps, pivot: np.ndarray, delay: inspiral.Values, stretch: inspiral.Values, eta: inspiral.Values
) -> Chirps:
    """The chirps that pass their pivots `delay` seconds later, 1 + `stretch` times as slowly, with an eta."""
    slower = 1 + np.clip(stretch, -_LONGEST_STRETCH, _LONGEST_STRETCH)
    new = Chirps.of(chirps.chirp_mass * slower**-0.6, chirps.merger_time, eta)
    before, after = (each.phase_and_time(pivot[:, None])[1][:, 0] for each in (chirps, new))
    return Chirps(new.chirp_mass, chirps.merger_time + (delay + after - before), new.eta)


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """Cells, and the phase by which to turn them to try a nearby inspiral."""

    cells: Cells

    @classmethod
    def of(cls, data: Sequence[Conditioned], chirps: Chirps, count: int) -> "Neighbourhood":
        """Demodulate the part of each track that matters, in at least `count` cells: a power of two."""
        ends, shares = snr_profile(data)
        bottom, top = frequency_nodes(data[0], chirps, 1).T
        below, above = np.interp([bottom, top], ends, shares)
        start = np.interp(below + _IGNORED_SHARE * (above - below), shares, ends)
        bottom = np.where((start > bottom) & (start < top), start, bottom)
        # The phase within a cell is a cubic, whose error falls as the fourth power of the count.
        radians = np.abs(bent_phase(chirps, bottom[:, None], top)).max()
        count = max(count, 2 ** int(np.ceil(np.log2(1 + 2.5 * radians**0.25))))
        return cls(demodulate_at(data, chirps, 1 / np.linspace(1 / bottom, 1 / top, count + 1, axis=1)))

    @cached_property
    def weight(self) -> np.ndarray:
        """Each cell's share of the squared SNR. It is even for a track that has no data."""
        weight = self.cells.weight + 1e-12
        return weight / weight.sum(axis=1, keepdims=True)

    @cached_property
    def pivot(self) -> np.ndarray:
        """The mean frequency of each track's squared SNR."""
        return (self.weight * self.cells.frequency).sum(axis=1)

    @cached_property
    def _own_phase(self) -> np.ndarray:
        return bent_phase(self.cells.chirps, self.cells.frequency, self.pivot)

    def phase_at(self, stretch: inspiral.Values, eta: inspiral.Values) -> np.ndarray:
        """The phase [chirp, cell] that tries a stretch and an eta, with no delay."""
        chirps = self.cells.chirps
        other = Chirps.of(chirps.chirp_mass * (1 + stretch) ** -0.6, chirps.merger_time, eta)
        return bent_phase(other, self.cells.frequency, self.pivot) - self._own_phase

    @cached_property
    def slopes(self) -> np.ndarray:
        """The phase for a unit delay and a unit stretch, less its mean: [chirp, 2, cell]."""
        delay = 2 * np.pi * self.cells.frequency
        both = np.stack([delay, self.phase_at(_PROBE, self.cells.chirps.eta) / _PROBE], axis=1)
        return both - (both * self.weight[:, None]).sum(axis=2, keepdims=True)

    def metric(self, segments: int = 1) -> np.ndarray:
        """The share of power that steps lose, as a form [chirp, 2, 2], if each segment has its own phase."""
        slopes = self.slopes.reshape(len(self.slopes), 2, segments, -1)
        weight = self.weight.reshape(len(slopes), 1, segments, -1)
        means = (slopes * weight).sum(axis=3, keepdims=True) / weight.sum(axis=3, keepdims=True)
        apart = (slopes - means).reshape(self.slopes.shape)
        return (apart * self.weight[:, None]) @ apart.transpose(0, 2, 1) + self._within_cells

    @cached_property
    def _within_cells(self) -> np.ndarray:
        change = np.gradient(self.slopes, axis=2)
        form = (change * self.weight[:, None]) @ change.transpose(0, 2, 1) / 12
        # A track of no length still gets a form that can be inverted, and no step leaves the model.
        return form + np.diag([1e-14, 1 / _LONGEST_STRETCH**2])

    def cancel(self, phase: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The step [chirp, 2] that best undoes a phase [chirp, cell], and the phase that is then left."""
        pull = (self.slopes * self.weight[:, None]) @ phase[..., None]
        step = -np.linalg.solve(self.metric(), pull)
        left = phase + (step * self.slopes).sum(axis=1)
        return step[..., 0], left - (left * self.weight).sum(axis=1, keepdims=True)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """The standard deviation of values [chirp, cell], weighted by squared SNR."""
        mean = (values * self.weight).sum(axis=1, keepdims=True)
        return np.sqrt(((values - mean) ** 2 * self.weight).sum(axis=1))

    def moved(self, step: np.ndarray, eta: inspiral.Values = None) -> Chirps:
        """The chirps after a step [chirp, 2]."""
        chirps = self.cells.chirps
        return moved(chirps, self.pivot, step[:, 0], step[:, 1], chirps.eta if eta is None else eta)
