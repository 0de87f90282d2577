"""Follow the noise's short-term variance in time and frequency, and divide it out.

Real noise has loud patches: scattered light, for one, fills tens of Hz for seconds. Any track that crosses
one stands out. A patch is measured by its quieter cells, which the thin track of an inspiral hardly moves.

A loud signal is scaled down too. So search the result, but subtract loud sources from the original.
"""

from dataclasses import replace

import numpy as np
import scipy.fft

from chirptrack.compiled import kernel
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.conditioning.whitening import cut_segments, squared_magnitude

_BINS_BELOW_BAND = 14  # sets the resolution, as the patches are narrowest at the bottom of the band
_QUANTILE = 0.35
# Steps and bins on each side of a patch's centre, and a bar for that quantile of its power. Gaussian noise
# passes the first two once in 10^4. The others leave room for a track that fills a third of the patch.
_PATCHES = ((2, 4, 1.15), (4, 4, 0.95), (3, 12, 0.85), (12, 6, 0.8))
_PASSES = 3


def steadied(data: Conditioned) -> Conditioned:
    """The data with its loud patches scaled down to the rest. Gaussian noise is left all but untouched."""
    sampling = data.sampling
    half = scipy.fft.next_fast_len(max(round(_BINS_BELOW_BAND * sampling.rate / sampling.low / 2), 24))
    # Used twice, on half-overlapping segments, this window adds up to 1.
    window = np.sin(np.pi * np.arange(2 * half) / (2 * half)).astype(np.float32)
    starts = np.arange(-half - data.first % half, len(data.samples), half)
    parts = np.ascontiguousarray(data.samples, np.complex64).view(np.float32)
    spectra = scipy.fft.fft(
        cut_segments(parts, starts, window.repeat(2)).view(np.complex64), overwrite_x=True
    )
    inside = slice(*np.searchsorted(sampling.frequencies(2 * half), [sampling.low, sampling.high]))
    power = squared_magnitude(spectra.ravel()).reshape(spectra.shape)[:, inside] / np.float32(half)
    variance = np.ones_like(power)
    for _ in range(_PASSES):
        more = np.ones_like(power)
        if not sum(_measure_patches(power, *patch, more) for patch in _PATCHES):
            break
        variance *= more
        power /= more
    steps = np.flatnonzero(variance.max(axis=1, initial=1) > 1)
    if not len(steps):
        return data
    beyond = ((0, 0), (inside.start, 2 * half - inside.stop))
    removed = scipy.fft.ifft(spectra[steps] * (1 - np.pad(variance[steps], beyond, "edge") ** -0.5)) * window
    change = np.zeros((len(starts) + 1, half), np.complex64)
    change[steps] += removed[:, :half]
    change[steps + 1] += removed[:, half:]
    samples = data.samples - change.ravel()[-starts[0] :][: len(data.samples)]
    return replace(data, samples=samples, calmed=np.pad(variance > 1, beyond, "edge"))


def calmed_cells(data: Conditioned, offsets: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Whether `steadied` scaled the data at each of some frequencies and sample offsets: [bins, steps]."""
    if data.calmed is None:
        return np.zeros((len(frequencies), len(offsets)), bool)
    length = data.calmed.shape[1]
    steps = np.round((offsets + data.first % (length // 2)) / (length // 2)).astype(int)
    bins = np.round((frequencies - data.sampling.origin) * length / data.sampling.rate).astype(int)
    return data.calmed.take(bins, axis=1, mode="clip").T.take(steps, axis=1, mode="clip")


@kernel
def _measure_patches(power: np.ndarray, steps: int, bins: int, bar: float, variance: np.ndarray) -> int:
    """Raise the variance in the middle of each patch whose quantile passes the bar, and count them.

    Large patches are tried at every few places. One at the band's or the data's end stands for that end too.
    """
    (rows, columns), length, width = power.shape, 2 * steps + 1, 2 * bins + 1
    hop, skip = max(steps // 2, 1), max(bins // 2, 1)
    above, found = np.zeros(columns, np.int32), 0
    for last in range(rows if width <= columns else 0):
        first, newest = last - length + 1, power[last]
        for column in range(columns):
            above[column] += newest[column] > np.float32(bar)
        if first < 0:
            continue
        total = above[: width - 1].sum()
        for left in range(columns - width + 1 if first % hop == 0 or last + 1 == rows else 0):
            total += above[left + width - 1]
            if total > (1 - _QUANTILE) * length * width and (left % skip == 0 or left + width == columns):
                patch = power[first : last + 1, left : left + width].flatten()
                rank = int(_QUANTILE * len(patch))
                level = np.partition(patch, rank)[rank] / -np.log(1 - _QUANTILE)
                middle = variance[
                    first + steps - hop if first else 0 : rows
                    if last + 1 == rows
                    else first + steps + hop + 1,
                    left + bins - skip if left else 0 : columns
                    if left + width == columns
                    else left + bins + skip + 1,
                ]
                middle[:] = np.maximum(middle, np.float32(level))
                found += 1
            total -= above[left]
        oldest = power[first]
        for column in range(columns):
            above[column] -= oldest[column] > np.float32(bar)
    return found
