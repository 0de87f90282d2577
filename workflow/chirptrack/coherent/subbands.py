"""The semi-coherent stage of `deep`: a matched filter in each narrow sub-band, and a sum of their powers.

Over a narrow band a few dozen templates cover every mass, so each signal is followed in phase for as long
as it stays there: minutes, where a short FFT manages seconds. The powers are then added along the tracks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from chirptrack.coherent._peaks import ROW_STEP, SERIES_BYTES, TEMPLATE_STEP, Peaks
from chirptrack.coherent._shapes import EQUAL, Shapes
from chirptrack.coherent.demodulation import Chirps
from chirptrack.coherent.subband_filter import OVERSAMPLING, SubBand, split_band
from chirptrack.compiled import in_threads
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.physics import inspiral, post_newtonian
from chirptrack.physics.spins import SpinPrior
from chirptrack.search.plan import snr_profile

_COUNTS = np.outer(2 ** np.arange(10), (12, 16)).ravel()
_BUDGET = 64.0  # filter outputs for each baseband sample, in a band whose top is up to 3 times its bottom
_TERMS_PER_OUTPUT = 100  # of a track's sum, that take as long as one output of a filter
_COVERED = (0.03, 0.995)  # shares of the squared SNR between which the sub-bands lie
_UNNEEDED = 0.01  # of the variance of the sum
_ROWS_AT_ONCE = 512
_ABSENT = 2**40  # an offset at which no series has any steps


@dataclass(frozen=True, eq=False)
class Layout:
    """Sub-bands between frequencies `ends`, and how many templates each needs for a range of masses."""

    masses: tuple[float, float]
    ends: np.ndarray
    templates: np.ndarray
    _shapes: Chirps = field(default_factory=lambda: EQUAL)
    """The mass ratios and spins that the tracks are tried with."""

    def mass_at(self, place: np.ndarray) -> np.ndarray:
        """The mass a share of the way from the heaviest to the lightest, evenly in the time to merger."""
        slowest, fastest = np.array(self.masses) ** (-5 / 3)
        return np.maximum(fastest + place * (slowest - fastest), fastest / 8) ** -0.6


def _covered(data: Sequence[Conditioned]) -> tuple[float, float]:
    """The band that holds nearly all of a whole track's SNR."""
    frequencies, shares = snr_profile(data)
    low, high = np.interp(_COVERED, shares, frequencies)
    return low, high


def _budget(data: Sequence[Conditioned]) -> float:
    """The filter outputs that may be spent on each second of data.

    A wider band gets more, or its many sub-bands would each add their noise.
    """
    low, high = _covered(data)
    return _BUDGET * data[0].sampling.rate * max(high / low / 3, 1) ** 2


