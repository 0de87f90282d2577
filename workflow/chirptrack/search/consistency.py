"""Test that a candidate's statistic builds up as a signal's would: along its track, and among detectors.

Whatever fails is taken out of the statistic, and the candidate is judged by the rest. A signal that crosses
a disturbance then survives, as it would not under a chi-squared penalty on the whole.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from chirptrack.errors import InputError
from chirptrack.physics.detectors import TRIANGLE, detector, triangle_of

_PIECES = (16, 48)
_TRUSTED = 0.7  # of the pieces, the faintest, from which the signal's strength is measured
_MOST_CONTRAST = 3.0  # by which the Earth's rotation and the errors of a track may raise one piece
_SCATTER = 3.0  # standard deviations
_LEAST_HELD = 0.3  # of the sum
# One detector's signal power over the mean of the others', at equal noise. Under one source in a hundred
# passes the last two. The triangle's responses add up to nothing, which allows it a ratio of 4 at most.
_IN_TRIANGLE, _ALIGNED, _UNRELATED = 5.0, 16.0, 100.0


def short_stretches(
    excess: np.ndarray, variance: np.ndarray, signal: np.ndarray, third: np.ndarray | None = None
) -> np.ndarray:
    """The stretches of a track that hold much of its sum, where neither a signal nor noise would.

    For each part of the track, give its term in the sum, its variance and what a signal would add to it, and
    the `third` cumulant of any noise that is not Gaussian.
    """
    shares = np.array([variance / variance.sum(), signal / max(signal.sum(), 1e-300)])
    mixed, suspect = shares.mean(axis=0), np.zeros(len(excess), bool)
    for count in _PIECES:
        piece = np.minimum((np.cumsum(mixed) - mixed / 2) * count, count - 1).astype(np.intp)
        held, spread, own, due = (np.bincount(piece, each) + 1e-30 for each in (excess, variance, *shares))
        order, noise = np.argsort(held / due), np.sqrt(spread)
        trusted = order[np.cumsum(due[order]) - due[order] < _TRUSTED]
        # A least-squares fit of the signal's whole sum. The lowest 70% of noise lies half a deviation low.
        weight = (due / own)[trusted] * (own[trusted] > 1e-20)
        whole = weight @ (held + noise / 2)[trusted] / max(weight @ due[trusted], 1e-30)
        usual = _MOST_CONTRAST * np.clip(whole, 0, max(excess.sum(), 0)) * np.maximum(own, due)
        if third is not None:  # the first term of Cornish and Fisher's expansion
            usual += (_SCATTER**2 - 1) / 6 * np.bincount(piece, third) / spread
        outlying = held > usual + _SCATTER * noise
        outlying[trusted] = False
        suspect |= outlying[piece]
    return suspect & (excess[suspect].sum() > _LEAST_HELD * excess.sum())


def unevenness(excess: np.ndarray, variance: np.ndarray, signal: np.ndarray) -> float:
    """The chi-squared per degree of freedom of a track's pieces about a steady signal (Allen 2005)."""
    count = min(_PIECES[-1], len(excess))
    piece = np.minimum(np.cumsum(variance) / max(variance.sum(), 1e-300) * count, count - 1).astype(np.intp)
    held, spread, due = (np.bincount(piece, each) + 1e-30 for each in (excess, variance, signal))
    residual = (held - held.sum() * due / due.sum())[spread > 1e-20] ** 2 / spread[spread > 1e-20]
    return float(residual.sum() / max(len(residual) - 1, 1))


def agreed_excess(
    names: Sequence[str], excess: np.ndarray, variance: np.ndarray, signal: np.ndarray
) -> float:
    """The detectors' excess power in all, with none holding more than the others allow it.

    Give each one's excess, that excess's variance in noise, and what a unit of signal power would add to it.
    """
    loudest = int(np.argmax(excess))
    others = np.arange(len(names)) != loudest
    if not signal[others].sum() > 1e-9 * signal[loudest]:
        return float(excess.sum())
    heard = [name for name, each in zip(names, signal, strict=True) if each > 0.2 * signal.max()]
    elsewhere = max(excess[others].sum(), 0) + 2 * np.sqrt(variance[others].sum())
    allowed = _largest_ratio(heard) * elsewhere * signal[loudest] / signal[others].sum()
    return float(excess[others].sum() + min(excess[loudest], allowed))


def _largest_ratio(names: Sequence[str]) -> float:
    triangles = {triangle_of(name) for name in names}
    if len(names) == len(TRIANGLE) and len(triangles) == 1 and None not in triangles:
        return _IN_TRIANGLE
    try:
        tensors = [detector(name).tensor for name in names]
    except InputError:  # a site that we do not know
        return _UNRELATED
    overlaps = [np.vdot(a, b) / np.linalg.norm(a) / np.linalg.norm(b) for a, b in combinations(tensors, 2)]
    return _ALIGNED if overlaps and np.abs(overlaps).min() > 0.8 else _UNRELATED
