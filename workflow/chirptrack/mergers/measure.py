"""Measure a fitted merger in every bin of its band, and take it out of the data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft

from chirptrack.conditioning.blocks import Conditioned
from chirptrack.mergers.fit import Fit
from chirptrack.mergers.model import Stretch, spectrum_of
from chirptrack.mergers.network import Network

_PIECES = 8
_MISSED_POWER = 0.03  # that a waveform without precession or overtones may leave of a real source
_MOST_TERMS = 24


@dataclass(frozen=True, eq=False)
class Merger:
    """A fit, with half of its squared SNR as its `power`, in some independent `modes`.

    `powers` is each detector's alone, and is 0 for one without data. `scatter` is the chi-squared per degree
    of freedom of its pieces (Allen 2005), and `backwards` the power of the same wave reversed in time.
    `strain` [detector, bin] is its spectrum per Hz in the bins of its `stretch`, whose mean is `frequency`.
    """

    fit: Fit
    power: float
    modes: int
    powers: np.ndarray
    scatter: float
    backwards: float
    frequency: float
    bandwidth: float
    stretch: Stretch
    strain: np.ndarray

    @property
    def chirp_mass(self) -> float:
        """In solar masses."""
        return float(np.exp(self.fit.shape[0]))

    @property
    def trusted_power(self) -> float:
        """The power, weighted down if the pieces disagree, as PyCBC's is (Babak et al., arXiv:1208.3491)."""
        return self.power * float((1 + max(self.scatter - 0.7, 1) ** 3) / 2) ** (-1 / 3)

    @property
    def time(self) -> float:
        """The GPS time of the wave's peak, as a mean over the detectors by their power."""
        times = self.fit.times
        return float(times[0] + np.average(times - times[0], weights=self.powers + 1e-30))

    def add_whitened(self, data: Sequence[Conditioned], sign: int) -> None:
        """Add the merger to conditioned data, or take it out."""
        for one, strain, time in zip(data, self.strain, self.fit.times, strict=True):
            block = one.block_of((time - one.start) * one.sampling.rate)
            whitened = (
                strain * one.sensitivity(block, self.stretch.frequency) * np.sqrt(2 * one.sampling.rate)
            )
            self.stretch.add(one.samples, one.first, sign * whitened, time, one.gain)

    def add_strain(self, data: Sequence[Conditioned], waves: Sequence[np.ndarray]) -> None:
        """Add the merger to a series for each detector, as it is in `Conditioned.raw`."""
        for one, wave, strain, time in zip(data, waves, self.strain, self.fit.times, strict=True):
            passed = strain * one.sampling.passband(self.stretch.frequency) * one.sampling.rate
            self.stretch.add(wave, one.first, passed, time, np.broadcast_to(1.0, wave.shape))


def measure(data: Sequence[Conditioned], fit: Fit) -> Merger:
    """A fit's power, its tests and its strain."""
    network, stretch = Network(data), Stretch(data[0], fit.shape, fit.times[0])
    spectrum = spectrum_of(fit.shape, stretch.frequency)
    signal = spectrum * np.array([stretch.response(*pair) for pair in zip(data, fit.times, strict=True)])
    values = np.array([stretch.spectrum(*pair) for pair in zip(data, fit.times, strict=True)])
    norms = np.linalg.norm(signal, axis=1)
    unit = signal / np.maximum(norms, 1e-300)[:, None]
    matches = (unit.conj() * values).sum(axis=1)
    powers, density = np.abs(matches) ** 2, np.abs(unit) ** 2
    weight = powers @ density / max(powers.sum(), 1e-300)
    piece = np.minimum((np.cumsum(weight) - weight / 2) * _PIECES, _PIECES - 1).astype(np.intp)
    starts = np.flatnonzero(np.diff(piece, prepend=-1))
    due = np.add.reduceat(density, starts, axis=1)
    left = np.abs(np.add.reduceat(unit.conj() * values, starts, axis=1) - matches[:, None] * due) ** 2
    allowed = np.count_nonzero(norms) * (len(starts) - 1) + _MISSED_POWER * powers.sum()
    backwards = np.abs(scipy.fft.ifft(unit * values, 2 * stretch.size, norm="forward")) ** 2
    mean = weight @ stretch.frequency
    # A loud source shows what the model lacks, so its amplitude may change along the way.
    terms = int(min(np.sqrt(powers.max()) / 8, _MOST_TERMS))
    curves = np.polynomial.legendre.legvander(2 * np.cumsum(weight) - 1, terms)
    amplitudes = [
        np.linalg.solve((curves.T * each) @ curves + 1e-6 * np.eye(terms + 1), curves.T @ product)
        for each, product in zip(density, unit.conj() * values, strict=True)
    ]
    return Merger(
        fit,
        float(network.site_powers(matches, norms).sum()),
        network.modes(norms),
        powers,
        float((left / np.maximum(due, 1e-30)).sum() / max(allowed, 1e-30)),
        float(backwards.max(axis=1).sum()),
        float(mean),
        float(np.sqrt(weight @ (stretch.frequency - mean) ** 2)),
        stretch,
        spectrum * (np.array(amplitudes) @ curves.T) / np.where(norms > 0, norms, np.inf)[:, None],
    )
