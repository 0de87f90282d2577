"""What a network of detectors, each with its own site and noise, sees of sources all over the sky."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from chirptrack.physics.detectors import EARTH_ROTATION, detector
from chirptrack.physics.inspiral import strain_amplitude
from chirptrack.physics.noise import NoiseCurve
from chirptrack.physics.post_newtonian import seconds_left

_FREQUENCIES = 128
_SOURCES_AT_ONCE = 500  # to bound the memory


def isotropic_angles(count: int, rng: np.random.Generator) -> np.ndarray:
    """Rows of right ascension, declination, polarisation and inclination."""
    ascension, height, polarization, tilt = rng.uniform(-1, 1, (count, 4)).T
    return np.column_stack([np.pi * ascension, np.arcsin(height), np.pi * polarization, np.arccos(tilt)])


@dataclass(frozen=True, eq=False)
class Network:
    """Each detector's name, and the noise that it would have with right-angled arms."""

    curves: Mapping[str, NoiseCurve]

    def inverse_noise(self, name: str, frequency: np.ndarray) -> np.ndarray:
        """1 / S(f) in one detector, which sees nothing beyond the ends of its curve."""
        curve = self.curves[name]
        covered = np.clip(frequency, *curve.frequencies[[0, -1]])
        return np.where(np.isclose(covered, frequency), 1 / curve.psd(covered), 0.0)

    def combined_curve(self) -> NoiseCurve:
        """The noise of one right-angled detector that has the network's mean squared SNR over the sky."""
        rows = reduce(np.union1d, [curve.frequencies for curve in self.curves.values()])
        starts = [0.999 * curve.frequencies[0] for curve in self.curves.values()]  # keeps each step sharp
        frequencies = np.union1d(rows, starts)
        # Twice the tensor's square is sin^2 of the angle between the arms.
        total = sum(
            2 * np.sum(detector(name).tensor ** 2) * self.inverse_noise(name, frequencies)
            for name in self.curves
        )
        seen = np.asarray(total) > 0
        return NoiseCurve(" + ".join(self.curves), frequencies[seen], np.asarray(total)[seen] ** -0.5)

    def growing_snr(
        self, chirp_mass: float, band: tuple[float, float], angles: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Seconds to merger along the band, and [source, time] the optimal SNR by then, at 1 Mpc.

        The masses are equal, and the Earth turns so that the sidereal angle is zero at the merger.
        """
        frequency = np.geomspace(*band, _FREQUENCIES)
        left = seconds_left(frequency, chirp_mass)
        rate = np.zeros((len(angles), _FREQUENCIES))
        for name in self.curves:
            weight = strain_amplitude(frequency, chirp_mass, 1.0) ** 2 * self.inverse_noise(name, frequency)
            for first in range(0, len(angles), _SOURCES_AT_ONCE):
                some = slice(first, first + _SOURCES_AT_ONCE)
                ascension, declination, polarization, tilt = angles[some].T[:, :, None]
                seen = detector(name).response(
                    ascension, declination, polarization, tilt, -EARTH_ROTATION * left
                )
                rate[some] += weight * np.abs(seen) ** 2
        steps = (rate[:, 1:] + rate[:, :-1]) / 2 * -np.diff(left)
        return left, np.sqrt(np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0))))
