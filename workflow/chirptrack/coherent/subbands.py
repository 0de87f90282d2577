"""The first stage of `deep`: a matched filter in each narrow sub-band, and a Hough sum of their powers.

Over a narrow band a few dozen templates cover every mass, so each signal is followed in phase for as long
as it stays there: minutes, where a short FFT manages seconds. The powers are then added along the tracks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from chirptrack.coherent.demodulation import Chirps
from chirptrack.coherent.subband_filter import CLIP, OVERSAMPLING, SubBand, split_band
from chirptrack.compiled import in_threads
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.hough.shifted import shifted_sum_peaks
from chirptrack.physics import inspiral, post_newtonian
from chirptrack.search.plan import snr_profile

_COUNTS = (12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_BUDGET = 64.0  # filter outputs for each baseband sample, in a band whose top is up to 3 times its bottom
_COVERED = (0.03, 0.995)  # shares of the squared SNR between which the sub-bands lie
_TEMPLATE_STEP = 1.05  # radians, root mean square, between neighbours
_ROW_STEP = 0.7
_SERIES_BYTES = 2**26
_WINDOW = 32


@dataclass(frozen=True, eq=False)
class Layout:
    """Sub-bands between frequencies `ends`, and how many templates each needs for a range of masses."""

    masses: tuple[float, float]
    ends: np.ndarray
    templates: np.ndarray

    def mass_at(self, place: np.ndarray) -> np.ndarray:
        """The mass a share of the way from the heaviest to the lightest, evenly in the time to merger."""
        slowest, fastest = np.array(self.masses) ** (-5 / 3)
        return (fastest + place * (slowest - fastest)) ** -0.6


def lay_out(data: Sequence[Conditioned], masses: tuple[float, float]) -> Layout | None:
    """The widest sub-bands within the budget, or None where short FFTs would do as well."""
    frequencies, shares = snr_profile(data)
    low, high = np.interp(_COVERED, shares, frequencies)
    if inspiral.time_in_band(low, high, masses[0]) > 2 * (data[0].end - data[0].start):
        return None
    # A wider band gets more, or its many sub-bands would each add their noise.
    budget = _BUDGET * max(high / low / 3, 1) ** 2 * data[0].sampling.rate
    for count in _COUNTS:
        ends, width = np.linspace(low, high, count + 1), (high - low) / count
        dwell = -np.diff(inspiral.time_to_merger(ends, np.array(masses)[:, None]))
        # The phase across a sub-band is a parabola, whose scatter about a line is this.
        radians = np.pi * (dwell[0] - dwell[1]) * width / np.sqrt(180)
        templates = np.maximum(np.ceil(radians / _TEMPLATE_STEP), 1).astype(int)
        if templates.sum() * OVERSAMPLING * width <= budget:
            return Layout(masses, ends, templates)
    return None


def subband_seeds(
    data: Sequence[Conditioned], layout: Layout, mergers: tuple[float, float], most: int, threads: int = 1
) -> tuple[Chirps, np.ndarray]:
    """The best `most` distinct tracks that merge between two GPS times, and the sub-bands that each spans."""
    bands = split_band(data, layout.ends, layout.masses[0])
    centres, rate, start = np.array([band.centre for band in bands]), bands[0].rate, bands[0].start
    weights = np.array([band.expected / (1 + band.expected) for band in bands])
    scale = 30000 / (CLIP * weights.sum())
    pivot = np.average(centres, weights=weights.sum(axis=1))
    lightest, heaviest = inspiral.time_to_merger(centres, np.array(layout.masses)[:, None])
    lever = np.sqrt(np.cov(lightest - heaviest, aweights=weights.sum(axis=1), ddof=0))
    rows = max(int(np.ceil(2 * np.pi * bands[0].width / np.sqrt(12) * lever / _ROW_STEP)), 1)
    place = (np.arange(rows) + 0.5) / rows
    masses = layout.mass_at(place)
    after_pivot = post_newtonian.seconds_left(pivot, masses)
    ahead = post_newtonian.seconds_left(centres, masses[:, None]) - after_pivot[:, None]
    offsets, steps = np.round(ahead * rate).astype(int), bands[0].steps
    template = (place[:, None] * layout.templates).astype(int)
    threshold = scale * _threshold(np.array([band.expected for band in bands]), 5 * most / (rows * steps))

    found = []
    chunks = min(-(-layout.templates.sum() * steps * 2 // _SERIES_BYTES), rows)
    for chunk in np.array_split(np.arange(rows), chunks):
        earliest, latest = (np.array(mergers) - start - after_pivot[chunk[[-1, 0]]]) * rate
        first, last = int(max(earliest, offsets[chunk].min())), int(min(latest, steps + offsets[chunk].max()))
        wanted = np.maximum([first - offsets[chunk].max(axis=0), last - offsets[chunk].min(axis=0)], 0).T
        series, channel = _filter_outputs(bands, layout, template[chunk], wanted, scale, threads)
        row, column, value = shifted_sum_peaks(
            series,
            channel,
            offsets[chunk],
            first,
            max(last - first, 0),
            threshold,
            window=_WINDOW,
            threads=threads,
        )
        found.append(np.stack([chunk[row], column, value], axis=1))
    peaks = np.concatenate(found)
    merger = start + peaks[:, 1] / rate + after_pivot[peaks[:, 0]]
    row, column = _distinct(peaks[(merger >= mergers[0]) & (merger <= mergers[1])], most)
    passing = start + (column[:, None] - offsets[row]) / rate
    spanned = np.count_nonzero((passing >= data[0].start) & (passing <= data[0].end), axis=1)
    return Chirps.of(
        masses[row], start + column / rate + after_pivot[row], post_newtonian.EQUAL_MASSES
    ), spanned


def _filter_outputs(
    bands: Sequence[SubBand],
    layout: Layout,
    template: np.ndarray,
    wanted: np.ndarray,
    scale: float,
    threads: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The series that some rows need, over each sub-band's `wanted` steps, and which each row reads."""
    lowest, counts = template[0], template[-1] - template[0] + 1
    starts = np.cumsum(counts) - counts
    series = np.zeros((counts.sum(), bands[0].steps), np.int16)

    def fill(index: int) -> None:
        place = (lowest[index] + np.arange(counts[index]) + 0.5) / layout.templates[index]
        bands[index].add_likelihoods(
            layout.mass_at(place), scale, series[starts[index] :], slice(*wanted[index])
        )

    in_threads(fill, range(len(bands)), threads)
    return series, starts + template - lowest


def _threshold(expected: np.ndarray, chance: float) -> float:
    """The log likelihood ratio that a whole track of noise passes with some chance, by a gamma law."""
    weights = expected / (1 + expected)
    variance = (weights**2).sum()
    skewness = 2 * (weights**3).sum() / variance**1.5
    deviate = -ndtri(min(chance, 0.01))
    ratio = 2 / skewness * ((1 + skewness * deviate / 6 - skewness**2 / 36) ** 3 - 1)
    return float((weights - np.log1p(expected)).sum() + ratio * np.sqrt(variance))


def _distinct(peaks: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the highest peaks, leaving out the neighbours of a higher one."""
    rows, columns, _ = peaks[np.argsort(-peaks[:, 2], kind="stable")[: 50 * most]].T
    stride = int(rows.max(initial=0)) + 2
    around = [across + stride * along for across in (-1, 0, 1) for along in (-1, 0, 1)]
    taken: set[int] = set()
    kept = []
    for index, pixel in enumerate((rows + stride * columns).tolist()):
        if pixel not in taken:
            kept.append(index)
            taken.update(map(pixel.__add__, around))
            if len(kept) == most:
                break
    return rows[kept], columns[kept]
