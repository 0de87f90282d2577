"""Take sources out of the data, so that they neither hide others nor bias the noise estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from chirptrack.followup.demodulation import Chirps, carrier_nodes, demodulate, frequency_nodes
from chirptrack.physics.carrier import add_wave
from chirptrack.search.conditioning import Conditioned, condition_block, join, lay_blocks
from chirptrack.search.gating import runs_of

_CELLS = 256
_NODES = 1024
_KNOT_COST = 3.0  # the power that one more knot must explain; noise gives it 1
_SKIRT = 6  # widths of the band-pass filter's edge, beyond which it lets nothing through


@dataclass(frozen=True, eq=False)
class Source:
    """A chirp, and its complex amplitude [detector, knot] at some frequencies, in the units of `Cells`."""

    chirp: Chirps
    frequencies: np.ndarray
    amplitudes: np.ndarray


def fit_source(data: Sequence[Conditioned], chirp: Chirps) -> Source:
    """Fit the amplitude with as much freedom as the data calls for. That takes up the Earth's rotation."""
    cells = demodulate(data, chirp, _CELLS)
    amplitudes = [_smooth_fit(*pair) for pair in zip(cells.values[0], cells.response[0], strict=True)]
    return Source(chirp, cells.nodes[0], np.array(amplitudes))


def _smooth_fit(values: np.ndarray, response: np.ndarray) -> np.ndarray:
    """A piecewise-linear amplitude at the cells' ends."""
    scale = np.linalg.norm(response)
    ends = np.linspace(0, 1, len(values) + 1)
    best, best_score, misses = np.zeros(len(ends), complex), 0.0, 0
    if scale == 0:
        return best
    # Where there is no data to say otherwise, knots differ by no more than the amplitude itself.
    stiffness = 1 / max((np.abs(values) ** 2 - (response > 0)).sum(), 30.0)
    for knots in 2 ** np.arange(8) + 1:
        tents = np.maximum(
            1 - np.abs((ends[1:] + ends[:-1])[:, None] / 2 * (knots - 1) - np.arange(knots)), 0
        )
        design, steps = tents * (response / scale)[:, None], np.diff(np.eye(knots), axis=0)
        heights = np.linalg.solve(design.T @ design + stiffness * steps.T @ steps, design.T @ values)
        score = (np.abs(values) ** 2 - np.abs(values - design @ heights) ** 2).sum() - _KNOT_COST * (
            knots - 2
        )
        if score > best_score:
            best, best_score, misses = np.interp(ends, np.linspace(0, 1, knots), heights / scale), score, 0
        elif (misses := misses + 1) == 3:
            break
    return best


class _Memory:
    """Serves baseband strain from an array in which a gap is 0."""

    def __init__(self, first: int, raw: np.ndarray) -> None:
        self._first, self._raw = first, raw

    def read(self, first: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        out = np.zeros(stop - first, complex)
        held = self._raw[max(first - self._first, 0) : max(stop - self._first, 0)]
        out[max(self._first - first, 0) :][: len(held)] = held
        return out, out != 0


class Residual:
    """A window's `data`, less its `sources`."""

    def __init__(self, data: Sequence[Conditioned]) -> None:
        self._original = data
        self.data = [replace(one, samples=one.samples.copy()) for one in data]
        self.sources: list[Source] = []

    def remove(self, chirp: Chirps) -> None:
        """Fit a source and subtract it."""
        self.sources.append(fit_source(self.data, chirp))
        self._add_whitened(self.sources[-1], -1)

    def restore_oldest(self) -> Chirps:
        """Put the first of the sources back, so that it can be measured again with the others gone."""
        source = self.sources.pop(0)
        self._add_whitened(source, 1)
        return source.chirp

    def _add_whitened(self, source: Source, sign: int) -> None:
        for index, one in enumerate(self.data):
            nodes, (position, cycles, slope), amplitude = _wave(one, source, index)
            first, stop = np.clip([int(position[0]), int(position[-1]) + 1], 0, len(one.samples))
            amplitude *= (
                one.sensitivity(one.block_of(position), nodes) * sign / np.sqrt(2 * one.sampling.rate)
            )
            wave = np.zeros(stop - first, np.complex64)
            add_wave(wave, position - first, cycles, slope, amplitude)
            one.samples[first:stop] += wave * one.gain[first:stop]

    def whiten_again(self) -> None:
        """Subtract the sources from the strain itself, and estimate the noise without them."""
        for index, one in enumerate(self._original):
            if one.raw is None:
                continue
            sampling, segment = one.sampling, one.inverse_asd.shape[1]
            waves = np.zeros(
                scipy.fft.next_fast_len(len(one.raw) + int(sampling.guard * sampling.rate)), np.complex64
            )
            for source in self.sources:
                _, path, amplitude = _wave(one, source, index)
                add_wave(waves, *path, amplitude / 2)
            passband = sampling.passband(sampling.frequencies(len(waves))).astype(np.float32)
            waves = scipy.fft.ifft(scipy.fft.fft(waves) * passband)[: len(one.raw)]
            reader = _Memory(one.first, np.where(one.raw != 0, one.raw - waves, 0))
            spans = (one.first + runs_of(one.raw != 0)) / sampling.rate
            extents = lay_blocks(spans.tolist(), sampling.rate, segment)
            made = [condition_block(reader, one.detector, sampling, *each, segment)[0] for each in extents]
            blocks = [block for block in made if block is not None]
            if blocks:
                self.data[index] = join(blocks, one.first, one.first + len(one.samples))


def _wave(
    one: Conditioned, source: Source, index: int
) -> tuple[np.ndarray, tuple[np.ndarray, ...], np.ndarray]:
    """A source's frequencies, path and strain amplitude in one detector, out to the band's skirts."""
    sampling, skirt = one.sampling, _SKIRT * one.sampling.edge
    wider = replace(one, sampling=replace(sampling, low=sampling.low - skirt, high=sampling.high + skirt))
    nodes = frequency_nodes(wider, source.chirp, _NODES)
    path = tuple(each[0] for each in carrier_nodes(one, source.chirp, nodes))
    return (
        nodes[0],
        path,
        np.interp(nodes[0], source.frequencies, source.amplitudes[index]) * nodes[0] ** (2 / 3),
    )
