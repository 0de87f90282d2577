"""The peakmaps on which transforms are compared, and our transform of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.fft
from chirptrack.hough.tracks import Tracks, lay_tracks
from chirptrack.hough.transform import RunningSums, hough_transform
from chirptrack.physics import inspiral
from chirptrack.physics.noise import flat_curve
from chirptrack.simulate.injections import Injection
from chirptrack.simulate.source import SimulatedSource
from numpy.lib.stride_tricks import sliding_window_view

DAY = 86400.0
NOISE = flat_curve(1e-23)
PEAK_THRESHOLD = 2.5
_FFTS_AT_A_TIME = 512


@dataclass(frozen=True)
class Case:
    """A search at the paper's FFT length and grid of k. Time 0 is the middle of the first FFT."""

    chirp_mass: tuple[float, float]
    band: tuple[float, float]
    span: float

    def __str__(self) -> str:
        return "masses {:g}-{:g}, {:g}-{:g} Hz, {:g} d".format(*self.chirp_mass, *self.band, self.span / DAY)

    @cached_property
    def sample_rate(self) -> float:
        return float(2 ** np.ceil(np.log2(self.band[1] / 0.45)))

    @cached_property
    def hop(self) -> float:
        """Half of an FFT, in whole samples."""
        samples = inspiral.paper_fft_length(self.band[1], self.chirp_mass[1]) * self.sample_rate / 2
        return scipy.fft.next_fast_len(round(samples)) / self.sample_rate

    @property
    def steps(self) -> int:
        return int(self.span / self.hop)

    @cached_property
    def bins(self) -> np.ndarray:
        return np.arange(np.ceil(2 * self.hop * self.band[0]), 2 * self.hop * self.band[1]).astype(int)

    @cached_property
    def masses(self) -> np.ndarray:
        """Neighbouring values of k differ by as much as one bin does at the top of the band."""
        step = inspiral.BRAKING_INDEX * np.log1p(1 / (2 * self.hop * self.band[1])) * 3 / 5
        return np.geomspace(
            *self.chirp_mass, 1 + int(np.ceil(np.log(self.chirp_mass[1] / self.chirp_mass[0]) / step))
        )

    def tracks(self, **options: float) -> list[Tracks]:
        boundaries = (np.append(self.bins, self.bins[-1] + 1) - 0.5) / (2 * self.hop)
        return lay_tracks(
            self.masses, inspiral.time_to_merger(boundaries, self.masses[:, None]), self.hop, **options
        )

    def spectra(self, seed: int | None, signals: Sequence[Injection] = ()) -> np.ndarray:
        """Half-overlapped Hann FFTs [bins + 2, steps], in which the noise has unit power."""
        half = round(self.hop * self.sample_rate)
        window = np.sin(np.pi * np.arange(2 * half) / (2 * half)) ** 2
        window /= np.linalg.norm(window) * NOISE.asd(1.0) * np.sqrt(self.sample_rate / 2)
        source = SimulatedSource(
            "E1",
            NOISE,
            duration=self.span + 2 * self.hop,
            seed=seed,
            start=-self.hop,
            sample_rate=self.sample_rate,
            injections=signals,
        )
        out = np.empty((len(self.bins) + 2, self.steps), np.complex64)
        for first in range(0, self.steps, _FFTS_AT_A_TIME):
            stop = min(first + _FFTS_AT_A_TIME, self.steps)
            (piece,) = source.read((first - 1) * self.hop, stop * self.hop)
            segments = sliding_window_view(piece.samples, 2 * half)[::half]
            out[:, first:stop] = scipy.fft.rfft(segments * window)[:, self.bins[0] - 1 : self.bins[-1] + 2].T
        return out

    def noise_peaks(self) -> np.ndarray:
        """A peakmap of independent cells, which is quick to make and as dense as that of noise."""
        shape = (len(self.bins) + 2, self.steps)
        return select_peaks(np.random.default_rng(0).standard_exponential(shape, dtype=np.float32))

    def lasting(self, span: float) -> "Case":
        return replace(self, span=span)


CASES = (
    Case((1, 3), (5, 12), DAY),
    Case((0.1, 0.3), (5, 12), 7 * DAY),
    Case((0.001, 0.003), (60, 120), DAY),
)


def select_peaks(power: np.ndarray) -> np.ndarray:
    """The paper's peaks: local maxima above the threshold. The first and last bins are dropped."""
    inner = power[1:-1]
    return ((inner > PEAK_THRESHOLD) & (inner > power[:-2]) & (inner > power[2:])).view(np.uint8)


def merger_steps(tracks: Tracks, steps: int) -> tuple[int, int]:
    """The first step and the count of columns that hold every source that is ever in band during the data."""
    first = int(tracks.edges[:, -1].min())
    return first, -(-(steps + int(tracks.edges[:, 0].max()) - first) // tracks.stride)


def whole_map(cells: np.ndarray, groups: Sequence[Tracks], threads: int = 1) -> list[np.ndarray]:
    """Our map of each group of rows, running sums included."""
    sums = RunningSums.of(cells, threads=threads)
    return [
        hough_transform(sums, tracks, *merger_steps(tracks, cells.shape[1]), threads=threads)
        for tracks in groups
    ]
