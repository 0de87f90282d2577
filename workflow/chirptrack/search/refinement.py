"""Fit a pixel's track between the points of the grid, and take its cells out of the peakmaps."""

from dataclasses import dataclass

import numpy as np

from chirptrack.compiled import kernel
from chirptrack.physics import post_newtonian
from chirptrack.search.cells import CLIP
from chirptrack.search.peakmap import Peakmap
from chirptrack.search.pixels import Pixel

_PIECES = 48
_REACH = 3.0  # bins on each side of the track
_FINE = 4  # offsets in a bin
_OFFSETS = np.arange(-_REACH * _FINE, _REACH * _FINE + 1) / _FINE
_TRIALS = np.linspace(-1, 1, 21)
_MASS_MARGIN = 0.02  # by which a fit may leave the searched range, so that its ends are not biased


@dataclass(frozen=True)
class Fit:
    """A track in solar masses and GPS seconds, best measured around `frequency` Hz.

    `loudness` is its critical ratio in unclipped power.
    """

    chirp_mass: float
    merger_time: float
    frequency: float
    loudness: float


def follow(
    peakmap: Peakmap, chirp_mass: float, merger_time: float, beyond: float = 0.0
) -> tuple[int, np.ndarray]:
    """The first step at which a track is within `beyond` Hz of the band, and its frequency from then on."""
    grid = peakmap.group.grid
    nodes = np.geomspace(
        max(grid.sampling.low - beyond, grid.sampling.low / 2), grid.sampling.high + beyond, 32
    )
    left = post_newtonian.seconds_left(nodes, chirp_mass, order=peakmap.group.order)
    first, stop = np.clip(np.ceil((merger_time - left[[0, -1]]) / grid.hop) - peakmap.first, 0, peakmap.steps)
    remaining = merger_time - (peakmap.first + np.arange(first, stop)) * grid.hop
    return int(first), np.interp(remaining ** (-3 / 8), left ** (-3 / 8), nodes)


def refine(pixel: Pixel) -> Fit:
    """The centre of the peak that the pixel is on."""
    fit = Fit(pixel.chirp_mass, pixel.merger_time, pixel.peakmap.group.grid.sampling.low, 0.0)
    for zoom in (1.0, 0.4, 0.15):
        fit = _improve(pixel.peakmap, fit, zoom)
        if fit.loudness < 8 / zoom:
            break
    return fit


def _improve(peakmap: Peakmap, fit: Fit, zoom: float) -> Fit:
    group, grid = peakmap.group, peakmap.group.grid
    first, frequency = follow(peakmap, fit.chirp_mass, fit.merger_time)
    if len(frequency) < 4:
        return fit
    along = np.log(frequency / frequency[0])
    piece = np.minimum(along / along[-1] * _PIECES, _PIECES - 1).astype(np.intp)
    position = (frequency - grid.frequencies[0]) * grid.duration
    # The fit weights by the expected signal even where the search only counted.
    emphasis = peakmap.signal if group.law.counts_peaks else np.ones(len(peakmap.signal))
    profile, variance, raw = _profile(peakmap.power, peakmap.weight, emphasis, first, position, piece)
    used = np.flatnonzero(variance > 1e-9 * variance.max())
    if not len(used):
        return fit
    profile, variance = profile[used], variance[used]
    steps = np.bincount(piece, np.arange(len(piece)))[used] / np.bincount(piece)[used]
    left = fit.merger_time - (peakmap.first + first + steps) * grid.hop
    middle = np.interp(steps, np.arange(len(piece)), frequency)
    speed = group.speed(middle, fit.chirp_mass) / grid.hop
    pull = variance * speed / variance.sum()
    centre = np.searchsorted(np.cumsum(pull), pull.sum() / 2)

    # A trial stretches the time to merger about the pivot and shifts it, each by up to a bin or so.
    lever = max(pull @ np.abs(left - left[centre]), 1e-9)
    limits = np.log(np.array(group.searched) / fit.chirp_mass) + np.array([-1, 1]) * _MASS_MARGIN
    widest = min(1.2 * zoom / lever, 0.5)
    stretch = np.linspace(*np.clip([-widest, widest], *(-5 / 3 * limits[::-1])), len(_TRIALS))[:, None]
    shift = (zoom / pull.sum() * _TRIALS)[None, :]
    trial_left = (left - left[centre] + shift[..., None]) * np.exp(-stretch)[..., None] + left[centre]
    offsets = middle * grid.duration * ((left / np.maximum(trial_left, 1e-3 * left)) ** (3 / 8) - 1)
    place = np.clip((offsets + _REACH) * _FINE, 0, len(_OFFSETS) - 1.001)
    below, pieces = place.astype(np.intp), np.arange(len(used))
    lower, upper = profile[pieces, below], profile[pieces, below + 1]
    ratios = (lower + (place - below) * (upper - lower)).sum(axis=-1) / np.sqrt(variance.sum())
    best = max(ratios.max(), 1.0)
    belief = np.exp((ratios - ratios.max()) * min(best, 60 / (best * zoom)))
    log_stretch, delay = ((belief * each).sum() / belief.sum() for each in (stretch, shift))

    chirp_mass = fit.chirp_mass * np.exp(-0.6 * log_stretch)
    before, after = post_newtonian.seconds_left(
        middle[centre], np.array([fit.chirp_mass, chirp_mass]), order=group.order
    )
    merger_time = fit.merger_time + delay + after - before
    return Fit(float(chirp_mass), float(merger_time), float(middle[centre]), raw / np.sqrt(variance.sum()))


