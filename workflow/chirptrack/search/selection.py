"""Turn the Hough maps into one candidate for each source.

A source raises every pixel whose track crosses its own. So we take the best pixel, leave its cells out, and
sum the next one again: only what still stands out is another source.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from chirptrack.search.consistency import agreed_excess, short_stretches, unevenness
from chirptrack.search.peakmap import Peakmap
from chirptrack.search.pixels import Pixel
from chirptrack.search.refinement import Fit, blank, refine
from chirptrack.search.scan import find_seeds

_SEED_MARGIN = 0.2  # for the scan's interpolation
_MOST_SEEDS = 4000
_MOST_ROUNDS = 20
_LOUD = 10.0  # a source this significant biases the bins' means, so the map is made again without it


@dataclass(frozen=True, eq=False)
class Track:
    """A source's fitted track, with the statistics of its best pixel.

    `significance` is a Gaussian deviate. For a track that rests on a `short` stretch, or that is `uneven`
    among the detectors, it is that of the rest. `shares` is each detector's part of the sum.
    """

    fit: Fit
    critical_ratio: float
    significance: float
    short: bool
    shares: np.ndarray
    uneven: bool = False


def select_tracks(peakmaps: Sequence[Peakmap], threshold: float, threads: int = 1) -> list[Track]:
    """Every source above a Gaussian deviate. Their cells are left out of the peakmaps afterwards."""
    tracks: list[Track] = []
    for _ in range(_MOST_ROUNDS):
        seeds = [find_seeds(peakmap, threshold - _SEED_MARGIN, _MOST_SEEDS, threads) for peakmap in peakmaps]
        queue = [
            (-deviate, index, int(row), int(step))
            for index, found in enumerate(seeds)
            for deviate, row, step in found.tolist()
        ]
        # Below a full list's last seed there may be others that it had no room for.
        floors = [found[-1, 0] - _SEED_MARGIN for found in seeds if len(found) == _MOST_SEEDS]
        if queue and -min(queue)[0] > _LOUD + 1:
            floors.append(_LOUD)
        floor = max([threshold, *floors])
        taken = _peel(peakmaps, queue, floor) or _peel(peakmaps, queue, floor := threshold)
        tracks += taken
        if floor == threshold:
            break
        for peakmap in peakmaps:
            peakmap.measure_noise()
    return tracks


def _peel(peakmaps: Sequence[Peakmap], seeds: list[tuple[float, int, int, int]], floor: float) -> list[Track]:
    queue = [(deviate - _SEED_MARGIN, *place) for deviate, *place in seeds]
    heapq.heapify(queue)
    tracks = []
    while queue and -queue[0][0] >= floor:
        _, index, row, step = heapq.heappop(queue)
        pixel = Pixel.at(peakmaps[int(index)], int(row), int(step))
        deviate = pixel.scores()[1]
        if deviate < floor:
            continue
        if queue and deviate < -queue[0][0]:
            heapq.heappush(queue, (-deviate, index, row, step))
            continue
        tracks.append(_describe(pixel))
        for peakmap in peakmaps:
            blank(peakmap, tracks[-1].fit)
        pixel.peakmap.weight[:, *pixel.path()] = 0  # the fit may have moved off some of the pixel's own cells
    return tracks


def _describe(pixel: Pixel) -> Track:
    ratio, deviate = pixel.scores()
    peakmap, steps = pixel.peakmap, pixel.by_step()
    excess, variance, third = steps.parts
    # Weights are proportional to the signal, so there a cell's variance is too.
    signal = variance * peakmap.signal[pixel.path()[0]] if peakmap.group.law.counts_peaks else variance
    suspect = short_stretches(*(each.sum(axis=0) for each in (excess, variance, signal, third)))
    rest = steps.parts[:, :, ~suspect].sum(axis=2, keepdims=True)
    names = peakmap.detectors or ("",) * len(excess)
    surplus = rest[0].sum() - agreed_excess(
        names, rest[0, :, 0], rest[1, :, 0], signal[:, ~suspect].sum(axis=1)
    )
    uneven = bool(surplus > 1e-9 * abs(rest[0].sum()))
    if suspect.any() or uneven:
        rest[0, 0] -= surplus
        if suspect.any():  # the noise along this track is bad, so the rest's own scatter is the yardstick
            rest[1] *= max(
                unevenness(*(each[:, ~suspect].sum(axis=0) for each in (excess, variance, signal))), 1
            )
        deviate = min(deviate, replace(pixel, parts=rest).scores()[1])
    shares = excess.sum(axis=1)
    return Track(refine(pixel), ratio, deviate, bool(suspect.any()), shares / shares.sum(), uneven)
