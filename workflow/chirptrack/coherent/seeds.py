"""Choose the faint tracks that `deep` follows up."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from chirptrack.coherent.demodulation import Chirps, frequency_nodes
from chirptrack.coherent.subbands import lay_out, subband_seeds
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.physics import inspiral, post_newtonian
from chirptrack.search.false_alarms import count_trials
from chirptrack.search.peakmap import make_peakmap
from chirptrack.search.plan import MassGroup, snr_profile
from chirptrack.search.ranges import MASS_FACTOR
from chirptrack.search.request import Request
from chirptrack.search.scan import find_seeds

_SEEDS = 200.0  # for each longest track's length of data, which bounds how often the follow-up reads a sample
_FEWEST_SEEDS, _MOST_SEEDS = 300, 3000
_MAP_SEEDS = 100


def faint_seeds(
    data: Sequence[Conditioned], plan: Sequence[MassGroup], request: Request, mergers: tuple[float, float]
) -> tuple[Chirps, np.ndarray]:
    """Equal-mass chirps that merge between two GPS times, and the incoherent segments of each."""
    lightest, heaviest = request.chirp_mass
    count = max(int(np.ceil(np.log(heaviest / lightest) / np.log(MASS_FACTOR) - 1e-9)), 1)
    frequencies, shares = snr_profile(data)
    found = []
    for masses in pairwise(np.geomspace(lightest, heaviest, count + 1).tolist()):
        layout = lay_out(data, masses)
        if layout is None:
            found.append(_map_seeds(data, plan, masses, mergers, request.threads))
            continue
        length = inspiral.time_to_merger(np.interp(0.01, shares, frequencies), masses[0])
        most = int(np.clip(_SEEDS * (data[0].end - data[0].start) / length, _FEWEST_SEEDS, _MOST_SEEDS))
        found.append(subband_seeds(data, layout, mergers, most, request.threads))
    columns = [[chirps.chirp_mass, chirps.merger_time, segments] for chirps, segments in found]
    chirp_mass, merger_time, segments = np.hstack(columns)
    return Chirps.of(chirp_mass, merger_time, post_newtonian.EQUAL_MASSES), segments


def _map_seeds(
    data: Sequence[Conditioned],
    plan: Sequence[MassGroup],
    masses: tuple[float, float],
    mergers: tuple[float, float],
    threads: int,
) -> tuple[Chirps, np.ndarray]:
    """The best pixels of the weighted Hough map, for tracks that are too slow for sub-bands."""
    groups = [
        group for group in plan if group.chirp_masses[0] <= masses[1] and group.chirp_masses[-1] >= masses[0]
    ]
    peakmaps = [make_peakmap(data, group) for group in groups or plan]
    threshold = count_trials(peakmaps, mergers, 1.0).threshold(2 * _MAP_SEEDS)
    found = []
    for peakmap in peakmaps:
        group, taken = peakmap.group, np.empty((0, 3))
        for deviate, row, step in find_seeds(peakmap, threshold, 20 * _MAP_SEEDS, threads):
            mass, merger = group.chirp_masses[int(row)], (peakmap.first + step - 0.5) * group.grid.hop
            middle = np.clip(step - group.edges[int(row)][[0, -1]], 0, peakmap.steps)
            frequency = (
                np.interp(middle - step, -group.edges[int(row)], group.grid.boundaries) * group.grid.duration
            )
            # Two pixels are one seed if their tracks enter and leave the data together.
            place = np.array([*frequency, middle[1]])
            new = not (np.abs(taken - place).max(axis=1, initial=0) < 2).any()
            if new and masses[0] <= mass <= masses[1] and mergers[0] <= merger <= mergers[1]:
                taken = np.vstack([taken, place])
                found.append((deviate, mass, merger))
    _, chirp_mass, merger_time = np.array(sorted(found, reverse=True)[:_MAP_SEEDS]).reshape(-1, 3).T
    chirps = Chirps.of(chirp_mass, merger_time, post_newtonian.EQUAL_MASSES)
    return chirps, ffts_along(data, plan, chirps)


def ffts_along(data: Sequence[Conditioned], plan: Sequence[MassGroup], chirps: Chirps) -> np.ndarray:
    """How many of the weighted search's FFTs span the part of each track that holds most of its SNR."""
    frequencies, shares = snr_profile(data)
    ends = np.minimum(frequency_nodes(data[0], chirps, 1).T, plan[0].grid.sampling.high)
    below, above = np.interp(ends, frequencies, shares)
    low, high = (np.interp(below + part * (above - below), shares, frequencies) for part in (0.1, 1.0))
    middles = [np.median(group.chirp_masses) for group in plan]
    duration = np.interp(chirps.chirp_mass, middles, [group.grid.duration for group in plan])
    # Where a track crosses several bins in one FFT, it is placed no better than by a shorter one.
    drifting = inspiral.drift_times_in_band(low, high, chirps.chirp_mass)
    return np.maximum(inspiral.time_in_band(low, high, chirps.chirp_mass) / duration, drifting)
