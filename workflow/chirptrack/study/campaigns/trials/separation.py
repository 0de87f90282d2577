"""Fig. 7: the peakmap and the Hough map of overlapping signals."""

import numpy as np
import pandas as pd

from chirptrack.physics import post_newtonian
from chirptrack.physics.inspiral import Values
from chirptrack.simulate.source import DEFAULT_START
from chirptrack.study.campaigns.trials.blind import new_seed, track_order
from chirptrack.study.campaigns.trials.overlaps import at_amplitude, overlap_setup, starting_at
from chirptrack.study.settings.campaigns import Separation
from chirptrack.study.shards import trial_generator

_METHOD = "paper"


def _start_frequency(merger_time: Values, chirp_mass: Values, order: int) -> Values:
    return post_newtonian.frequency_at(merger_time - DEFAULT_START, chirp_mass, order=order)


def _by_start_frequency(
    merger_times: np.ndarray, chirp_masses: np.ndarray, critical_ratio: np.ndarray, edges: np.ndarray
) -> pd.DataFrame:
    """The Hough map on the paper's axes, with the loudest pixel of each step in start frequency."""
    centres, rows = (edges[1:] + edges[:-1]) / 2, []
    for chirp_mass, ratios in zip(chirp_masses, critical_ratio, strict=True):
        mergers = DEFAULT_START + post_newtonian.seconds_left(edges, chirp_mass, order=track_order(_METHOD))
        bounds = np.searchsorted(merger_times, mergers)
        for centre, first, stop in zip(centres, bounds[1:], bounds[:-1], strict=True):
            pixels = ratios[first : max(stop, first + 1)]
            rows.append((chirp_mass, centre, np.fmax.reduce(pixels, initial=np.nan)))
    return pd.DataFrame(rows, columns=["chirp_mass", "frequency_hz", "critical_ratio"])


def separate_signals(seed: int, separation: Separation) -> pd.DataFrame:
    """Rows of each `kind`: the peaks, the pixels, the injections and the blind search's candidates.

    `frequency_hz` is a peak's frequency, and for the others the frequency at the start of the data.
    """
    rng, count = trial_generator(seed, "separation", 0), separation.signals
    setup = overlap_setup(separation)
    # As in the paper, no two signals share a start frequency or a mass.
    steps = (np.arange(count) + 0.5) / count
    frequencies = np.interp(steps, (0, 1), separation.start_frequencies)
    masses = np.interp(rng.permutation(steps), (0, 1), separation.chirp_masses)
    injections = [
        at_amplitude(
            starting_at(separation, frequency, mass, rng.uniform(0, 2 * np.pi)), separation.amplitude
        )
        for frequency, mass in zip(frequencies, masses, strict=True)
    ]
    source = setup.source(separation.duration, new_seed(rng), injections)
    result = setup.search(source, _METHOD, picture=True)
    candidates, picture = result.candidates, result.picture
    assert picture is not None

    bins, times = np.nonzero(picture.power)
    peaks = {
        "time_s": picture.times[times] - DEFAULT_START,
        "frequency_hz": picture.frequencies[bins],
        "power": picture.power[bins, times],
    }
    edges = np.arange(*separation.band, setup.bin_width / 2)
    recovery = setup.recovery(injections, candidates, source, _METHOD)
    injected = recovery[["chirp_mass", "snr"]].assign(
        frequency_hz=frequencies, found=recovery["found_far"].notna()
    )
    listed = candidates[["chirp_mass", "critical_ratio"]].assign(
        frequency_hz=_start_frequency(
            candidates["merger_time"], candidates["chirp_mass"], track_order(_METHOD)
        )
    )
    parts = {
        "injection": injected.astype(float),
        "candidate": listed,
        "peak": pd.DataFrame(peaks),
        "pixel": _by_start_frequency(
            picture.merger_times, picture.chirp_masses, picture.critical_ratio, edges
        ),
    }
    return pd.concat(parts, names=["kind", None]).astype(float).round(5).reset_index("kind")
