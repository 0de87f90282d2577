"""Find glitches in whitened data, and fade the data smoothly around them and around gaps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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
    A very loud inspiral is loud in every sample, so a glitch must also stand out from its surroundings.
    """
    marked = np.zeros(len(power), bool)
    loud = np.flatnonzero(power > GATE_POWER)
    if not len(loud):
        return marked
    stretches = np.pad(power, (0, -len(power) % reach), mode="edge").reshape(-1, reach)
    around = sliding_window_view(np.pad(np.median(stretches, axis=1), 4, mode="reflect"), 9)
    steady = np.median(around, axis=1)[loud // reach]
    # Amplitudes add. In plain noise the median power is ln 2, and the bar is GATE_POWER.
    bar = (np.sqrt(GATE_POWER) + np.sqrt(np.maximum(steady - 1, 0))) ** 2
    for index in loud[power[loud] > bar]:
        if power[index] > _RINGING * power[max(index - reach, 0) : index + reach].max():
            marked[max(index - 2, 0) : index + 3] = True
    return marked
