"""The part of a search's band in which one range of masses is first looked for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chirptrack.conditioning.blocks import Conditioned
from chirptrack.errors import InputError
from chirptrack.physics import inspiral, post_newtonian
from chirptrack.search.plan import snr_profile
from chirptrack.search.request import Request
from chirptrack.search.windows import _LIGHT

BOTTOM = 0.015
"""The share of an inspiral's squared SNR that lies below a band."""
WIDEST_TRACKED = 7.0
"""The top of the band in which tracks are looked for, over its bottom."""


def is_light(request: Request) -> bool:
    """Whether a request's tracks are sought wherever they lie. A star's is sought only at its end."""
    return request.method == "deep" and request.chirp_mass[0] < _LIGHT


def range_band(
    request: Request, masses: tuple[float, float], reference: Sequence[Conditioned], span: float
) -> tuple[float, float] | None:
    """The Hz for some of a request's masses, in `span` seconds of data with the noise of `reference`.

    None if their tracks drift by less than a bin in all the data, as a line does.
    """
    low, high = request.band
    # Short data holds only the last of a track, whose SNR lies higher.
    tracked = max(_tracked_top(reference), WIDEST_TRACKED * inspiral.frequency_before_merger(span, masses[1]))
    top = float(min(tracked, high, post_newtonian.highest_frequency(masses[1])))
    if top < min(1.5 * low, high):
        raise InputError(
            f"the track of chirp mass {masses[1]:g} ends at {top:.3g} Hz, too near the band's bottom "
            f"of {low:g} Hz. Lower the largest mass, or use --method deep without a band."
        )
    if not is_light(replace(request, chirp_mass=masses)):
        bottom = min(inspiral.frequency_before_merger(1.9 * span, masses[0]), top / 4)
        return low if top == high else float(max(low, bottom)), top
    steady = (span**2 * inspiral.spin_up(1.0, masses[1])) ** (-1 / inspiral.BRAKING_INDEX)
    if steady > max(low, top / 1.05):
        return None
    useful = _lowest_useful(snr_profile(reference), masses[1], span, top) if request.history < np.inf else low
    return float(max(low, useful, steady)), top


def _tracked_top(data: Sequence[Conditioned]) -> float:
    """The Hz up to which tracks are looked for. Above, a short FFT or a sub-band adds mostly noise."""
    frequency, shares = snr_profile(data)
    top = WIDEST_TRACKED * float(np.interp(2 * BOTTOM, shares, frequency))
    return top if 1.3 * top < data[0].sampling.high else data[0].sampling.high


def _lowest_useful(
    profile: tuple[np.ndarray, np.ndarray], chirp_mass: float, span: float, top: float
) -> float:
    """The lowest Hz from which a track gathers, in `span` seconds, a fair part of the SNR that any does."""
    frequency = np.geomspace(profile[0][0], top, 64)
    left = np.maximum(inspiral.time_to_merger(frequency, chirp_mass) - span, 1e-9)
    reached = np.minimum(inspiral.frequency_before_merger(left, chirp_mass), top)
    gathered = np.interp(reached, *profile) - np.interp(frequency, *profile)
    return float(frequency[max(int(np.argmax(gathered >= BOTTOM * gathered.max())) - 1, 0)])
