"""Find glitches in whitened data, and fade the data smoothly around them and around gaps."""

import numpy as np

GATE_POWER = 30.0
"""Gaussian noise exceeds this power, relative to its mean, in one sample of 10^13."""
FADE = 16
"""The length of a fade, in baseband samples."""
_RINGING = 1e-3


def runs_of(mask: np.ndarray) -> np.ndarray:
    """The [first, stop) indices of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def fade_in(good: np.ndarray, delay: int = 0) -> np.ndarray:
    """A window that is 0 where the data is bad and for `delay` samples beside it, and then rises to 1."""
    window = good.astype(np.float32)
    rise = np.concatenate([np.zeros(delay), np.sin(np.pi / 2 * (np.arange(FADE) + 0.5) / FADE) ** 2])
    for first, stop in runs_of(good):
        size = min(len(rise), stop - first)
        if first > 0:
            window[first : first + size] *= rise[:size]
        if stop < len(good):
            window[stop - size : stop] *= rise[:size][::-1]
    return window


def find_glitches(power: np.ndarray, reach: int) -> np.ndarray:
    """Mark the samples to gate, given whitened power relative to the noise.

    The whitening filter rings for `reach` samples around a very loud glitch. Only the glitch's core
    is marked, since the ringing goes once the core is gated and the data is whitened again.
    """
    marked = np.zeros(len(power), bool)
    for index in np.flatnonzero(power > GATE_POWER):
        if power[index] > _RINGING * power[max(index - reach, 0) : index + reach].max():
            marked[max(index - 2, 0) : index + 3] = True
    return marked
