"""Seeded Gaussian noise of any length, the same however it is read."""

import os
import re
import zlib
from collections.abc import Sequence

import numpy as np
import scipy.fft
from scipy.special import ndtr

from chirptrack.errors import InputError
from chirptrack.io.noise_curves import load_curve
from chirptrack.physics.detectors import standard_name
from chirptrack.physics.noise import NoiseCurve

_BLOCK_SECONDS = 1024
_FADE_SECONDS = 64


def load_curves(specs: str | Sequence[str], names: Sequence[str]) -> dict[str, NoiseCurve]:
    """Each detector's curve. A spec such as `CE=ce-40km` is for one, and a plain one is for the rest."""
    usual, own = "et-d", {}
    for spec in [specs] if isinstance(specs, str | os.PathLike) else specs:
        named = re.fullmatch(r"(\w+)=(.+)", str(spec))
        if not named or os.path.exists(spec):
            usual = spec
        elif standard_name(named[1]) in names:
            own[standard_name(named[1])] = named[2]
        else:
            raise InputError(f"--curve {spec} is for a detector that is not simulated. Add it to --detector.")
    loaded = {spec: load_curve(spec) for spec in dict.fromkeys(own.get(name, usual) for name in names)}
    return {name: loaded[own.get(name, usual)] for name in names}


class GaussianNoise:
    """Stationary noise from independent blocks, cross-faded at constant variance.

    The fade is so smooth that nothing of the seismic wall leaks into the band. Beyond the
    ends of the curve's table the level is held, never extrapolated.
    """

    def __init__(self, curve: NoiseCurve, sample_rate: float, seed: int, detector: str) -> None:
        self._length = round(_BLOCK_SECONDS * sample_rate)
        fade = round(_FADE_SECONDS * sample_rate)
        self._hop = self._length - fade
        self._rise = np.sin(np.pi / 2 * ndtr(np.linspace(-6.5, 6.5, fade)))
        frequency = scipy.fft.rfftfreq(self._length, 1 / sample_rate)
        level = curve.asd(np.clip(frequency, curve.frequencies[0], curve.frequencies[-1]))
        self._scale = level * np.sqrt(self._length * sample_rate / 4)
        self._seed = [seed, zlib.crc32(detector.encode())]
        self._recent: dict[int, np.ndarray] = {}

    def _block(self, index: int) -> np.ndarray:
        if index not in self._recent:
            rng = np.random.default_rng([*self._seed, index])
            spectrum = rng.standard_normal(2 * len(self._scale)).view(complex) * self._scale
            block = scipy.fft.irfft(spectrum, self._length)
            block[: len(self._rise)] *= self._rise
            block[-len(self._rise) :] *= self._rise[::-1]
            self._recent = {key: kept for key, kept in self._recent.items() if key == index - 1}
            self._recent[index] = block
        return self._recent[index]

    def samples(self, first: int, stop: int) -> np.ndarray:
        """The samples with indices from `first` (not negative) up to `stop`."""
        total = np.zeros(stop - first)
        fade = len(self._rise)
        for index in range(first // self._hop, (stop + fade) // self._hop + 1):
            offset = index * self._hop - fade
            low, high = max(first, offset), min(stop, offset + self._length)
            if low < high:
                total[low - first : high - first] += self._block(index)[low - offset : high - offset]
        return total
