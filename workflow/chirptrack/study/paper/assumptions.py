"""What a scenario's settings mean for the formulas."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chirptrack.forecast.bands import (
    LONGEST_INTEGRATION_RATIO,
    best_band,
    constant_amplitude_sensitivity,
    covered_band,
)
from chirptrack.forecast.matched_filter import minimum_snr_squared
from chirptrack.forecast.reach import Detection, hough_reach
from chirptrack.io.noise_curves import load_curve
from chirptrack.physics.inspiral import Values
from chirptrack.physics.noise import NoiseCurve
from chirptrack.study.networks import network_of
from chirptrack.study.settings.forecast import Scenario, Sources, Thresholds


def detection_of(thresholds: Thresholds) -> Detection:
    """The thresholds of the Hough search."""
    return Detection(
        thresholds.peak, thresholds.critical_ratio, thresholds.confidence, thresholds.geometry_factor
    )


def ideal_filter_snr(thresholds: Thresholds) -> float:
    """The square root of lambda_min."""
    return minimum_snr_squared(thresholds.filter_false_alarm_probability, thresholds.confidence) ** 0.5


def chirp_mass_scan(sources: Sources) -> np.ndarray:
    """The chirp masses along the figures' curves."""
    return np.geomspace(*sources.chirp_masses, sources.points)


@dataclass(frozen=True, eq=False)
class Assumptions:
    """A scenario's noise, thresholds, and way of choosing a band within `whole_band`."""

    curve: NoiseCurve
    detection: Detection
    whole_band: tuple[float, float]
    best_reach: bool

    @cached_property
    def band(self) -> tuple[float, float]:
        """The band that is searched."""
        if self.best_reach:
            return best_band(self.curve, self.whole_band)
        return self.whole_band[0], self.top_from(self.whole_band[0])

    def top_from(self, start: float) -> float:
        """Where a search that starts at this frequency should end."""
        if self.best_reach:
            return best_band(self.curve, (start, self.whole_band[1]), free_start=False)[1]
        return min(start * LONGEST_INTEGRATION_RATIO, self.whole_band[1])

    def reach(self, chirp_mass: Values, low: Values, high: Values) -> Values:
        """The formula's reach in Mpc."""
        return hough_reach(self.curve, chirp_mass, low, high, self.detection)

    def sensitivity(self, chirp_mass: Values, low: Values, high: Values) -> Values:
        """What the choice of band maximises, in arbitrary units."""
        measure = self.reach if self.best_reach else constant_amplitude_sensitivity
        return measure(chirp_mass, low, high)


def assumptions_of(
    scenario: Scenario, thresholds: Thresholds, sources: Sources, curve: str | None = None
) -> Assumptions:
    """A scenario's assumptions, on its detectors or its main curve unless another is named."""
    noise, detection = load_curve(curve or scenario.curve), detection_of(thresholds)
    if scenario.detectors and curve is None:
        noise = replace(network_of(scenario.detectors).combined_curve(), name=" + ".join(scenario.detectors))
        # The search adds every detector's peaks, so each multiplies the number of FFTs in Eq. 9.
        factor = detection.geometry_factor * len(scenario.detectors) ** 0.25
        detection = replace(detection, geometry_factor=factor)
    whole_band = covered_band(noise, sources.band)
    return Assumptions(noise, detection, whole_band, scenario.band_rule == "best_reach")
