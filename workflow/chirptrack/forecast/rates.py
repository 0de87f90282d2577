"""The volume searched, and the limit on merger rates if nothing is found (arXiv:2309.15808, Sec. VI A)."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from chirptrack.forecast.reach import PAPER_DETECTION, Detection, detection_probability, hough_reach
from chirptrack.physics.cosmology import Universe, shells_of
from chirptrack.physics.inspiral import Values
from chirptrack.physics.noise import NoiseCurve

Efficiency: TypeAlias = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""The chance of detection, given luminosity distances in Mpc and chirp masses in the detector's frame.

Both arrays have the same shape. It is asked out to a redshift of 10, so it must fall to zero far
away: take chance matches out of a measured efficiency.
"""


def formula_efficiency(
    curve: NoiseCurve, band: tuple[float, float], detection: Detection = PAPER_DETECTION
) -> Efficiency:
    """The efficiency that the formula for reach implies."""

    def efficiency(distance: np.ndarray, chirp_mass: np.ndarray) -> np.ndarray:
        return detection_probability(distance, hough_reach(curve, chirp_mass, *band, detection), detection)

    return efficiency


def volume_by_redshift(
    efficiency: Efficiency, chirp_mass: float, universe: Universe, *, redshift_masses: bool
) -> np.ndarray:
    """The integrand of Eq. 21 in each of the universe's shells, in Gpc^3 for a unit of log redshift."""
    shells = shells_of(universe)
    stretch = 1 + shells.redshift
    seen_mass = chirp_mass * (stretch if redshift_masses else np.ones_like(stretch))
    return efficiency(shells.distance, seen_mass) * shells.volume_per_redshift * shells.redshift / stretch


def volume_time(
    efficiency: Efficiency, chirp_masses: Values, years: float, universe: Universe, *, redshift_masses: bool
) -> np.ndarray:
    """<VT> in Gpc^3 yr for each chirp mass in the source's frame (Eq. 21)."""
    integrands = [
        volume_by_redshift(efficiency, chirp_mass, universe, redshift_masses=redshift_masses)
        for chirp_mass in np.atleast_1d(chirp_masses)
    ]
    return years * np.trapezoid(integrands, np.log(shells_of(universe).redshift))


def rate_limit(searched: Values, confidence: float = 0.95) -> Values:
    """The Poisson upper limit in Gpc^-3 yr^-1, for no detection in a <VT> (Eq. 20)."""
    return -np.log1p(-confidence) / searched
