"""Distances and volumes in an expanding universe (arXiv:2309.15808, App. A)."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from chirptrack.errors import InputError

# Shells run from 40 pc out to where hardly any star has yet formed.
_REDSHIFTS = np.geomspace(1e-8, 10, 1801)


@dataclass(frozen=True)
class Universe:
    """Matter, curvature, and dark energy with w = w0 + wa z / (1 + z). The defaults are the paper's."""

    hubble_constant: float = 70.4  # km/s/Mpc
    matter_density: float = 0.2726
    curvature_density: float = -0.0006
    dark_energy_w0: float = -1.0
    dark_energy_wa: float = 0.0


@dataclass(frozen=True, eq=False)
class Shells:
    """Rising redshifts, with the luminosity distance in Mpc and the whole sky's dV_c/dz in Gpc^3."""

    redshift: np.ndarray
    distance: np.ndarray
    volume_per_redshift: np.ndarray


@cache
def shells_of(universe: Universe) -> Shells:
    """The universe in thin shells, evenly spaced in the logarithm of redshift up to 10."""
    from astropy.cosmology import w0waCDM

    model = w0waCDM(
        H0=universe.hubble_constant,
        Om0=universe.matter_density,
        Ode0=1 - universe.matter_density - universe.curvature_density,
        w0=universe.dark_energy_w0,
        wa=universe.dark_energy_wa,
    )
    with np.errstate(invalid="ignore"):
        if not np.all(model.efunc(_REDSHIFTS) > 0):
            raise InputError(f"{universe} was never dense enough for a redshift of 10. Check the densities.")
    return Shells(
        _REDSHIFTS,
        model.luminosity_distance(_REDSHIFTS).to_value("Mpc"),
        4 * np.pi * model.differential_comoving_volume(_REDSHIFTS).to_value("Gpc3/sr"),
    )


def redshift_at(distance: np.ndarray) -> np.ndarray:
    """The redshift at luminosity distances in Mpc, in the paper's universe. It is NaN beyond 10."""
    shells = shells_of(Universe())
    return np.interp(distance, shells.distance, shells.redshift, right=np.nan)
