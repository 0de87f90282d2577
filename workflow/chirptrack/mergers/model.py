"""A full waveform against conditioned data, in the frequency domain.

The data is turned by one waveform's phase and summed into cells, so that trying a nearby waveform takes LAL
only a few hundred frequencies (relative binning; Zackay, Dai and Venumadhav, arXiv:1806.08792).
"""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from chirptrack.conditioning.blocks import Conditioned
from chirptrack.physics import inspiral
from chirptrack.physics.full_waveforms import full_spectrum, ringdown_frequency

_CELLS = 192
_PROBE = 1e-6
_SKIRT = 4  # widths of the band-pass filter's edge, beyond which nothing is left of a signal


def spectrum_of(shape: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """IMRPhenomXAS at 1 Mpc. A `shape` is the log of the chirp mass, the mass ratio and the two spins."""
    return full_spectrum(frequency, np.exp(shape[0]), shape[1], (shape[2], shape[3]), "IMRPhenomXAS")


def duration_of(chirp_mass: float, low: float) -> float:
    """Seconds that are sure to hold a signal from a frequency up to its merger, whatever its spins."""
    return float(1.3 * inspiral.time_to_merger(low, chirp_mass) + 10 / low)


class Stretch:
    """The samples that hold one merger, at about a GPS `time`, and the bins of their FFT in the band."""

    def __init__(self, data: Conditioned, shape: np.ndarray, time: float) -> None:
        sampling, chirp_mass = data.sampling, float(np.exp(shape[0]))
        low, high = sampling.low - _SKIRT * sampling.edge, sampling.high + _SKIRT * sampling.edge
        after = 1 + 12 / low
        self.size = scipy.fft.next_fast_len(int((duration_of(chirp_mass, low) + after) * sampling.rate))
        self.first = int((time + after) * sampling.rate) - self.size
        frequency = sampling.frequencies(self.size)
        self.bins = slice(*np.searchsorted(frequency, [low, min(high, 4 * ringdown_frequency(chirp_mass))]))
        self.frequency, self._sampling = frequency[self.bins], sampling

    def _overlap(self, first: int, length: int) -> tuple[slice, slice]:
        """Where the stretch and a series from sample `first` meet, in the one and in the other."""
        start = max(self.first, first)
        stop = max(min(self.first + self.size, first + length), start)
        return slice(start - self.first, stop - self.first), slice(start - first, stop - first)

    def _delay(self, time: float) -> np.ndarray:
        sampling = self._sampling
        elapsed = time - self.first // sampling.rate - self.first % sampling.rate / sampling.rate
        return np.exp(-2j * np.pi * elapsed * (self.frequency - sampling.origin))

    def spectrum(self, data: Conditioned, time: float) -> np.ndarray:
        """The data's bins, whose noise has variance 1, with a GPS time as their zero."""
        samples, (own, theirs) = (
            np.zeros(self.size, np.complex64),
            self._overlap(data.first, len(data.samples)),
        )
        samples[own] = data.samples[theirs]
        return scipy.fft.fft(samples, norm="ortho", overwrite_x=True)[self.bins] * self._delay(time).conj()

    def response(self, data: Conditioned, time: float) -> np.ndarray:
        """What a strain spectrum of 1 per Hz, arriving at a GPS time, leaves in each bin."""
        offset, rate = int((time - data.start) * data.sampling.rate), data.sampling.rate
        gain = data.gain[max(offset - rate, 0) : max(offset + 1, 0)]
        level = np.sqrt(2 * rate / self.size) * (gain.mean() if len(gain) else 0.0)
        return level * data.sensitivity(data.block_of(np.array(offset)), self.frequency)

    def add(self, samples: np.ndarray, first: int, bins: np.ndarray, time: float, gain: np.ndarray) -> None:
        """Add what has these `bins` in a plain FFT, about a GPS time, to a series from sample `first`."""
        spectrum, (own, theirs) = np.zeros(self.size, complex), self._overlap(first, len(samples))
        spectrum[self.bins] = bins * self._delay(time)
        samples[theirs] += scipy.fft.ifft(spectrum)[own] * gain[theirs]


class Cells:
    """Detectors' data about one shape and its arrival `times`: `values` and `response` [detector, cell].

    A source whose `model` is m adds a multiple of m * `response` to the values, whose noise has variance 1.
    """

    def __init__(self, data: Sequence[Conditioned], shape: np.ndarray, times: np.ndarray) -> None:
        stretch = Stretch(data[0], shape, times[0])
        frequency = stretch.frequency
        turn = np.exp(-1j * np.angle(spectrum_of(shape, frequency)))
        weights = np.array([stretch.response(*pair) for pair in zip(data, times, strict=True)])
        weights *= frequency ** (-7 / 6) / max(weights.max(), 1e-300)
        terms = np.array([stretch.spectrum(*pair) for pair in zip(data, times, strict=True)]) * weights * turn
        starts = np.unique(
            np.searchsorted(frequency, np.geomspace(frequency[0], frequency[-1], _CELLS + 1)[:-1])
        )
        self.response = np.sqrt(np.add.reduceat(weights**2, starts, axis=1))
        self.values = np.add.reduceat(terms, starts, axis=1) / np.maximum(self.response, 1e-300)
        power = (weights**2).sum(axis=0) + 1e-30
        self.frequency = np.add.reduceat(power * frequency, starts) / np.add.reduceat(power, starts)
        own = spectrum_of(shape, self.frequency)
        self._undo = np.exp(-1j * np.angle(own)) * self.frequency ** (7 / 6) / np.abs(own).max()

    def model(self, shape: np.ndarray) -> np.ndarray:
        """A shape's spectrum in the cells, up to a constant."""
        return spectrum_of(shape, self.frequency) * self._undo

    def metric(self, shape: np.ndarray, below: float = np.inf) -> np.ndarray:
        """The share of power that steps in time, log mass, both spins and mass ratio lose, as a form.

        Only the cells `below` a frequency count.
        """
        weight = np.linalg.norm(self.response, axis=0) * (self.frequency < below)
        own = self.model(shape)
        steps = np.array([[1, 0, 0, 0], [0, 0, 1, 1], [0, 1, 0, 0]])
        changes = [(own - self.model(shape - _PROBE * step)) / _PROBE for step in steps]
        size = max(float(np.linalg.norm(own * weight)), 1e-300)
        slopes = np.array([-2j * np.pi * self.frequency * own, *changes]) * weight / size
        along = slopes @ (own * weight / size).conj()
        return (slopes @ slopes.conj().T - np.outer(along, along.conj())).real
