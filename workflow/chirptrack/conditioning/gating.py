"""Find glitches in whitened data, and fade the data smoothly around them and around gaps."""

import numpy as np

from chirptrack.compiled import kernel

FADE = 16
"""The length of a fade, in baseband samples."""
_RINGING = 1e-3
# Gaussian noise of mean power 1 passes each bar in a stretch of that many samples under once in 10^8.
_LENGTHS, _BARS = (1, 4, 12), (24.0, 29.0, 45.0)
_AROUND = 24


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


@kernel
def loud_stretches(power: np.ndarray, level: float = 1.0) -> np.ndarray:
    """Rows of (first sample, index in `_LENGTHS`) for stretches that are too loud for noise at a level."""
    found, sums = [(0, 0) for _ in range(0)], np.zeros(max(len(power) - _LENGTHS[-1], 0), np.float32)
    summed = 0
    for kind in range(len(_LENGTHS)):
        for offset in range(summed, _LENGTHS[kind]):
            shifted = power[offset:]
            for index in range(len(sums)):
                sums[index] += shifted[index]
        summed, bar, above = _LENGTHS[kind], np.float32(_BARS[kind] * level), 0
        for index in range(len(sums)):
            above += sums[index] > bar
        for index in range(len(sums) if above else 0):
            if sums[index] > bar:
                found.append((index, kind))
    out = np.empty((len(found), 2), np.int64)
    for row in range(len(found)):
        out[row, 0], out[row, 1] = found[row]
    return out


@kernel
def find_glitches(power: np.ndarray, reach: int) -> np.ndarray:
    """Mark the samples to gate, given whitened power relative to the noise.

    The whitening filter rings for `reach` samples around a very loud glitch. Only the glitch's core
    is marked, since the ringing goes once the core is gated and the data is whitened again.
    A very loud inspiral is loud in every sample, so a glitch must also stand out from its surroundings.
    """
    marked = np.zeros(len(power), np.bool_)
    for first, kind in loud_stretches(power, 1.0):
        stop = first + _LENGTHS[kind]
        before = power[max(first - 2 * _AROUND, 0) : max(first - _AROUND // 2, 1)]
        after = power[min(stop + _AROUND // 2, len(power) - 1) : stop + 2 * _AROUND]
        steady = max(_middle(before), _middle(after))
        # Amplitudes add. In plain noise the median power is about ln 2, which leaves the bar where it is.
        bar = (np.sqrt(_BARS[kind]) + np.sqrt(_LENGTHS[kind] * max(steady - 1, 0.0))) ** 2
        if power[first:stop].sum() > bar:
            peak = first + np.argmax(power[first:stop])
            if power[peak] > _RINGING * power[max(peak - reach, 0) : peak + reach].max():
                marked[max(peak - 2, 0) : peak + 3] = True
    return marked


@kernel
def _middle(values: np.ndarray) -> float:
    """The median, by counting: the stretches are short."""
    for value in values:
        below = level = 0
        for other in values:
            below, level = below + (other < value), level + (other == value)
        if below <= len(values) // 2 < below + level:
            return value
    return 0.0