def blank(peakmap: Peakmap, fit: Fit) -> None:
    """Leave out the cells that a source's power reaches. The window's leakage falls as bins^-6."""
    grid = peakmap.group.grid
    leakage, top = max(fit.loudness / 1.5, 1.0) ** (1 / 6), grid.sampling.high
    beyond = min((leakage + 2 * peakmap.group.speed(np.array(top), fit.chirp_mass)) / grid.duration, top / 4)
    first, frequency = follow(peakmap, fit.chirp_mass, fit.merger_time, beyond)
    width = leakage + peakmap.group.speed(frequency, fit.chirp_mass)
    _blank(peakmap.weight, first, (frequency - grid.frequencies[0]) * grid.duration, width)


@kernel
def _profile(
    power: np.ndarray,
    weight: np.ndarray,
    emphasis: np.ndarray,
    first: int,
    position: np.ndarray,
    piece: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Each piece's excess power at each offset from the track, its variance, and the track's raw excess."""
    reach, bins = int(_REACH), power.shape[1]
    profile, variance, raw = np.zeros((_PIECES, len(_OFFSETS))), np.zeros(_PIECES), 0.0
    near = np.empty(2 * reach + 3)
    for index in range(len(position)):
        below, step = int(np.floor(position[index])), first + index
        nearest = min(max(int(position[index] + 0.5), 0), bins - 1)
        near[:] = 0
        for detector in range(power.shape[0]):
            central = weight[detector, nearest, step] * emphasis[nearest]
            variance[piece[index]] += central**2
            raw += central * (power[detector, nearest, step] - 1)
            for row in range(max(below - reach, 0), min(below + reach + 2, bins)):
                value = power[detector, row, step]
                if value > CLIP:  # compressed rather than clipped, or a loud track would have a flat top
                    value = CLIP * (1 + np.log(value / CLIP))
                if weight[detector, row, step] > 0:
                    near[row - below + reach] += central * (value - 1)
        target = profile[piece[index]]
        for offset in range(len(_OFFSETS)):
            place = position[index] - below + offset / _FINE
            whole = int(place)
            target[offset] += near[whole] + (place - whole) * (near[whole + 1] - near[whole])
    return profile, variance, raw


@kernel
def _blank(weight: np.ndarray, first: int, position: np.ndarray, width: np.ndarray) -> None:
    for index in range(len(position)):
        low = max(int(np.ceil(position[index] - width[index])), 0)
        weight[:, low : max(int(position[index] + width[index]) + 1, low), first + index] = 0
