"""Find lines that wander too much for whitening to remove, and cut them out."""

from dataclasses import replace

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from chirptrack.compiled import kernel
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.conditioning.gating import runs_of

_HOT_POWER = 8.0
_NEIGHBOURS = 65
_PASSING_SIGNALS = 6
_STAY = 4  # runs, of which a line fills half where it turns


def find_lines(power: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Mark the bins of power [detectors, bins, steps] that are loud for longer than signals explain.

    `runs` is the most steps that a signal spends in each bin. Signals also cross the neighbouring bins.
    """
    hot, lingering = counts = _count_hot(power, _STAY * (np.minimum(runs, power.shape[2]) + 2))
    if not (lingering > 2 * (runs + 2)).any() and not (hot > _PASSING_SIGNALS * (runs + 2)).any():
        return np.zeros(hot.shape, bool)
    padded = np.pad(counts, ((0, 0), (0, 0), (_NEIGHBOURS // 2,) * 2), mode="reflect")
    usual, usual_stay = np.median(sliding_window_view(padded, _NEIGHBOURS, axis=2), axis=3)
    certain = (hot > 3 * usual + _PASSING_SIGNALS * (runs + 2)) | (
        lingering > 3 * usual_stay + 2 * (runs + 2)
    )
    raised = hot > 2 * usual + 4
    lines = np.zeros_like(certain)
    for detector in np.flatnonzero(certain.any(axis=1)):
        for first, stop in runs_of(raised[detector]):
            if certain[detector, first:stop].any():
                lines[detector, max(first - 1, 0) : stop + 1] = True
    return lines


@kernel
def _count_hot(power: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """How often each bin is loud and above its neighbours: in all, and at most within a span of steps."""
    counts, when = np.zeros((2, power.shape[0], power.shape[1])), np.empty(power.shape[2], np.int64)
    for detector in range(power.shape[0]):
        for row in range(power.shape[1]):
            values, total, oldest = power[detector, row], 0, 0
            for step in range(len(values)):
                if (
                    values[step] > _HOT_POWER
                    and values[step] >= power[detector, max(row - 3, 0) : row + 4, step].max()
                ):
                    when[total], total = step, total + 1
                    while when[oldest] <= step - spans[row]:
                        oldest += 1
                    counts[1, detector, row] = max(counts[1, detector, row], total - oldest)
            counts[0, detector, row] = total
    return counts


def notch(data: Conditioned, bands: np.ndarray) -> Conditioned:
    """The data without the frequencies in some rows of (low, high) Hz."""
    if not len(bands):
        return data
    sampling, size = data.sampling, data.inverse_asd.shape[1]
    frequency = sampling.frequencies(size)
    outside = (
        np.maximum(bands[:, :1] - frequency, frequency - bands[:, 1:]).min(axis=0) * size / sampling.rate
    )
    gain = np.sin(np.pi / 2 * np.clip((outside - 1) / 3, 0, 1)) ** 2
    spectrum = scipy.fft.fft(data.samples, scipy.fft.next_fast_len(len(data.samples) + size))
    spectrum *= np.interp(sampling.frequencies(len(spectrum)), frequency, gain)
    samples = scipy.fft.ifft(spectrum)[: len(data.samples)] * (data.live > 0)
    return replace(data, samples=samples, inverse_asd=data.inverse_asd * gain)
