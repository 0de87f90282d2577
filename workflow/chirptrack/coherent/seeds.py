"""Choose the faint tracks that `deep` follows up.

The masses and merger times are cut into regions, in each of which the data holds a like part of the tracks.
A region gets only the band that it needs, and the longest coherence that its share of the budget buys.
"""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chirptrack.coherent._slow_tracks import slow_seeds
from chirptrack.coherent.demodulation import Chirps, frequency_nodes
from chirptrack.coherent.subbands import _budget, _covered, _lay_out, subband_seeds
from chirptrack.conditioning.baseband import Sampling
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.conditioning.views import _narrowed_views
from chirptrack.physics import inspiral, post_newtonian
from chirptrack.physics.spins import SpinPrior, _is_unequal, _mass_ratios, _prior
from chirptrack.search.plan import MassGroup, snr_profile
from chirptrack.search.ranges import MASS_FACTOR, _split
from chirptrack.search.request import Request

_SEEDS = 200.0  # for each longest track's length of data, which bounds how often the follow-up reads a sample
_FEWEST_SEEDS, _MOST_SEEDS = 300, 3000
_REGION_SEEDS, _MERGING_SEEDS = 150, 600
_REGION_MASSES = 1.75  # the most that a region spans, unless the data holds its whole tracks
_REGION_RATIOS = 7.0  # and in the mass ratio
_REGION_BAND = 1.3  # the same in frequency, for slow tracks
_LEFT = (0.05, 0.6, 2.5, 10.0)  # times to merger after the data, over its length. Past the last it is slow
# Filter outputs for each baseband sample, where the tracks are slow, outlast the data, or merge in it.
# The last cross most sub-bands, and would lose most to their noise.
_SLOW_BUDGET, _BUDGET, _MERGING_BUDGET = 24.0, 48.0, 250.0
_FEWEST_BANDS = 14  # that share a track's SNR, where regions are many. Fewer cost far more time


class _Region(NamedTuple):
    """Some masses and GPS merger times, and the band that holds them: for `slow` tracks, at mid-data."""

    masses: tuple[float, float]
    mergers: tuple[float, float]
    band: tuple[float, float]
    whole: bool = False
    slow: bool = False