def _lay_out(
    data: Sequence[Conditioned],
    masses: tuple[float, float],
    band: tuple[float, float],
    prior: SpinPrior,
    budget: float,
    fewest: float = 0.0,
    merging: bool = True,
) -> Layout:
    """The widest sub-bands within a `_budget`, of which at least the `fewest` share a track's SNR.

    `merging` tracks reach the top of the band in the data.
    """
    seconds, profile, middle = data[0].end - data[0].start, snr_profile(data), np.sqrt(np.prod(masses))
    fine = np.linspace(*band, 65)
    centres, shares = (fine[1:] + fine[:-1]) / 2, np.diff(np.interp(fine, *profile)) + 1e-12
    # The gain of a sub-band levels off once it holds more signal than noise.
    weights = _in_data(centres, middle, seconds) * np.sqrt(shares)
    shapes, lever = Shapes(prior, masses, centres, weights), _lever(centres, masses, weights)
    seen = np.count_nonzero(weights, axis=1).mean() / len(centres)
    sharing = np.mean((weights**2).sum(axis=1) ** 2 / (weights**4).sum(axis=1)) / len(centres)
    # A faint signal's sum gains as the square of its power in a sub-band, so the top ones only cost time.
    gained = np.cumsum(weights[-1] ** 4)
    needed = np.searchsorted(gained, (1 - _UNNEEDED) * gained[-1]) + 1 if merging else np.inf
    needed = min(needed / len(centres), 1)
    for count in _COUNTS:
        ends, width = np.linspace(*band, count + 1)[: int(np.ceil(needed * count)) + 1], np.ptp(band) / count
        dwell = -np.diff(inspiral.time_to_merger(ends, np.array(masses)[:, None]))
        # The phase across a sub-band is a parabola, whose scatter about a line is this.
        radians = np.pi * (dwell[0] - dwell[1]) * width / np.sqrt(180)
        templates = np.maximum(np.ceil(radians / TEMPLATE_STEP), 1).astype(int)
        step = _row_step(width)
        tried = shapes.covering(step)
        terms = len(tried) * np.ceil(lever / step) * min(seen, needed) * count / len(data)
        cost = max(templates.sum(), terms / _TERMS_PER_OUTPUT) * OVERSAMPLING * width
        if cost <= budget and sharing * count >= fewest and shapes.can_cover(step):
            break
    return Layout(masses, ends, templates, tried)


def _in_data(frequency: np.ndarray, chirp_mass: float, seconds: float) -> np.ndarray:
    """Which frequencies [track, frequency] some tracks pass in the data, from the lowest to the highest."""
    left = inspiral.time_to_merger(frequency, chirp_mass)
    firsts = np.searchsorted(-left, -np.linspace(left[0], min(left[-1] + seconds, left[0]), 5))
    entry = left[np.unique(np.minimum(firsts, len(left) - 1)), None]
    return (left <= entry) & (left >= entry - seconds)


def _lever(frequency: np.ndarray, masses: tuple[float, float], weights: np.ndarray) -> float:
    """The seconds, root mean square, by which the lightest mass's track parts from the heaviest's."""
    lightest, heaviest = inspiral.time_to_merger(frequency, np.array(masses)[:, None])
    return float(np.sqrt(np.mean([np.cov(lightest - heaviest, aweights=each, ddof=0) for each in weights])))


def _row_step(width: float) -> float:
    """The seconds, root mean square, between neighbouring tracks through sub-bands of some width."""
    return ROW_STEP * np.sqrt(12) / (2 * np.pi * width)


