"""How far the Hough search sees, by the formula of arXiv:2309.15808 (Sec. III).

The formula is for an unweighted count of peaks, one interferometer, and a source of
root-mean-square orientation. Masses are in the detector's frame and distances in Mpc.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from chirptrack.physics.inspiral import Values, paper_fft_length, spin_up, strain_amplitude, time_in_band
from chirptrack.physics.noise import NoiseCurve

REACH_MASS_POWER = 25 / 24
"""At the paper's T_FFT the reach grows as this power of the chirp mass, whatever the band and noise."""

# Further out the signal hardly moves the count, and a crossing of the threshold is only chance.
_FAINTEST_CRITICAL_RATIO = 0.1


@dataclass(frozen=True)
class Detection:
    """What counts as a detection. The defaults are the paper's, but for `peak`, which it omits."""

    peak: float = 2.5
    critical_ratio: float = 5.0
    confidence: float = 0.95
    geometry_factor: float = 4.02

    @property
    def critical_ratio_needed(self) -> float:
        """The mean critical ratio of a source that passes the threshold with the set confidence."""
        return self.critical_ratio + float(ndtri(self.confidence))


PAPER_DETECTION = Detection()


def peak_probabilities(threshold: float) -> tuple[float, float]:
    """p0, the chance of a peak in noise, and p1, which sets how fast a weak signal raises it."""
    above = float(np.exp(-threshold))
    return above - above**2 + above**3 / 3, above - 2 * above**2 + above**3


def inverse_noise_moment(curve: NoiseCurve, power: float, low: Values, high: Values) -> Values:
    """The integral of f^power / S(f) from low to high. Arrays of limits broadcast together."""
    first, last = float(np.min(low)), float(np.max(high))
    curve.require_band(first, last)
    rows = curve.frequencies[(curve.frequencies > first) & (curve.frequencies < last)]
    grid = np.union1d(np.geomspace(first, last, 4096), rows)  # with the rows, so that no line is skipped
    density = grid**power / curve.psd(grid)
    running = np.concatenate([[0], np.cumsum(np.diff(grid) * (density[1:] + density[:-1]) / 2)])
    return np.interp(high, grid, running) - np.interp(low, grid, running)


def hough_reach(
    curve: NoiseCurve,
    chirp_mass: Values,
    low: Values,
    high: Values,
    detection: Detection = PAPER_DETECTION,
    fft_length: Values = None,
) -> Values:
    """d_max for a band (Eq. 9, with 4/C for the printed C/4).

    `fft_length` is by default the longest that Eq. 8 allows at the top of the band. The formula
    does not know that a longer one smears the signal over several bins.
    """
    if fft_length is None:
        fft_length = paper_fft_length(high, chirp_mass)
    duration = time_in_band(low, high, chirp_mass)
    # The sum of f^(4/3) / S over the FFTs, as an integral with dt = df / fdot.
    track_sum = inverse_noise_moment(curve, -7 / 3, low, high) / (spin_up(1.0, chirp_mass) * fft_length)
    p0, p1 = peak_probabilities(detection.peak)
    return (
        strain_amplitude(1.0, chirp_mass, 1.0)
        / detection.geometry_factor
        * fft_length
        * np.sqrt(track_sum / duration)
        * (p0 * (1 - p0) / (duration / fft_length * p1**2)) ** -0.25
        * np.sqrt(detection.peak / detection.critical_ratio_needed)
    )


def detection_probability(distance: Values, reach: Values, detection: Detection = PAPER_DETECTION) -> Values:
    """Eq. 9 solved for the confidence at a distance, less the chance that noise alone passes.

    That chance is tiny, but times the volume of the universe it would outweigh a short reach.
    """
    expected = detection.critical_ratio_needed * (reach / distance) ** 2
    chance = ndtr(-detection.critical_ratio)
    beyond_chance = (ndtr(expected - detection.critical_ratio) - chance) / (1 - chance)
    return np.where(expected > _FAINTEST_CRITICAL_RATIO, beyond_chance, 0.0)
