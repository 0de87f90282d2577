"""Antenna patterns and delays of detectors on a turning Earth. Angles are in radians.

The geometry and the sidereal time come from LAL, which needs no Earth-orientation download.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from chirptrack.errors import InputError
from chirptrack.physics.inspiral import SPEED_OF_LIGHT, Values

EARTH_ROTATION = 7.292115855306589e-5  # rad/s
TRIANGLE = ("E1", "E2", "E3")
# No site is chosen yet for a right-angled ET or for Cosmic Explorer: they stand in for Virgo and Hanford.
LAL_PREFIX = {name: name for name in (*TRIANGLE, "H1", "L1", "V1", "K1")} | {"ET": "V1", "CE": "H1"}


@dataclass(frozen=True, eq=False)
class Detector:
    """An interferometer's Earth-fixed response tensor, and its position in light-seconds."""

    name: str
    tensor: np.ndarray
    position: np.ndarray

    def antenna_pattern(
        self, right_ascension: Values, declination: Values, polarization: Values, sidereal: Values
    ) -> tuple[Values, Values]:
        """The responses to the plus and cross polarisations at a Greenwich sidereal angle."""
        hour, declination = np.broadcast_arrays(sidereal - right_ascension, declination)
        sin_hour, cos_hour, sin_dec = np.sin(hour), np.cos(hour), np.sin(declination)
        west = np.stack([-sin_hour, -cos_hour, np.zeros_like(hour)], axis=-1)
        north = np.stack([-cos_hour * sin_dec, sin_hour * sin_dec, np.cos(declination)], axis=-1)
        along_west = west @ self.tensor
        plus = (along_west * west).sum(-1) - (north @ self.tensor * north).sum(-1)
        cross = 2 * (along_west * north).sum(-1)
        cosine, sine = np.cos(2 * polarization), np.sin(2 * polarization)
        return plus * cosine + cross * sine, cross * cosine - plus * sine

    def delay(self, right_ascension: Values, declination: Values, sidereal: Values) -> Values:
        """Seconds by which a wave reaches the detector after the Earth's centre."""
        hour = sidereal - right_ascension
        x, y, z = self.position
        return -(np.cos(declination) * (x * np.cos(hour) - y * np.sin(hour)) + z * np.sin(declination))

    def response(
        self,
        right_ascension: Values,
        declination: Values,
        polarization: Values,
        inclination: Values,
        sidereal: Values,
    ) -> Values:
        """The complex factor R in strain = Re(R h0 exp(i phase)), in LAL's conventions."""
        plus, cross = self.antenna_pattern(right_ascension, declination, polarization, sidereal)
        tilt = np.cos(inclination)
        return plus * (1 + tilt**2) / 2 - 1j * cross * tilt


@cache
def detector(name: str) -> Detector:
    """The detector with this prefix."""
    if name not in LAL_PREFIX:
        raise InputError(f"the geometry of detector {name!r} is unknown. Use one of {', '.join(LAL_PREFIX)}.")
    import lal

    site = lal.cached_detector_by_prefix[LAL_PREFIX[name]]
    return Detector(name, np.array(site.response, float), np.array(site.location) / SPEED_OF_LIGHT)


def sidereal_angle(gps: Values) -> Values:
    """Greenwich mean sidereal time, unwrapped. An array must not straddle a leap second."""
    import lal

    reference = float(np.ravel(gps)[0])
    return lal.GreenwichMeanSiderealTime(reference) % (2 * np.pi) + EARTH_ROTATION * (gps - reference)
