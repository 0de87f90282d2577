"""The ideal matched filter's threshold and reach (arXiv:2309.15808, Sec. IV B)."""

import numpy as np
from scipy.special import chndtrinc

from chirptrack.forecast.reach import inverse_noise_moment
from chirptrack.physics.inspiral import MPC_SECONDS, RMS_ORIENTATION, SOLAR_MASS_SECONDS, Values
from chirptrack.physics.noise import NoiseCurve

PAPER_FALSE_ALARM_PROBABILITY = 1e-15


def power_threshold(false_alarm_probability: float) -> float:
    """S_thr, the normalised power that noise exceeds with this probability (Eq. 13)."""
    return -float(np.log(false_alarm_probability))


def minimum_snr_squared(false_alarm_probability: float, confidence: float) -> float:
    """lambda_min, the squared SNR that passes S_thr with this confidence (Eq. 14)."""
    # Twice the power is a non-central chi-squared with two degrees of freedom.
    return float(chndtrinc(2 * power_threshold(false_alarm_probability), 2, 1 - confidence))


def filter_reach(curve: NoiseCurve, chirp_mass: Values, low: Values, high: Values, snr: float) -> Values:
    """Mpc at which a source of root-mean-square orientation has this SNR in a band (Eqs. 10 and 11)."""
    spectrum = 5 / 24 * RMS_ORIENTATION**2 * np.pi ** (-4 / 3) * (SOLAR_MASS_SECONDS * chirp_mass) ** (5 / 3)
    return np.sqrt(4 * spectrum * inverse_noise_moment(curve, -7 / 3, low, high)) / (snr * MPC_SECONDS)


def filter_amplitude(curve: NoiseCurve, chirp_mass: Values, low: Values, high: Values, snr: float) -> Values:
    """The least h0 that the filter finds (Eq. 16). Unlike a chirp's, this h0 is the same across the band."""
    mass_part = (SOLAR_MASS_SECONDS * chirp_mass) ** (5 / 3)
    return snr * np.sqrt(120 * np.pi ** (8 / 3) * mass_part / inverse_noise_moment(curve, -11 / 3, low, high))
