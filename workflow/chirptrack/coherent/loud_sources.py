"""Find the sources that the weighted search can see, lock on to each in phase, and subtract it."""

from collections.abc import Sequence

import numpy as np

from chirptrack.coherent.binaries import LOWEST_MASS_RATIO
from chirptrack.coherent.demodulation import Chirps
from chirptrack.coherent.estimate import Estimate, estimate, polish, steady_strength
from chirptrack.coherent.ladder import climb
from chirptrack.coherent.seeds import ffts_along
from chirptrack.coherent.subtraction import Residual
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.conditioning.excision import LOUD_CELL, excise
from chirptrack.conditioning.gating import runs_of
from chirptrack.physics import post_newtonian
from chirptrack.physics.spins import USUAL_SPINS, SpinPrior
from chirptrack.search.false_alarms import count_trials
from chirptrack.search.peakmap import Peakmap, make_peakmap
from chirptrack.search.plan import MassGroup
from chirptrack.search.selection import select_tracks

_FOLLOWED = 2.0  # false alarms of the weighted search in a window, down to which its tracks are followed
_MOST_ROUNDS = 10
_LOUD = 15.0**2  # the strength from which a source biases the noise estimate, or hides others
_REFIT_SEGMENTS = 16


def remove_loud_sources(
    residual: Residual,
    plan: Sequence[MassGroup],
    certain: float,
    threads: int,
    spins: SpinPrior = USUAL_SPINS,
) -> list[Estimate]:
    """Subtract the sources above a strength, and cut out whatever else is loud.

    Each round finds what the last one's sources hid, in noise that is estimated without them. Returns the
    tracks that reach the strength only through a short stretch.
    """
    peakmaps = [make_peakmap(residual.data, group) for group in plan]
    threshold = count_trials(peakmaps, (-np.inf, np.inf), 1.0).threshold(_FOLLOWED)
    residual.cut_lines([_line_bands(peakmaps, index) for index in range(len(residual.data))])
    for _ in range(_MOST_ROUNDS):
        loudest, short = 0.0, []
        for track in select_tracks(peakmaps, threshold, threads):
            seed = Chirps.of(track.fit.chirp_mass, track.fit.merger_time, post_newtonian.EQUAL_MASSES)
            chirp, strength = _lock_on(residual.data, seed, ffts_along(residual.data, plan, seed)[0], spins)
            if strength > _LOUD:  # so loud that one bend may not be all that its masses and spins do
                chirp = _strongest(residual.data, [chirp, estimate(residual.data, chirp, spins).chirp])[0]
            if strength > certain and subtract(residual, chirp, certain):
                loudest = max(loudest, strength)
            elif strength > certain:
                short.append(estimate(residual.data, chirp, spins))
        if loudest < _LOUD:
            break
        residual.whiten_again()
        # A fit improves once the sources that cross it are gone.
        for _ in range(len(residual.sources)):
            source = residual.restore()
            chirp, strength = _lock_on(residual.data, source.chirp, _REFIT_SEGMENTS, spins)
            if strength > certain:
                residual.remove(chirp, source.supple)
        peakmaps = [make_peakmap(residual.data, group) for group in plan]
    for peakmap in peakmaps:
        for one, power in zip(residual.data, peakmap.power, strict=True):
            if power.max() > LOUD_CELL:
                excise(one.samples, peakmap.group.grid.length)
    return short


def subtract(residual: Residual, chirp: Chirps, certain: float) -> bool:
    """Take a peak out of the data, as a source of its own unless a louder one accounts for it.

    One that rests on a short stretch stays, and gives False: subtracting it would plant a whole chirp.
    """
    strength = polish(residual.data, chirp)[1][0]
    if residual.absorb(chirp, strength) and polish(residual.data, chirp)[1][0] <= certain:
        return True
    if steady_strength(residual.data, chirp) <= certain:
        return False
    residual.remove(chirp)
    return True


def _line_bands(peakmaps: Sequence[Peakmap], detector: int) -> np.ndarray:
    return np.concatenate([each.group.grid.boundaries[runs_of(each.lines[detector])] for each in peakmaps])


def _lock_on(
    data: Sequence[Conditioned], seed: Chirps, segments: float, spins: SpinPrior
) -> tuple[Chirps, float]:
    """The strongest peak at or near a seed. A second climb looks wider, as a crowd pulls a seed aside."""
    climbed = climb(
        data,
        seed[np.zeros(2, int)],
        np.array([segments, 4 * segments]),
        spins=spins,
        lowest_ratio=LOWEST_MASS_RATIO,
    )[0]
    return _strongest(data, [seed, climbed])


def _strongest(data: Sequence[Conditioned], trials: Sequence[Chirps]) -> tuple[Chirps, float]:
    peaks, strengths = polish(data, Chirps.join(trials), spin=True)
    best = int(np.argmax(strengths))
    return peaks[best : best + 1], float(strengths[best])
