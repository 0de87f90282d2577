"""Fit every guess, and take the sources out one by one, loudest first, so that each is listed once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chirptrack.conditioning.blocks import Conditioned
from chirptrack.mergers.false_alarms import MergerAlarms
from chirptrack.mergers.fit import Guess, fit_merger
from chirptrack.mergers.measure import Merger, measure
from chirptrack.mergers.model import duration_of
from chirptrack.physics.spins import SpinPrior
from chirptrack.search.ranges import MassRange

SAME_MERGER = 0.5
"""Seconds within which two fits are of one source."""
CERTAIN = 0.02
"""False alarms in a window, under which a source is subtracted."""
_LEFT_OVER = 0.002  # of a source's power: a fainter peak on its track may be what its fit missed
_MASS_MARGIN = 1.3  # by which a fit may leave the searched masses


@dataclass(frozen=True, eq=False)
class Sifted:
    """A merger, with the numbers of Gaussian peaks and of glitches in the window that would do as well."""

    merger: Merger
    gaussian: float
    glitches: float

    @property
    def count(self) -> float:
        """The false alarms that are as significant."""
        return self.gaussian + self.glitches


def sift(
    data: Sequence[Conditioned],
    guesses: Sequence[Guess],
    ranges: Sequence[MassRange],
    spins: SpinPrior,
    seconds: float,
) -> list[Sifted]:
    """The distinct mergers of some ranges near the guesses. The certain ones are taken out of the data."""
    alarms = [MergerAlarms.of(data, each.request.chirp_mass, spins) for each in ranges]
    cuts = [each.request.chirp_mass[0] for each in ranges[1:]]
    lightest, heaviest = ranges[0].request.chirp_mass[0], ranges[-1].request.chirp_mass[1]

    def fitted(guess: Guess) -> list[tuple[Merger, Guess]]:
        fit = fit_merger(data, guess, spins)
        inside = fit and lightest / _MASS_MARGIN < np.exp(fit.shape[0]) < heaviest * _MASS_MARGIN
        return [(measure(data, fit), guess)] if fit and inside else []

    def length(merger: Merger) -> float:
        return duration_of(merger.chirp_mass, data[0].sampling.low)

    waiting, judged = [pair for guess in guesses for pair in fitted(guess)], []
    while waiting:
        best = max((merger for merger, _ in waiting), key=lambda merger: merger.power)
        own = alarms[np.searchsorted(cuts, best.chirp_mass)]
        gaussian, chance = own.gaussian_rate(best.power, best.modes) * seconds, own.glitch_chance(best)
        judged.append((best, gaussian, chance))
        waiting = [pair for pair in waiting if abs(pair[0].time - best.time) > SAME_MERGER]
        if gaussian + chance < CERTAIN:
            best.add_whitened(data, -1)
            under = [
                pair for pair in waiting if -length(best) < pair[0].time - best.time < length(pair[0]) + 2
            ]
            waiting = [pair for pair in waiting if pair not in under] + [
                (merger, guess)
                for _, old in under
                for merger, guess in fitted(old)
                if merger.power > _LEFT_OVER * best.power
                and all(abs(merger.time - other.time) > SAME_MERGER for other, _, _ in judged)
            ]
    # The glitches are the peaks that Gaussian noise does not explain, and that nothing backs up.
    glitches = sum(gaussian < CERTAIN <= chance for _, gaussian, chance in judged)
    return [Sifted(merger, gaussian, chance * max(glitches, 1)) for merger, gaussian, chance in judged]
