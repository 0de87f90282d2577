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
LEFT_OVER = 0.002
"""Of a source's power. A fainter peak on its track may be what its fit missed."""
_MOST_GAINED = 4.0  # in power, from a trigger in one series to a fit in all
_MASS_MARGIN = 1.3  # by which a fit may leave the searched masses
_BLINDING = 100.0**2 / 2  # the power from which a heavier merger is kept too, as it would hide others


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

    judged: list[tuple[Merger, float, float]] = []
    subtracted: list[Merger] = []

    def overlap(merger: Merger, other: Merger) -> bool:
        before, after = (duration_of(each.chirp_mass, data[0].sampling.low) for each in (other, merger))
        return -before < merger.time - other.time < after + 2

    def is_new(time: float) -> bool:
        return all(abs(time - other.time) > SAME_MERGER for other, _, _ in judged)

    def fitted(guess: Guess) -> list[tuple[Merger, Guess]]:
        fit = fit_merger(data, guess, spins) if guess.track or is_new(guess.time) else None
        if not (fit and np.exp(fit.shape[0]) > lightest / _MASS_MARGIN):
            return []
        merger = measure(data, fit)
        if merger.chirp_mass > heaviest * _MASS_MARGIN and merger.power < _BLINDING:
            return []
        left_over = any(
            merger.power < LEFT_OVER * each.power and overlap(merger, each) for each in subtracted
        )
        return [(merger, guess)] if is_new(merger.time) and not left_over else []

    # A trigger waits until it could be the loudest. By then most are gone with the source that rang them.
    unfitted = sorted(guesses, key=lambda guess: guess.snr or np.inf)
    waiting: list[tuple[Merger, Guess]] = []
    while waiting or unfitted:
        best = max((merger for merger, _ in waiting), key=lambda merger: merger.power, default=None)
        if best is None or (unfitted and _MOST_GAINED * (unfitted[-1].snr or np.inf) ** 2 / 2 > best.power):
            waiting += fitted(unfitted.pop())
            continue
        own = alarms[np.searchsorted(cuts, best.chirp_mass)]
        gaussian, chance = (
            own.gaussian_rate(best.trusted_power, best.modes) * seconds,
            own.glitch_chance(best),
        )
        judged.append((best, gaussian, chance))
        waiting = [pair for pair in waiting if is_new(pair[0].time)]
        if gaussian + chance < CERTAIN:
            best.add_whitened(data, -1)
            subtracted.append(best)
            under = [pair for pair in waiting if overlap(pair[0], best)]
            waiting = [pair for pair in waiting if pair not in under]
            waiting += [pair for _, guess in under for pair in fitted(guess)]
    # The glitches are the peaks that Gaussian noise does not explain, and that nothing backs up.
    glitches = sum(gaussian < CERTAIN <= chance for _, gaussian, chance in judged)
    return [Sifted(merger, gaussian, chance * max(glitches, 1)) for merger, gaussian, chance in judged]
