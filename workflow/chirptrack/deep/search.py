"""The `deep` search of one window: remove the loud sources, then follow up thousands of faint seeds.

Each range of masses gets an equal share of the false alarms, so that one `far` holds for them all.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chirptrack.coherent.demodulation import Chirps
from chirptrack.coherent.estimate import Estimate, estimate, polish, steady_strength
from chirptrack.coherent.loud_sources import calm, is_left_over, remove_loud_sources
from chirptrack.coherent.subtraction import Residual, cycles_apart
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.deep.faint import SAME_PEAK, search_faint
from chirptrack.deep.false_alarms import coherent_field
from chirptrack.deep.heavy import HeavySearch
from chirptrack.deep.rows import merger_row, track_row
from chirptrack.mergers.bank import Bank
from chirptrack.mergers.sifting import CERTAIN, SAME_MERGER
from chirptrack.search.false_alarms import BACKGROUND_LEVELS, Background
from chirptrack.search.incoherent import Findings
from chirptrack.search.peakmap import make_peakmaps
from chirptrack.search.plan import MassGroup
from chirptrack.search.ranges import MassRange
from chirptrack.search.request import Request
from chirptrack.search.windows import Window

_FITTED = 16  # faint peaks of each range that merges in the band, which get a full waveform


def search_deeply(
    data: Sequence[Conditioned],
    plan: Sequence[MassGroup],
    request: Request,
    window: Window,
    background: bool,
    ranges: Sequence[MassRange] = (),
    bank: Bank | None = None,
) -> Findings:
    """Search detectors that cover the window's samples. `plan` holds the groups of all the `ranges`."""
    ranges = [replace(each, request=replace(each.request, threads=request.threads)) for each in ranges]
    search = _Search(data, request, window, ranges or [MassRange(request, plan)], bank)
    rows = search.forwards(plan)
    return Findings.checked(rows, Background(search.backwards(), search.seconds) if background else None)


