"""The forecast for one noise curve, mass and band."""

import math
from typing import Any

from chirptrack.errors import InputError
from chirptrack.forecast.bands import best_band
from chirptrack.forecast.matched_filter import (
    PAPER_FALSE_ALARM_PROBABILITY,
    filter_reach,
    minimum_snr_squared,
)
from chirptrack.forecast.reach import PAPER_DETECTION, hough_reach
from chirptrack.physics.inspiral import (
    component_masses,
    last_orbit_frequency,
    paper_fft_length,
    time_in_band,
    time_to_merger,
)
from chirptrack.physics.noise import NoiseCurve

_CHIRP_MASS_LIMITS = (1e-9, 1e9)


def _require_inspiral(curve: NoiseCurve, chirp_mass: float, low: float, high: float) -> None:
    if not _CHIRP_MASS_LIMITS[0] <= chirp_mass <= _CHIRP_MASS_LIMITS[1]:
        raise InputError(
            f"a chirp mass of {chirp_mass:g} is not between {_CHIRP_MASS_LIMITS[0]:g} and "
            f"{_CHIRP_MASS_LIMITS[1]:g}. Give it in solar masses, such as 1.188."
        )
    if not 0 < low < high < math.inf:
        raise InputError(
            f"{low:g} to {high:g} Hz is not a band. Give two positive frequencies, lowest first."
        )
    curve.require_band(low, high)
    end = last_orbit_frequency(sum(component_masses(chirp_mass, 1.0)))
    if high > end:
        raise InputError(
            f"an inspiral of chirp mass {chirp_mass:g} ends by {end:.4g} Hz, below the band's top of "
            f"{high:g} Hz. Lower the band or the mass."
        )
    if time_in_band(low, high, chirp_mass) < paper_fft_length(high, chirp_mass):
        raise InputError(
            f"a chirp mass of {chirp_mass:g} crosses {low:g} to {high:g} Hz in less than one FFT, "
            "where the formula does not hold. Widen the band."
        )


def summarise(curve: NoiseCurve, chirp_mass: float, band: tuple[float, float]) -> dict[str, Any]:
    """Reaches and times at the paper's thresholds, as plain numbers whose keys give the units."""
    _require_inspiral(curve, chirp_mass, *band)
    snr = math.sqrt(minimum_snr_squared(PAPER_FALSE_ALARM_PROBABILITY, PAPER_DETECTION.confidence))
    best = best_band(curve, band)
    return {
        "curve": curve.name,
        "chirp_mass": chirp_mass,
        "band_hz": list(band),
        "reach_mpc": float(hough_reach(curve, chirp_mass, *band)),
        "matched_filter_reach_mpc": float(filter_reach(curve, chirp_mass, *band, snr)),
        "matched_filter_snr": snr,
        "t_fft_s": float(paper_fft_length(band[1], chirp_mass)),
        "t_obs_s": float(time_in_band(*band, chirp_mass)),
        "time_left_s": float(time_to_merger(band[1], chirp_mass)),
        "best_band_hz": list(best),
        "best_reach_mpc": float(hough_reach(curve, chirp_mass, *best)),
    }
