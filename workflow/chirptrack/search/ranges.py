"""Choose the masses and the band from the measured noise, and split the masses into ranges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from chirptrack._health.survey import USABLE, network_weight
from chirptrack.conditioning.baseband import Sampling
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.conditioning.views import narrowed
from chirptrack.errors import InputError
from chirptrack.io.strain import StrainSource
from chirptrack.physics import inspiral, post_newtonian
from chirptrack.physics.full_waveforms import ringdown_frequency
from chirptrack.physics.spins import _is_unequal, _mass_ratios
from chirptrack.search._bands import BOTTOM, WIDEST_TRACKED, is_light, range_band
from chirptrack.search._truncation import trusted_top
from chirptrack.search.plan import MassGroup, make_plan, snr_profile
from chirptrack.search.request import Request, Wishes
from chirptrack.search.windows import _HALF_DAY, _LIGHT

LIGHTEST = 0.87
"""The chirp mass of two bodies of one solar mass, from which a search starts unless it is told otherwise."""
MASS_FACTOR = 4.0
"""The most that one range spans."""
# Shares of an inspiral's squared SNR. The band ends at the first, and a window reaches back to the second for
# the lightest mass. A track that ends below the third is finished with a full waveform, and one that ends
# below the fourth is left to the bank.
_TOP, _REMEMBERED, _MERGES, _BANKED = 0.96, 0.12, 0.95, 0.65
_LONGEST_WAVEFORM = 512.0  # seconds, in which the Earth hardly turns
_LONGEST_TEMPLATE = 125.0  # periods of the band's bottom, which is 200 cycles
_MOST_HISTORY = 2**21  # samples


@dataclass(frozen=True, eq=False)
class MassRange:
    """Some masses, with the band in which they are first looked for, as a `request`.

    Its loudest tracks are found in the Hough map, if it has a `plan` for one. One that `merges` in the band
    is then fitted with full waveforms, and without a plan is found by a bank.
    """

    request: Request
    plan: Sequence[MassGroup]
    merges: bool = False

    @property
    def _banked(self) -> bool:
        return self.merges and not self.plan


def fit_request(sources: Sequence[StrainSource], wishes: Wishes) -> Request:
    """The request that fulfils the wishes, with what they leave open chosen for the strain's noise."""
    chirp_mass, band = wishes.chirp_mass, wishes.band
    lightest, history, untrusted = (chirp_mass or (LIGHTEST,))[0], np.inf, 0.0
    if band is None:
        frequency, shares = _measure_profile(sources)
        low, remembered, half, high = np.interp([BOTTOM, _REMEMBERED, 0.5, _TOP], shares, frequency)
        usable = USABLE * min(source.sample_rate for source in sources)
        if high > usable:  # then the lower shares are of what is left
            left = np.interp(usable, frequency, shares)
            low, remembered, half = np.interp(left * np.array([BOTTOM, _REMEMBERED, 0.5]), shares, frequency)
        history = float(inspiral.time_to_merger(remembered, lightest))
        # A window holds only the last of a light binary's track, whose SNR lies higher.
        held = inspiral.frequency_before_merger(_HALF_DAY, lightest) if lightest < _LIGHT else 0.0
        high = min(high, usable, max(_MOST_HISTORY / history, half, WIDEST_TRACKED * held))
        if chirp_mass and _is_unequal(wishes.spins):
            ratio = _mass_ratios(wishes.spins, 1.0)[0]
            top = trusted_top((frequency, shares), (low, high), chirp_mass, ratio, _HALF_DAY)
            high, untrusted = top, float(np.diff(np.interp([top, high], frequency, shares))[0])
        band = (float(f"{low:.2g}"), float(np.floor(high * 10) / 10))
    if chirp_mass is None:
        heaviest = ringdown_frequency(1.0) / (2 * band[0])
        if wishes.method != "deep":
            heaviest = post_newtonian.highest_frequency(1.0) / min(band[1], WIDEST_TRACKED * band[0])
        chirp_mass = (lightest, max(float(f"{0.95 * heaviest:.2g}"), lightest))
    return replace(wishes.request(chirp_mass, band, history), _untrusted=untrusted)