class _Search:
    def __init__(
        self,
        data: Sequence[Conditioned],
        request: Request,
        window: Window,
        ranges: Sequence[MassRange],
        bank: Bank | None,
    ) -> None:
        self.request, self.residual, self.trials = request, Residual(data), len(ranges)
        # A merger looks much the same backwards, so it must be sought where the true ones were subtracted.
        middle = data[0].start + data[0].end
        self.mirrored = (middle - window.mergers[1], middle - window.mergers[0])
        self.owned = owned = (window.mergers[0] - window.slack, window.mergers[1] + window.slack)
        # The model counts the window's slack too, and a rate is for the merger times that it owns.
        self.seconds = window.live_time(data) * (
            1 + window.slack * np.isfinite(owned).sum() / window.duration
        )
        self.alarms = {
            each: coherent_field(data, each.request.chirp_mass, owned, request.spins)
            for each in ranges
            if each.plan
        }
        self.certain = {each: field.threshold(CERTAIN) for each, field in self.alarms.items()}
        merging = [each for each in ranges if each.merges]
        self.heavy = HeavySearch(merging, bank, owned, self.seconds) if merging else None

    def _peaks(self, residual: Residual, merges: bool) -> list[tuple[MassRange, Chirps, np.ndarray]]:
        """The faint peaks of the ranges that merge in the band or of the rest, heaviest first."""
        found, owned = [], self.mirrored if merges and residual is not self.residual else self.owned
        for each in [each for each in self.alarms if each.merges == merges][::-1]:
            peaks, strengths, segments = search_faint(
                residual, each, self.request.chirp_mass, owned, self.certain[each]
            )
            if residual is self.residual:
                self.alarms[each] = self.alarms[each].calibrated(strengths, segments)
            found.append((each, peaks, strengths))
        return found

    def _count(self, chirp: Chirps, strength: float) -> float:
        """The false alarms of all ranges that are as significant as a track."""
        cuts = [each.request.chirp_mass[0] for each in self.alarms][1:]
        return self.trials * float(
            [*self.alarms.values()][np.searchsorted(cuts, chirp.chirp_mass[0])].count(strength)
        )

    def forwards(self, plan: Sequence[MassGroup]) -> list[dict]:
        """The candidates."""
        residual, request, short, rows = self.residual, self.request, [], []
        names = [one.detector for one in residual.data]
        if self.heavy:
            self.heavy.remove_loudest(residual)
        if plan:
            certain = max(self.certain.values())
            short = remove_loud_sources(residual, plan, certain, request.threads, request.spins)
        if self.heavy:
            peaks = Chirps.join([peaks[:_FITTED] for _, peaks, _ in self._peaks(residual, merges=True)])
            mergers = self.heavy.find(residual, peaks)
            rows = [
                merger_row(each.merger, self.trials * each.count / self.seconds, names) for each in mergers
            ]
            rows = [row for row in rows if row["far"] <= request.max_far]
            if plan:
                calm(residual, make_peakmaps(residual.data, plan), request.threads)
            # What looked like a disturbance may have been a merger, and is gone.
            short = [each for each in short if polish(residual.data, each.chirp)[1][0] > each.snr**2 / 2]
            short = [
                each
                for each in short
                if all(abs(each.chirp.merger_time[0] - row["merger_time"]) > 2 * SAME_MERGER for row in rows)
            ]
        tracks = [
            track_row(each, self._count(each.chirp, each.strength) / self.seconds, names)
            for each in self._estimates(short)
        ]
        # A peak that failed a test is shown with its flag, unless it is as faint as a fit's error.
        loudest = max(
            [0.0, *(each.strength for each in residual.sources), *(row["snr"] ** 2 for row in rows)]
        )
        return rows + [
            row
            for row in tracks
            if row["far"] <= request.max_far or (row["flags"] and row["snr"] ** 2 > 0.02 * loudest)
        ]

    def _estimates(self, short: Sequence[Estimate]) -> list[Estimate]:
        """Every track that may be worth a row, each measured with the others gone."""
        residual, spins = self.residual, self.request.spins
        estimates = [
            estimate(residual.data, peaks[index : index + 1], spins)
            for each, peaks, strengths in self._peaks(residual, merges=False)
            for index in np.flatnonzero(
                self.trials * self.alarms[each].count(strengths) <= self.request.max_far * self.seconds
            )
        ]
        # Neighbouring ranges share their edge, and a source that a disturbance had pulled aside may have
        # been found since, in the steadied data.
        distinct: list[Estimate] = []
        for each in [*sorted(estimates, key=lambda each: -each.strength), *short]:
            known = [other.chirp for other in distinct]
            known += [source.chirp for source in residual.sources if each in short]
            is_new = (
                not known or cycles_apart(each.chirp, Chirps.join(known), residual.data[0]).min() > SAME_PEAK
            )
            if is_new and not is_left_over(residual, each.chirp, each.snr**2):
                distinct.append(each)
        for _ in range(len(residual.sources)):
            source = residual.restore()
            chirp, (strength,) = polish(residual.data, source.chirp, spin=True)
            if not is_left_over(residual, chirp, strength):
                distinct.append(estimate(residual.data, chirp, spins))
            residual.remove(chirp, source.supple)
        return distinct

    def backwards(self) -> np.ndarray:
        """The expected count of each peak of the residual with time reversed, where only noise makes any."""
        residual, counts = Residual([one.reversed() for one in self.residual.data]), []
        if self.heavy:
            peaks = [peaks[:_FITTED] for _, peaks, _ in self._peaks(residual, merges=True)]
            peaks += [source.chirp for source in residual.sources]
            counts = [
                self.trials * each.count
                for each in self.heavy.find_backwards(Chirps.join(peaks), self.mirrored)
            ]
            residual.sources = []
        for each, faint, strengths in self._peaks(residual, merges=False):
            least = self.alarms[each].threshold(BACKGROUND_LEVELS[-1] / self.trials)
            for chirp in (faint[index : index + 1] for index in np.flatnonzero(strengths >= least)):
                counts += self._count_reversed(residual, chirp)
        while residual.sources:
            counts += self._count_reversed(residual, residual.restore().chirp)
        return np.array(counts)

    def _count_reversed(self, residual: Residual, chirp: Chirps) -> list[float]:
        strength = steady_strength(residual.data, chirp)
        if self.heavy and self.heavy.is_left_over(chirp.merger_time[0], chirp.chirp_mass[0], strength / 2):
            return []
        return [self._count(chirp, strength)]
