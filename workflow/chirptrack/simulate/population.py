"""A realistic sky: merging neutron stars and black holes, out to where hardly any star has yet formed."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import expit

from chirptrack.physics import inspiral
from chirptrack.physics.cosmology import Universe, shells_of
from chirptrack.physics.spins import USUAL_SPINS
from chirptrack.simulate.injections import Injection, randomly_oriented

LOCAL_RATES = {"BNS": 250.0, "BBH": 22.0}
"""Mergers per Gpc^3 and year, within the ranges of the third LIGO-Virgo catalogue (arXiv:2111.03634)."""
_YEAR = 365.25 * 86400
_LIGHTEST_HOLE, _HEAVIEST_HOLE = 5.1, 87.0


def _star_formation(redshift: np.ndarray) -> np.ndarray:
    """The rate of star formation over today's (Madau and Dickinson, arXiv:1403.0007, Eq. 15)."""
    return (1 + redshift) ** 2.7 * (1 + 2.9**-5.6) / (1 + ((1 + redshift) / 2.9) ** 5.6)


def _draw(values: np.ndarray, density: np.ndarray, rng: np.random.Generator) -> float:
    below = cumulative_trapezoid(density, values, initial=0)
    return float(np.interp(rng.uniform(0, below[-1]), below, values))


def _onset(mass: np.ndarray) -> np.ndarray:
    """The share of black holes that is left near the lightest, which rises to 1 over 4.8 solar masses."""
    part = np.clip((mass - _LIGHTEST_HOLE) / 4.8, 1e-2, 1 - 1e-2)
    return expit((1 / (1 - part) - 1 / part).clip(-50, 50))


def _black_holes(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Masses and aligned spins, after the Power Law + Peak fit of arXiv:2111.03634."""
    mass = np.linspace(_LIGHTEST_HOLE, _HEAVIEST_HOLE, 400)
    power_law, peak = mass**-3.4, np.exp(-(((mass - 34) / 3.6) ** 2) / 2)
    heavier = _draw(mass, (0.96 * power_law / power_law.sum() + 0.04 * peak / peak.sum()) * _onset(mass), rng)
    mass = np.linspace(_LIGHTEST_HOLE, heavier, 100)
    lighter = _draw(mass, mass**1.1 * _onset(mass), rng)
    return np.array([heavier, lighter]), rng.beta(1.6, 4.1, 2) * rng.uniform(-1, 1, 2)


def _neutron_stars(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Masses as in the Galaxy's double neutron stars (arXiv:1603.02698), and aligned spins."""
    return np.sort(rng.normal(1.33, 0.09, 2))[::-1], USUAL_SPINS.neutron_star * rng.uniform(-1, 1, 2)


def draw_population(start: float, duration: float, low: float, rng: np.random.Generator) -> list[Injection]:
    """The binaries that merge in some seconds from a GPS time, as LAL's full waveforms from `low` Hz."""
    shells, sources = shells_of(Universe()), []
    # Time runs slow at the source, by 1 + z.
    density = _star_formation(shells.redshift) * shells.volume_per_redshift / (1 + shells.redshift)
    volume_time = np.trapezoid(density, shells.redshift) * duration / _YEAR
    for kind, bodies in (("BNS", _neutron_stars), ("BBH", _black_holes)):
        for _ in range(rng.poisson(LOCAL_RATES[kind] * volume_time)):
            redshift, (masses, spins) = _draw(shells.redshift, density, rng), bodies(rng)
            source = Injection(
                float(inspiral.chirp_mass_of(*masses) * (1 + redshift)),
                start + rng.uniform(0, duration),
                float(np.interp(redshift, shells.redshift, shells.distance)),
                low,
                mass_ratio=float(masses[1] / masses[0]),
                model="imr",
                spin1=float(spins[0]),
                spin2=float(spins[1]),
            )
            sources.append(randomly_oriented(source, rng))
    return sources
