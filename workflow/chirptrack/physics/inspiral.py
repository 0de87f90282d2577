"""The Newtonian inspiral (arXiv:2309.15808, Sec. II). Hz, seconds, solar masses and Mpc.

Every function takes numbers or arrays.
"""

from typing import Any, TypeAlias

import numpy as np

Values: TypeAlias = Any
"""A float or an array of floats."""

SPEED_OF_LIGHT = 299_792_458.0  # m/s
SOLAR_MASS_SECONDS = 4.925490947641267e-6  # G M_sun / c^3
MPC_SECONDS = 3.085677581491367e22 / SPEED_OF_LIGHT
BRAKING_INDEX = 11 / 3
RMS_ORIENTATION = 0.4
"""Root-mean-square amplitude in a right-angled interferometer, relative to overhead and face-on."""


def chirp_mass_of(mass1: Values, mass2: Values) -> Values:
    """The chirp mass of two component masses."""
    return (mass1 * mass2) ** 0.6 / (mass1 + mass2) ** 0.2


def symmetric_mass_ratio(mass_ratio: Values) -> Values:
    """m1 m2 / (m1 + m2)^2 for the ratio m2 / m1."""
    return mass_ratio / (1 + mass_ratio) ** 2


def mass_ratio_of(eta: Values) -> Values:
    """The lighter mass over the heavier, for a symmetric mass ratio."""
    difference = np.sqrt(np.maximum(1 - 4 * eta, 0.0))
    return (1 - difference) / (1 + difference)


def component_masses(chirp_mass: Values, mass_ratio: Values) -> tuple[Values, Values]:
    """The masses (m1, m2) with m2 / m1 = mass_ratio."""
    mass1 = chirp_mass * (1 + mass_ratio) ** 0.2 / mass_ratio**0.6
    return mass1, mass1 * mass_ratio


def chirp_constant(chirp_mass: Values) -> Values:
    """k in fdot = k f^(11/3), in s^(5/3) (Eq. 2)."""
    return 96 / 5 * np.pi ** (8 / 3) * (SOLAR_MASS_SECONDS * chirp_mass) ** (5 / 3)


def spin_up(frequency: Values, chirp_mass: Values) -> Values:
    """The rate of change of frequency in Hz/s (Eq. 1)."""
    return chirp_constant(chirp_mass) * frequency**BRAKING_INDEX


def time_to_merger(frequency: Values, chirp_mass: Values) -> Values:
    """Seconds left at a frequency (Eq. 4, with its sign corrected)."""
    return 3 / (8 * chirp_constant(chirp_mass)) * frequency ** (-8 / 3)


def frequency_before_merger(time_left: Values, chirp_mass: Values) -> Values:
    """The frequency with `time_left` seconds to go (Eq. 3)."""
    return (8 / 3 * chirp_constant(chirp_mass) * time_left) ** (-3 / 8)


def time_in_band(low: Values, high: Values, chirp_mass: Values) -> Values:
    """Seconds spent between two frequencies: the paper's T_obs."""
    return time_to_merger(low, chirp_mass) - time_to_merger(high, chirp_mass)


def drift_times_in_band(low: Values, high: Values, chirp_mass: Values) -> Values:
    """How many stretches of 1 / sqrt(fdot), over which a track drifts by a bin, lie in a band."""
    return 1.2 * (low ** (-5 / 6) - high ** (-5 / 6)) / np.sqrt(chirp_constant(chirp_mass))


def strain_amplitude(frequency: Values, chirp_mass: Values, distance: Values) -> Values:
    """h0, the amplitude of a face-on source at a luminosity distance in Mpc (Eq. 5)."""
    mass = SOLAR_MASS_SECONDS * chirp_mass
    return 4 * mass ** (5 / 3) * (np.pi * frequency) ** (2 / 3) / (distance * MPC_SECONDS)


def paper_fft_length(top_frequency: Values, chirp_mass: Values) -> Values:
    """The T_FFT in seconds over which the track drifts by half a bin (Eq. 8)."""
    return 1 / np.sqrt(2 * spin_up(top_frequency, chirp_mass))


def last_orbit_frequency(total_mass: Values) -> Values:
    """The wave's frequency at the innermost stable circular orbit, where an inspiral ends."""
    return 1 / (6**1.5 * np.pi * SOLAR_MASS_SECONDS * total_mass)
