"""Hand the binaries that merge in the band from the tracks, and from the bank, to full waveforms."""

from collections.abc import Sequence

import numpy as np

from chirptrack.coherent.demodulation import Chirps
from chirptrack.coherent.loud_sources import loud_chirps
from chirptrack.coherent.subtraction import Residual
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.mergers.bank import Bank, bank_guesses
from chirptrack.mergers.fit import Guess
from chirptrack.mergers.measure import Merger
from chirptrack.mergers.model import duration_of
from chirptrack.mergers.sifting import CERTAIN, LEFT_OVER, SAME_MERGER, Sifted, sift
from chirptrack.physics import post_newtonian
from chirptrack.search.ranges import MassRange

_LOUD = 14.0**2 / 2  # the power from which a wrong fit shows in its pieces
_MOST_SCATTER = 2.0
_RINGING = 8.0  # s
_AS_GOOD = 0.9  # of a track's squared SNR, from which the full waveform takes its place


class HeavySearch:
    """The search of one window for the `ranges` that merge, between the GPS times that it has `owned`."""

    def __init__(
        self, ranges: Sequence[MassRange], bank: Bank | None, owned: tuple[float, float], seconds: float
    ) -> None:
        self._ranges, self._bank, self._owned, self._seconds = ranges, bank, owned, seconds
        self._spins, self._lightest = ranges[0].request.spins, ranges[0].request.chirp_mass[0]
        self._guesses: list[Guess] = []
        self._left: Sequence[Conditioned] = ()
        self._gone: list[tuple[float, float, float]] = []

    def remove_loudest(self, residual: Residual) -> None:
        """Subtract the loud mergers, which the tracks would take for glitches or lock on to wrongly."""
        data = residual.ungated()
        plan = [group for each in self._ranges for group in each.plan]
        tracks = loud_chirps(residual.data, plan, self._spins) if plan else Chirps.join([])
        self._guesses = bank_guesses(data, self._bank, self._owned) if self._bank else []
        loudest = [each for each in self._guesses if each.snr**2 > _LOUD / 4]
        # A loud, lighter source rings templates all along its track. Those can wait until it is gone.
        guesses = self._as_guesses(tracks, data) + [
            each
            for index, each in enumerate(loudest)
            if all(abs(each.time - other.time) > _RINGING for other in loudest[:index])
        ]
        sure = [each.merger for each in self._sift(data, guesses) if each.count < CERTAIN]
        # A fit that is off may be of a lighter source, and is kept only as a guess.
        self._guesses += [Guess(merger.fit.shape, merger.time) for merger in sure]
        loud = [merger for merger in sure if merger.power > _LOUD and merger.scatter < _MOST_SCATTER]
        fitted = np.array([merger.time for merger in loud])
        self._guesses = [
            each for each in self._guesses if not each.snr or (np.abs(each.time - fitted) > SAME_MERGER).all()
        ]
        if loud:
            _take_out(residual, loud)

    def find(self, residual: Residual, peaks: Chirps) -> list[Sifted]:
        """Every merger, also near the tracks' sources and faint `peaks`. The certain ones are subtracted."""
        refitted = [
            source
            for source in residual.sources
            if source.chirp.chirp_mass[0] > self._lightest and _merges_in(residual.data, source.chirp)
        ]
        self._left = data = residual.ungated(refitted)
        tracks = [source.chirp for source in refitted]
        found = []
        for each in self._sift(data, self._guesses + self._as_guesses(Chirps.join([*tracks, peaks]), data)):
            rivals = [
                source
                for source in residual.sources
                if abs(source.chirp.merger_time[0] - each.merger.time) < 2 * SAME_MERGER
                and source.chirp.chirp_mass[0] > self._lightest / 3
            ]
            if all(2 * each.merger.power > _AS_GOOD * source.strength for source in rivals):
                residual.sources = [source for source in residual.sources if source not in rivals]
                found.append(each)
        certain = [each.merger for each in found if each.count < CERTAIN]
        _take_out(residual, certain)
        self._gone = [(merger.time, merger.chirp_mass, merger.power) for merger in certain] + [
            (each.chirp.merger_time[0], each.chirp.chirp_mass[0], each.strength / 2)
            for each in residual.sources
        ]
        return found

    def find_backwards(self, peaks: Chirps, owned: tuple[float, float]) -> list[Sifted]:
        """The same search of what `find` left, with time reversed, given the tracks' peaks in that."""
        data = [one.reversed() for one in self._left]
        guesses = bank_guesses(data, self._bank, owned) if self._bank else []
        found = self._sift(data, guesses + self._as_guesses(peaks, data))
        return [
            each
            for each in found
            if owned[0] <= each.merger.time <= owned[1]
            and not self.is_left_over(each.merger.time, each.merger.chirp_mass, each.merger.power)
        ]

    def is_left_over(self, time: float, chirp_mass: float, power: float) -> bool:
        """Whether a peak of the reversed data may be what the fit of a far louder source missed."""
        data, low = self._left[0], self._left[0].sampling.low
        begins = data.start + data.end - time  # in the true data, and it ends later
        return any(
            power < LEFT_OVER * loud
            and -duration_of(chirp_mass, low) - 2 < begins - merger + duration_of(mass, low)
            and begins < merger + 2
            for merger, mass, loud in self._gone
        )

    def _sift(self, data: Sequence[Conditioned], guesses: Sequence[Guess]) -> list[Sifted]:
        return sift(data, guesses, self._ranges, self._spins, self._seconds)

    def _as_guesses(self, chirps: Chirps, data: Sequence[Conditioned]) -> list[Guess]:
        """The chirps that merge within the data. One that merges later is left to its track."""
        ends = np.minimum(
            post_newtonian.highest_frequency(chirps.chirp_mass, chirps.eta), data[0].sampling.high
        )
        shapes = np.column_stack([np.log(chirps.chirp_mass), chirps.mass_ratio, chirps.spin1, chirps.spin2])
        return [
            Guess(shape, time, end, track=True)
            for shape, time, end in zip(shapes, chirps.merger_time, ends, strict=True)
            if data[0].start < time < data[0].end and shape[0] > np.log(self._lightest / 1.3)
        ]


def _merges_in(data: Sequence[Conditioned], chirp: Chirps) -> bool:
    """Whether a detector has strain, gated or not, for some seconds about a chirp's merger."""
    rate, guard = data[0].sampling.rate, data[0].sampling.guard
    first, stop = ((chirp.merger_time[0] - data[0].start + each) * rate for each in (-guard, guard))
    return bool(first >= 0 and stop < len(data[0].samples)) and any(
        one.live[int(first) : int(stop)].any() for one in data
    )


def _take_out(residual: Residual, mergers: Sequence[Merger]) -> None:
    residual.known = [np.zeros(len(one.samples), np.complex64) for one in residual.data]
    for merger in mergers:
        merger.add_strain(residual.data, residual.known)
    residual.whiten_again()
