"""The single numbers that the paper quotes and that no figure's table holds."""

import numpy as np
import pandas as pd

from chirptrack.forecast.matched_filter import minimum_snr_squared, power_threshold
from chirptrack.forecast.rates import formula_efficiency, volume_by_redshift
from chirptrack.physics.cosmology import Universe, shells_of
from chirptrack.physics.inspiral import RMS_ORIENTATION, paper_fft_length
from chirptrack.study.paper.assumptions import Assumptions, assumptions_of
from chirptrack.study.settings.forecast import Cosmology, Scenario, Sources, Thresholds

# The cases for which the paper quotes a number.
_ALL_SKY_FALSE_ALARM_PROBABILITY = 1e-30
_FFT_CHIRP_MASS, _FFT_START = 2.0, 5.0
_HEAVIEST_IN_TABLE = 1.72


def _geometry_factor(arm_angle: float) -> float:
    """C, from the mean squared amplitude over orientations and the mean power kept across a bin."""
    kept = np.mean(np.sinc((np.arange(1000) + 0.5) / 1000 - 0.5) ** 2)
    return float(np.sqrt(2 / kept) / (RMS_ORIENTATION * np.sin(arm_angle)))


def _best_fft_length(assumed: Assumptions) -> float:
    if not assumed.whole_band[0] <= _FFT_START < assumed.whole_band[1]:
        return np.nan
    return paper_fft_length(assumed.top_from(_FFT_START), _FFT_CHIRP_MASS)


def _farthest_redshift(assumed: Assumptions, universe: Universe, redshift_masses: bool) -> float:
    """The redshift within which 99% of the volume searched lies."""
    efficiency = formula_efficiency(assumed.curve, assumed.band, assumed.detection)
    within = volume_by_redshift(
        efficiency, _HEAVIEST_IN_TABLE, universe, redshift_masses=redshift_masses
    ).cumsum()
    return float(np.interp(0.99 * within[-1], within, shells_of(universe).redshift))


def quoted_values(
    *, scenario: Scenario, thresholds: Thresholds, sources: Sources, cosmology: Cosmology
) -> pd.DataFrame:
    """One row, with a column for each number."""
    assumed = assumptions_of(scenario, thresholds, sources)
    probability, confidence = thresholds.filter_false_alarm_probability, thresholds.confidence
    universe = Universe(**cosmology.model_dump())
    values = {
        "power_threshold": power_threshold(probability),
        "minimum_snr_squared": minimum_snr_squared(probability, confidence),
        "all_sky_minimum_snr_squared": minimum_snr_squared(_ALL_SKY_FALSE_ALARM_PROBABILITY, confidence),
        "right_angle_geometry_factor": _geometry_factor(np.pi / 2),
        "sixty_degree_geometry_factor": _geometry_factor(np.pi / 3),
        "best_t_fft_s": _best_fft_length(assumed),
        "farthest_redshift": _farthest_redshift(assumed, universe, scenario.redshift_masses),
    }
    return pd.DataFrame([values])
