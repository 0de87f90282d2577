"""Fit the delays between sites, so that a network's detectors are all followed in phase.

Left to the envelope, the unknown delay would spread a signal over three times as many modes of noise.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from chirptrack.coherent.neighbourhood import Neighbourhood
from chirptrack.errors import InputError
from chirptrack.physics.detectors import detector

_DIRECTIONS = 500
_ONE_SITE = 1e-4  # light-seconds, within which a triangle's corners lie
_SPACING = 0.75  # radians, root mean square, between the delays that a stage of the follow-up tries
_STEPS, _SHIFTS = 16, 4  # of the final grid on each side of no delay, and of the chirp's own error in time


def site_delays(detectors: Sequence[str]) -> np.ndarray | None:
    """Seconds [direction, detector] about the network's mean, over the sky. None if a site is unknown."""
    try:
        return _over_sky(tuple(tuple(detector(name).position) for name in detectors))
    except InputError:
        return None


def delay_spread(detectors: Sequence[str]) -> float | None:
    """The root mean square of the `site_delays`: how far one site's arrival strays from the network's."""
    delays = site_delays(detectors)
    return None if delays is None else float(np.sqrt(np.mean(delays**2)))


@lru_cache(maxsize=32)
def _over_sky(positions: tuple[tuple[float, ...], ...]) -> np.ndarray:
    places = np.array(positions) - np.mean(positions, axis=0)
    if np.abs(places).max() < _ONE_SITE:
        return np.zeros((1, len(places)))
    height, turn = np.linspace(-1, 1, _DIRECTIONS), np.pi * (1 + np.sqrt(5)) * np.arange(_DIRECTIONS)
    across = np.sqrt(1 - height**2)
    return np.column_stack([across * np.cos(turn), across * np.sin(turn), height]) @ places.T


def _delayed(near: Neighbourhood, delays: np.ndarray) -> np.ndarray:
    """The cells' values, with some seconds [chirp, detector] taken off each detector's arrival."""
    return near.cells.values * np.exp(2j * np.pi * delays[..., None] * near.frequency[:, None])


def trial_delays(near: Neighbourhood, detectors: Sequence[str]) -> Iterator[Neighbourhood]:
    """The cells with each of a few delays taken out, of which one is near to that of any source."""
    delays = site_delays(detectors)
    assert delays is not None
    radians = 2 * np.pi * np.median(near.spread(near.frequency)) * delays
    apart = np.sqrt(np.mean(radians**2, axis=1))
    yield near
    while (near_enough := apart <= _SPACING / 2).sum() < len(apart):
        # The next is one step from those in hand, or as far as any is.
        chosen = np.argmin(np.where(near_enough, np.inf, np.abs(apart - _SPACING)))
        apart = np.minimum(apart, np.sqrt(np.mean((radians - radians[chosen]) ** 2, axis=1)))
        yield Neighbourhood(replace(near.cells, values=_delayed(near, delays[chosen, None])))


def align(near: Neighbourhood, detectors: Sequence[str], modes: np.ndarray) -> None:
    """Take out of the cells the delays that give most power in some modes [chirp, mode, detector, cell]."""
    delays = site_delays(detectors)
    if delays is None or len(delays) == 1:
        return
    step, reach = np.abs(delays).max() / _STEPS, _STEPS + _SHIFTS
    tried = np.unique(np.round(delays / step).astype(int), axis=0)
    turns = np.exp(2j * np.pi * step * near.frequency[..., None] * np.arange(-reach, reach + 1))
    sums = (modes * near.cells.values[:, None]) @ turns[:, None]
    places = tried[:, None] + np.arange(-_SHIFTS, _SHIFTS + 1)[:, None] + reach
    amplitudes = sum(sums[:, :, index, places[..., index]] for index in range(len(detectors)))
    best = (np.abs(amplitudes) ** 2).sum(axis=1).max(axis=2).argmax(axis=1)
    near.cells.values[...] = _delayed(near, step * tried[best])
