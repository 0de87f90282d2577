"""Whether the speed costs any signals: each transform sums the same peakmaps of weak Newtonian chirps.

Every pixel's mean and variance are measured on noise, so no transform is judged by another's model.
Only the rows near the signals' mass are summed, since pyhough would take an hour over the rest.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from chirptrack.hough.tracks import Tracks
from chirptrack.hough.transform import hough_transform
from chirptrack.physics import inspiral
from chirptrack.simulate.injections import Injection, at_snr

from benchmarks.cases import CASES, NOISE, Case, select_peaks
from benchmarks.harness import Table
from benchmarks.peer import TRANSFORMS, peak_list, peer_map

_SIGNALS = 60
_ROWS = 5
_NOISE_MAPS = 24
_THRESHOLD = 5.0
_LOUDNESS = 11.0  # SNR squared over the root of the number of FFTs. It puts signals near the threshold.
_NEAR_BINS = 1.5

# From cells to counts [rows, columns], and the frequency of each pixel's track at mid-span.
Mapper = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def run() -> Iterator[Table]:
    title = f"{_SIGNALS} weak signals in the same peakmaps: mean critical ratio (share above {_THRESHOLD:g})"
    yield Table(title, [{"Case": case, **_compare(case)} for case in CASES])


def _compare(case: Case) -> dict[str, str]:
    rng = np.random.default_rng(1)
    rows = len(case.masses) // 2 - _ROWS // 2 + np.arange(_ROWS)
    case = case.lasting(min(case.span, 2 * inspiral.time_in_band(*case.band, case.masses[rows[0]])))
    mappers = {
        "Ours": _our_mapper(case, rows, case.tracks()),
        "Ours, exact tracks": _our_mapper(case, rows, case.tracks(tolerance=0)),
        **{f"pyhough {name}": _peer_mapper(case, rows, name) for name in TRANSFORMS},
    }
    noise = case.spectra(seed=1)

    def peaks(signals: np.ndarray | float) -> np.ndarray:
        # Shifted in time, the same noise puts other cells on every track.
        return select_peaks(np.abs(np.roll(noise, rng.integers(case.steps), axis=1) + signals) ** 2)

    empty = [peaks(0.0) for _ in range(_NOISE_MAPS)]
    at_once = int(np.clip(len(case.bins) // 16, 1, _SIGNALS / 2))
    trials = []
    for _ in range(-(-_SIGNALS // at_once)):
        frequencies = case.band[0] + (np.arange(at_once) + rng.uniform(0.1, 0.9, at_once)) / at_once * np.ptp(
            case.band
        )
        signals = [
            _signal(case, frequency, rng.uniform(*case.masses[rows[[1, -2]]])) for frequency in frequencies
        ]
        trials.append((frequencies, peaks(case.spectra(None, signals))))
    ratios = {
        name: _critical_ratios(case, mapper, empty, trials)[:_SIGNALS] for name, mapper in mappers.items()
    }
    return {name: f"{found.mean():.2f} ({np.mean(found > _THRESHOLD):.0%})" for name, found in ratios.items()}


def _signal(case: Case, frequency: float, chirp_mass: float) -> Injection:
    """A chirp that passes a frequency at mid-span."""
    merger = case.span / 2 + inspiral.time_to_merger(frequency, chirp_mass)
    signal = Injection(chirp_mass, merger, 1.0, *case.band, model="newtonian", orientation="rms")
    steps = np.ptp(np.clip(signal.time_at(np.array(case.band)), 0, case.span)) / case.hop
    return at_snr(signal, np.sqrt(_LOUDNESS * np.sqrt(steps)), ["E1"], NOISE, case.band, [(0, case.span)])


def _our_mapper(case: Case, rows: np.ndarray, groups: list[Tracks]) -> Mapper:
    """The rows as the whole map has them, for the merger times that pyhough's map holds."""
    edges = np.concatenate([tracks.edges for tracks in groups])[rows]
    stride = int(np.concatenate([np.full(len(tracks.edges), tracks.stride) for tracks in groups])[rows].max())
    tracks = replace(groups[0], chirp_masses=case.masses[rows], edges=edges, stride=stride, subband=0)
    first, count = case.steps // 2 + edges.min() + 2, np.ptp(edges) // stride
    left = (first + stride * np.arange(count)) * case.hop - case.span / 2
    frequency = inspiral.frequency_before_merger(left, case.masses[rows, None])
    return lambda cells: (hough_transform(cells, tracks, first, count), frequency)


def _peer_mapper(case: Case, rows: np.ndarray, name: str) -> Mapper:
    return lambda cells: peer_map(name, case, peak_list(case, cells), case.masses[rows], case.span / 2)


def _critical_ratios(
    case: Case, mapper: Mapper, empty: list[np.ndarray], trials: list[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    """Each signal's highest critical ratio among the pixels near it."""
    maps = np.array([mapper(cells)[0] for cells in empty], dtype=float)
    mean, variance = maps.mean(axis=0), maps.var(axis=0, ddof=1)
    # A few maps measure one pixel's variance poorly, but its ratio to the mean is much the same in all.
    deviation = np.sqrt(np.maximum(mean, 1) * np.mean(variance[mean > 1] / mean[mean > 1]))
    found = []
    for frequencies, cells in trials:
        counts, passing = mapper(cells)
        ratio = (counts - mean) / deviation
        for frequency in frequencies:
            near = np.abs(passing - frequency) * 2 * case.hop < _NEAR_BINS
            found.append(ratio[np.broadcast_to(near, ratio.shape)].max())
    return np.array(found)