def _seeds_by_region(
    data: Sequence[Conditioned], request: Request, mergers: tuple[float, float]
) -> Iterator[tuple[Sequence[Conditioned], Chirps, np.ndarray]]:
    """For each region: the data in its band, its triggers within GPS `mergers`, and their segments."""
    regions = list(_regions(data, request, mergers))
    samplings = [_sampling_for(each, data[0].sampling) for each in regions]
    for region, *view in zip(regions, *(_narrowed_views(one, samplings) for one in data), strict=True):
        if not any(one.inverse_asd.any() for one in view):  # a filter has emptied this band
            continue
        if region.slow:
            eta = inspiral.symmetric_mass_ratio(np.sqrt(np.prod(_mass_ratios(request.spins, 1.0))))
            soonest = region.mergers[0] - (data[0].start + data[0].end) / 2
            sizes = (_SLOW_BUDGET * data[0].sampling.rate, _REGION_SEEDS, request.threads)
            yield view, *slow_seeds(view, region.masses, region.band, soonest, eta, *sizes)
            continue
        merging = region.whole or region.mergers[0] < data[0].end
        budget, fewest, most = _allowance(region, merging, data, request.spins)
        priors = _split_prior(request.spins, region)
        for prior in priors:
            layout = _lay_out(view, region.masses, region.band, prior, budget, fewest, merging)
            seeds, spanned = subband_seeds(view, layout, region.mergers, most // len(priors), request.threads)
            # The follow-up also reads the top of the band, where the sub-bands were not worth their time.
            yield view, seeds, spanned * np.ptp(region.band) / np.ptp(layout.ends)


def _allowance(
    region: _Region, merging: bool, data: Sequence[Conditioned], prior: SpinPrior
) -> tuple[float, int, int]:
    """A region's filter outputs for each second, its fewest sub-bands, and its most triggers."""
    rate = data[0].sampling.rate
    if not region.whole:
        budget, most = (_MERGING_BUDGET, _MERGING_SEEDS) if merging else (_BUDGET, _REGION_SEEDS)
        return rate * budget, _FEWEST_BANDS, most
    frequencies, shares = snr_profile(data)
    length = inspiral.time_to_merger(np.interp(0.01, shares, frequencies), region.masses[0])
    most = int(np.clip(_SEEDS * (data[0].end - data[0].start) / length, _FEWEST_SEEDS, _MOST_SEEDS))
    if _is_unequal(prior):
        return rate * _MERGING_BUDGET / 2, _FEWEST_BANDS, most
    return _budget(data), 0, most


def _split_prior(prior: SpinPrior, region: _Region) -> list[SpinPrior]:
    """The prior in parts, so that its most unequal pairs do not shorten the coherence of the others.

    Those whose tracks all end at the bottom of the band are left out.
    """
    if not _is_unequal(prior):
        return [prior]
    parts = _split(_mass_ratios(prior, 1.0), _REGION_RATIOS)
    ends = post_newtonian.highest_frequency(
        region.masses[0], inspiral.symmetric_mass_ratio(np.array(parts)[:, 1])
    )
    lowest = min(region.band[0] ** (2 / 3) * region.band[1] ** (1 / 3), ends[-1])
    return [_prior(astuple(prior), part) for part, end in zip(parts, ends, strict=True) if end >= lowest]


def _regions(
    data: Sequence[Conditioned], request: Request, mergers: tuple[float, float]
) -> Iterator[_Region]:
    start, end, sampling, covered = data[0].start, data[0].end, data[0].sampling, _covered(data)
    cuts = np.clip([-np.inf, *(end + (end - start) * np.array(_LEFT))], *mergers).tolist()
    for masses in _split(request.chirp_mass, _REGION_MASSES if _is_unequal(request.spins) else MASS_FACTOR):
        if inspiral.time_in_band(*covered, masses[0]) <= 2 * (end - start):
            yield _Region(masses, mergers, covered, whole=True)
            continue
        for lightest, heaviest in _split(masses, _REGION_MASSES):
            for first, last in pairwise(cuts):
                # The margins allow for the post-Newtonian terms.
                low = 0.98 * inspiral.frequency_before_merger(max(last - start, 1e-3), heaviest)
                high = 1.02 * inspiral.frequency_before_merger(max(first - end, 1e-3), lightest)
                low, high = max(low, sampling.low), min(high, covered[1] if first < end else sampling.high)
                if first < last and high > 1.005 * low:
                    yield _Region((lightest, heaviest), (first, last), (low, high))
        top = min(inspiral.frequency_before_merger(max(cuts[-1] - end, 1e-3), masses[0]), sampling.high)
        if cuts[-1] < mergers[1] and top > 1.005 * sampling.low:
            for band in _split((sampling.low, top), _REGION_BAND):
                yield _Region(masses, (cuts[-1], mergers[1]), band, slow=True)


def _sampling_for(region: _Region, wide: Sampling) -> Sampling:
    """That of the region's band, if it saves much. A slow track strays from its middle by under 2%."""
    if region.whole:
        return wide
    narrow = Sampling.for_band(max(0.98 * region.band[0], wide.low), min(1.02 * region.band[1], wide.high))
    return narrow if narrow.rate < 0.8 * wide.rate else wide


def ffts_along(data: Sequence[Conditioned], plan: Sequence[MassGroup], chirps: Chirps) -> np.ndarray:
    """How many of the weighted search's FFTs span the part of each track that holds most of its SNR."""
    frequencies, shares = snr_profile(data)
    ends = np.minimum(frequency_nodes(data[0], chirps, 1).T, plan[0].grid.sampling.high)
    below, above = np.interp(ends, frequencies, shares)
    low, high = (np.interp(below + part * (above - below), shares, frequencies) for part in (0.1, 1.0))
    middles = [np.median(group.chirp_masses) for group in plan]
    duration = np.interp(chirps.chirp_mass, middles, [group.grid.duration for group in plan])
    # Where a track crosses several bins in one FFT, it is placed no better than by a shorter one.
    drifting = inspiral.drift_times_in_band(low, high, chirps.chirp_mass)
    return np.maximum(inspiral.time_in_band(low, high, chirps.chirp_mass) / duration, drifting)