def subband_seeds(
    data: Sequence[Conditioned], layout: Layout, mergers: tuple[float, float], most: int, threads: int = 1
) -> tuple[Chirps, np.ndarray]:
    """The best `most` distinct tracks that merge between two GPS times, and the sub-bands that each spans."""
    (lightest, heaviest), seconds = layout.masses, data[0].end - data[0].start
    bands = split_band(data, layout.ends, lightest, np.sqrt(lightest * heaviest))
    centres, rate, start = np.array([band.centre for band in bands]), bands[0].rate, bands[0].start
    expected, steps = np.array([band.expected for band in bands]), bands[0].steps
    gains = (expected / (1 + expected)).sum(axis=1) + 1e-12
    seen = _in_data(centres, np.sqrt(lightest * heaviest), seconds)
    count = max(int(np.ceil(_lever(centres, layout.masses, seen * gains) / _row_step(bands[0].width))), 1)
    shapes = layout._shapes[np.arange(len(layout._shapes)).repeat(count)]
    rows = shapes.but(chirp_mass=np.resize(layout.mass_at((np.arange(count) + 0.5) / count), len(shapes)))
    # A column is the time at which a track passes this frequency.
    pivot = min(
        np.average(centres, weights=gains), post_newtonian.highest_frequency(heaviest, rows.eta.min())
    )
    after_pivot = rows.phase_and_time(np.array([pivot]))[1][:, 0]
    extremes = -np.gradient(EQUAL.but(chirp_mass=layout.masses).phase_and_time(centres)[1], axis=1)

    def lay(some: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The offset at which some rows read each sub-band, and the template that has their pace there."""
        left = rows[some].phase_and_time(centres)[1]
        place = (-np.gradient(left, axis=1) - extremes[1]) / np.maximum(extremes[0] - extremes[1], 1e-9)
        offsets = np.round((left - after_pivot[some, None]) * rate).astype(int)
        ended = centres > post_newtonian.highest_frequency(rows.chirp_mass[some], rows.eta[some])[:, None]
        template = np.floor(np.clip(place, -1, 2) * layout.templates).astype(int)
        if len(layout._shapes) == 1 and rows.eta[0] == post_newtonian.EQUAL_MASSES:
            template = np.clip(template, 0, layout.templates - 1)
        return np.where(ended, _ABSENT, offsets), np.where(ended, 0, template)

    def merges(some: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        time = start + column / rate + after_pivot[some[row]]
        return (time >= mergers[0]) & (time <= mergers[1])

    widest = (_in_data(centres, heaviest, 1.5 * seconds) @ gains).max()
    peaks = Peaks(expected, seen, min(1.3 * widest, gains.sum()), len(rows) * steps, most, threads)
    # Rows of one pace in the lowest sub-band, which has the most templates, share their filters.
    order = np.argsort(-np.diff(rows.phase_and_time(centres[:2])[1])[:, 0], kind="stable")
    for chunk in np.array_split(
        order, min(-(-layout.templates.sum() * steps * 2 // SERIES_BYTES), len(rows))
    ):
        parts = np.array_split(chunk, -(-len(chunk) // _ROWS_AT_ONCE))
        columns, lowest, highest, wanted = [], [], [], []
        for part in parts:
            (offsets, template), after = lay(part), after_pivot[part]
            least, greatest = offsets.min(axis=0), np.where(offsets < _ABSENT, offsets, -_ABSENT).max(axis=0)
            first = int(max((mergers[0] - start - after.max()) * rate, least.min()))
            last = int(min((mergers[1] - start - after.min()) * rate, steps + greatest.max()))
            columns.append((first, max(last - first, 0)))
            lowest.append(template.min(axis=0))
            highest.append(template.max(axis=0))
            wanted.append([first - greatest, last - least])
        spans = np.clip([np.min(wanted, axis=0)[0], np.max(wanted, axis=0)[1]], 0, steps).T
        numbers = np.min(lowest, axis=0), np.max(highest, axis=0)
        series, zeroth = _filter_outputs(bands, layout, *numbers, spans, peaks.scale, threads)
        for part, (first, width) in zip(parts, columns, strict=True):
            offsets, template = lay(part)
            peaks.add(series, zeroth + template, offsets, part, first, width, partial(merges, part))
    row, column = peaks.best()
    passing = start + (column[:, None] - lay(row)[0]) / rate
    spanned = np.count_nonzero((passing >= data[0].start) & (passing <= data[0].end), axis=1)
    return rows[row].but(merger_time=start + column / rate + after_pivot[row]), spanned


def _filter_outputs(
    bands: Sequence[SubBand],
    layout: Layout,
    lowest: np.ndarray,
    highest: np.ndarray,
    wanted: np.ndarray,
    scale: float,
    threads: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The series of a run of templates in each sub-band, over its `wanted` steps, and where number 0 is."""
    counts = highest - lowest + 1
    starts = np.cumsum(counts) - counts
    series = np.zeros((counts.sum(), bands[0].steps), np.int16)

    def fill(index: int) -> None:
        place = (lowest[index] + np.arange(counts[index]) + 0.5) / layout.templates[index]
        bands[index].add_likelihoods(
            layout.mass_at(place), scale, series[starts[index] :], slice(*wanted[index])
        )

    in_threads(fill, np.flatnonzero(wanted[:, 1] > wanted[:, 0]).tolist(), threads)
    return series, starts - lowest
