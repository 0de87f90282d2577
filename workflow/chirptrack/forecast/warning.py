"""How long before the merger the formula's reach passes a source (arXiv:2309.15808, Sec. V B)."""

from dataclasses import dataclass

import numpy as np

from chirptrack.forecast.bands import reach_by_top
from chirptrack.forecast.reach import PAPER_DETECTION, REACH_MASS_POWER, Detection
from chirptrack.physics.inspiral import Values, time_in_band, time_to_merger
from chirptrack.physics.noise import NoiseCurve


@dataclass(frozen=True, eq=False)
class FirstDetection:
    """The band observed so far, in Hz, and its times in seconds. All NaN for a source out of reach."""

    low: Values
    high: Values
    time_observed: Values
    warning_time: Values


def first_detection(
    curve: NoiseCurve,
    chirp_mass: Values,
    distance: Values,
    band: tuple[float, float],
    detection: Detection = PAPER_DETECTION,
    *,
    free_start: bool = True,
) -> FirstDetection:
    """The earliest detection of a source at a distance in Mpc, and T_EW (Eq. 19).

    The search starts at the bottom of the band or, with `free_start`, wherever serves best.
    """
    starts, tops, reaches = reach_by_top(curve, band, detection, free_start=free_start)
    needed = distance / chirp_mass**REACH_MASS_POWER
    so_far = np.maximum.accumulate(reaches)
    first = np.minimum(np.searchsorted(so_far, needed), len(tops) - 1)
    before = np.maximum(first - 1, 0)
    step = so_far[first] - reaches[before]
    overshoot = (so_far[first] - needed) / np.where(step > 0, step, np.inf)
    seen = needed <= so_far[-1]
    low, high = (
        np.where(seen, edge[first] - overshoot * (edge[first] - edge[before]), np.nan)
        for edge in (starts, tops)
    )
    return FirstDetection(low, high, time_in_band(low, high, chirp_mass), time_to_merger(high, chirp_mass))
