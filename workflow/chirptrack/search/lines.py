"""Find lines that wander too much for whitening to remove, and cut them out."""

from dataclasses import replace

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from chirptrack.search.conditioning import Conditioned
from chirptrack.search.gating import runs_of

_HOT_POWER = 8.0
_NEIGHBOURS = 65
_PASSING_SIGNALS = 8


def find_lines(power: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Mark the bins of power [detectors, bins, steps] that are loud for longer than signals explain.

    `runs` is the most steps that a signal spends in each bin. Signals also cross the neighbouring bins.
    """
    hot = np.array([[np.count_nonzero(row > _HOT_POWER) for row in rows] for rows in power])
    padded = np.pad(hot, ((0, 0), (_NEIGHBOURS // 2,) * 2), mode="reflect")
    usual = np.median(sliding_window_view(padded, _NEIGHBOURS, axis=1), axis=2)
    certain, raised = hot > 3 * usual + _PASSING_SIGNALS * (runs + 2), hot > 2 * usual + 4
    lines = np.zeros_like(certain)
    for detector in np.flatnonzero(certain.any(axis=1)):
        for first, stop in runs_of(raised[detector]):
            if certain[detector, first:stop].any():
                lines[detector, max(first - 1, 0) : stop + 1] = True
    return lines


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
