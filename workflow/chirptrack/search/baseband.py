"""Band-pass and decimate strain into a slow complex series that holds only the band.

Sample n of every baseband series is at GPS n / rate, so detectors, blocks and shards line up.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.special import ndtr

from chirptrack.io.strain import Strain, StrainSource

_UNIT = 16  # s. Pieces start and end on its multiples, and the band's origin is a multiple of its inverse.
_SIGMAS = 6.4  # the filter's Gaussian edges fall by 1e-10 over this many widths, in frequency and in time
_PIECE_SAMPLES = 2**16  # longer FFTs fall out of the cache


@dataclass(frozen=True)
class Sampling:
    """How a band is sampled: frequency f appears at f - `origin`, between 0 and `rate` Hz."""

    low: float
    high: float
    origin: float
    rate: int
    edge: float
    """The width in Hz of the band-pass filter's edges."""

    @classmethod
    def for_band(cls, low: float, high: float) -> "Sampling":
        """The slowest sampling that holds the band and the filter's edges."""
        skirt = min(0.12 * (high - low), 0.25 * low)
        origin = np.floor((low - skirt) * _UNIT) / _UNIT
        rate = scipy.fft.next_fast_len(int(np.ceil(high + skirt - origin)))
        return cls(low, high, float(origin), rate, skirt / _SIGMAS)

    @property
    def guard(self) -> float:
        """Seconds beside a gap that the filter spoils."""
        return _SIGMAS / (2 * np.pi * self.edge)

    def frequencies(self, length: int) -> np.ndarray:
        """The true frequency of each bin of an FFT of `length` samples."""
        return self.origin + np.arange(length) * (self.rate / length)

    def passband(self, frequency: np.ndarray) -> np.ndarray:
        """The filter's gain, which is 1/2 at the band's ends."""
        return ndtr((frequency - self.low) / self.edge) * ndtr((self.high - frequency) / self.edge)


def _whole_length(seconds: int, sample_rate: float) -> int:
    """A quick FFT length in seconds, of at least `seconds`, that spans a whole number of samples."""
    units = scipy.fft.next_fast_len(seconds // _UNIT, real=True) + np.arange(512)
    samples = units * _UNIT * sample_rate
    error = np.maximum(np.abs(samples - np.round(samples)), 1e-3)
    return int(units[np.argmin(error)]) * _UNIT


class BasebandReader:
    """Reads one detector at baseband. Reads should move forward in time, as only recent pieces are kept."""

    def __init__(self, source: StrainSource, sampling: Sampling) -> None:
        self._source, self._sampling = source, sampling
        self._pad = _UNIT * int(np.ceil(sampling.guard / _UNIT))
        seconds = max(_PIECE_SAMPLES / source.sample_rate, 16 * self._pad)
        self._hop = _UNIT * 2 ** int(np.ceil(np.log2(seconds / _UNIT))) - 2 * self._pad
        self._pieces: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._filters: dict[int, np.ndarray] = {}

    def read(self, first: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """The samples from index `first` up to `stop`, and which of them are good."""
        size = self._hop * self._sampling.rate
        indices = range(first // size, (stop - 1) // size + 1)
        self._pieces = {index: self._pieces.get(index) or self._piece(index) for index in indices}
        cuts = [slice(max(first - index * size, 0), stop - index * size) for index in indices]
        samples, good = (
            np.concatenate([values[cut] for values, cut in zip(part, cuts, strict=True)])
            for part in zip(*self._pieces.values(), strict=True)
        )
        return samples, good

    def _piece(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        rate, guard = self._sampling.rate, self._sampling.guard
        start = index * self._hop - self._pad
        samples, good = np.zeros(self._hop * rate, complex), np.zeros(self._hop * rate, bool)
        grids: dict[tuple[float, int], list[Strain]] = {}
        for strain in self._source.read(start, start + self._hop + 2 * self._pad):
            slack = 1.01 / strain.sample_rate  # a read may stop a sample short of what was asked for
            low = max(int(np.ceil((strain.start - slack + guard - start - self._pad) * rate)), 0)
            high = int(np.floor((strain.end + slack - guard - start - self._pad) * rate))
            if high > low:
                good[low:high] = True
                between = round((strain.start - start) * strain.sample_rate * 64) % 64
                grids.setdefault((strain.sample_rate, between), []).append(strain)
        for group in grids.values():
            samples += self._filtered(group, start)[self._pad * rate :][: len(samples)]
        return samples, good

    def _filtered(self, group: list[Strain], start: int) -> np.ndarray:
        """Filter stretches of strain that share one grid of sample times."""
        sampling, sample_rate = self._sampling, group[0].sample_rate
        seconds = _whole_length(self._hop + 2 * self._pad, sample_rate)
        length = round(seconds * sample_rate)
        lag = (group[0].start - start) * sample_rate
        lag -= np.floor(lag + 1e-2)
        if len(group[0].samples) == length:
            raw = group[0].samples
        else:
            raw = np.zeros(length)
            for strain in group:
                at = max(round((strain.start - start) * sample_rate - lag), 0)
                raw[at : at + len(strain.samples)] = strain.samples[: length - at]
        size, lowest = seconds * sampling.rate, round(sampling.origin * seconds)
        if size not in self._filters:
            self._filters[size] = sampling.passband(sampling.frequencies(size))
        spectrum = scipy.fft.rfft(raw)[lowest : lowest + size]
        spectrum *= self._filters[size][: len(spectrum)] * (size / length)
        if lag:
            spectrum *= np.exp(-2j * np.pi * lag / sample_rate * sampling.frequencies(size)[: len(spectrum)])
        return scipy.fft.ifft(spectrum, size, overwrite_x=True)