def fit_watch(sources: Sequence[StrainSource], wishes: Wishes) -> Request:
    """The same for an early warning: the lightest range, which lasts longest, in the band of its tracks."""
    masses, band = wishes.chirp_mass or (LIGHTEST, LIGHTEST * MASS_FACTOR), wishes.band
    if band is None:
        frequency, shares = _measure_profile(sources)
        low, high = fit_request(sources, replace(wishes, chirp_mass=masses)).band
        tracked = WIDEST_TRACKED * np.interp(2 * BOTTOM, shares, frequency)
        band = (low, float(np.floor(min(high, tracked, post_newtonian.highest_frequency(masses[1])))))
    return Request(masses, band, "weighted", wishes.max_far, wishes.threads, wishes.spins)


def _measure_profile(sources: Sequence[StrainSource]) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the share of an inspiral's squared SNR below each, for all the trusted data."""
    frequency, weight = network_weight(sources)
    power = weight * frequency ** (-4 / 3)
    return frequency, np.cumsum(power) / power.sum()


def lay_ranges(request: Request, reference: Sequence[Conditioned], span: float) -> list[MassRange]:
    """The ranges, lightest first, for `span` seconds of data whose noise is like that of `reference`."""
    (lightest, heaviest), (low, high) = request.chirp_mass, request.band
    frequency, shares = snr_profile(reference)
    ends, duration = post_newtonian.highest_frequency(1.0), inspiral.time_to_merger(low, 1.0)
    merging, banked = np.maximum(
        ends / np.interp([_MERGES, _BANKED], shares, frequency),
        (duration / np.array([_LONGEST_WAVEFORM, _LONGEST_TEMPLATE / low])) ** 0.6,
    ).tolist()
    merging, banked = (
        min(cut, ends / (1.8 * low)) if request.method == "deep" else np.inf for cut in (merging, banked)
    )
    # A sliver of a range would cost as many false alarms as a whole one.
    cuts = [cut for cut in (merging, banked) if 1.15 * lightest < cut < heaviest / 1.15]
    ranges = []
    for first, last in pairwise([lightest, *cuts, heaviest]):
        middle = np.sqrt(first * last)
        if middle > banked:
            ranges.append(MassRange(replace(request, chirp_mass=(first, last)), [], merges=True))
            continue
        for masses in _split((first, last), np.inf if request.method == "paper" else MASS_FACTOR):
            if (band := range_band(request, masses, reference, span)) is None:
                continue
            part, merges = replace(request, chirp_mass=masses, band=band), bool(middle > merging)
            # The Hough map finds loud tracks, and brief ones. But its own are of equal masses, and where even
            # the heaviest far outlasts the data, it is slow and none is brief.
            outlasts = is_light(part) and inspiral.time_in_band(*band, masses[1]) > 2 * span
            if not merges and (outlasts or _is_unequal(request.spins)):
                ranges.append(MassRange(part, []))
                continue
            seen = [narrowed(one, Sampling.for_band(*band)) for one in reference]
            ranges.append(MassRange(part, make_plan(part, seen, span), merges))
    if not ranges:
        raise InputError(
            f"in {span:,.0f} s a chirp mass of {heaviest:g} drifts by less than one bin below {high:g} Hz, "
            "and cannot be told from a line. Give more data, or raise the band or the masses."
        )
    return ranges


def _split(ends: tuple[float, float], factor: float) -> list[tuple[float, float]]:
    """The fewest equal parts, in the logarithm, of which none spans more than a factor."""
    count = max(int(np.ceil(np.log(ends[1] / ends[0]) / np.log(factor) - 1e-9)), 1)
    return list(pairwise(np.geomspace(*ends, count + 1).tolist()))
