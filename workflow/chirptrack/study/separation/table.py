"""The table behind Fig. 7, gathered from the files of its stages."""

from pathlib import Path

import numpy as np
import pandas as pd

from chirptrack.physics import post_newtonian
from chirptrack.physics.inspiral import Values
from chirptrack.search.picture import peakmap_image
from chirptrack.simulate.source import DEFAULT_START
from chirptrack.study.campaigns.trials.blind import track_order
from chirptrack.study.campaigns.trials.overlaps import overlap_setup
from chirptrack.study.separation.injections import as_injections
from chirptrack.study.separation.map_files import read_hough_maps, read_peakmaps
from chirptrack.study.separation.search import METHOD
from chirptrack.study.settings.campaigns import Separation


def _start_frequency(merger_time: Values, chirp_mass: Values, order: int) -> Values:
    return post_newtonian.frequency_at(merger_time - DEFAULT_START, chirp_mass, order=order)


def _by_start_frequency(
    merger_times: np.ndarray, chirp_masses: np.ndarray, critical_ratio: np.ndarray, edges: np.ndarray
) -> pd.DataFrame:
    """The Hough map on the paper's axes, with the loudest pixel of each step in start frequency."""
    centres, rows = (edges[1:] + edges[:-1]) / 2, []
    for chirp_mass, ratios in zip(chirp_masses, critical_ratio, strict=True):
        mergers = DEFAULT_START + post_newtonian.seconds_left(edges, chirp_mass, order=track_order(METHOD))
        bounds = np.searchsorted(merger_times, mergers)
        for centre, first, stop in zip(centres, bounds[1:], bounds[:-1], strict=True):
            pixels = ratios[first : max(stop, first + 1)]
            rows.append((chirp_mass, centre, np.fmax.reduce(pixels, initial=np.nan)))
    return pd.DataFrame(rows, columns=["chirp_mass", "frequency_hz", "critical_ratio"])


def separation_table(
    *,
    injections: pd.DataFrame,
    peakmap: Path,
    hough_map: Path,
    candidates: pd.DataFrame,
    separation: Separation,
) -> pd.DataFrame:
    """Rows of each `kind`: the peaks, the pixels, the injections and the blind search's candidates.

    `frequency_hz` is a peak's frequency, and for the others the frequency at the start of the data.
    The maps are those of the first window, in which every signal starts.
    """
    setup = overlap_setup(separation)
    times, frequencies, power = peakmap_image(next(read_peakmaps(peakmap)).peakmap)
    bins, steps = np.nonzero(power)
    peaks = {
        "time_s": times[steps] - DEFAULT_START,
        "frequency_hz": frequencies[bins],
        "power": power[bins, steps],
    }
    hough, edges = next(read_hough_maps(hough_map)), np.arange(*separation.band, setup.bin_width / 2)

    recovery = setup.recovery(
        as_injections(injections), candidates, setup.source(separation.duration, None), METHOD
    )
    injected = recovery[["chirp_mass", "snr"]].assign(
        frequency_hz=injections["start_frequency"], found=recovery["found_far"].notna()
    )
    tracks = candidates[["merger_time", "chirp_mass", "critical_ratio"]].astype(float)
    listed = tracks[["chirp_mass", "critical_ratio"]].assign(
        frequency_hz=_start_frequency(tracks["merger_time"], tracks["chirp_mass"], track_order(METHOD))
    )
    parts = {
        "injection": injected.astype(float),
        "candidate": listed,
        "peak": pd.DataFrame(peaks),
        "pixel": _by_start_frequency(hough.merger_times, hough.chirp_masses, hough.critical_ratio, edges),
    }
    return pd.concat(parts, names=["kind", None]).astype(float).round(5).reset_index("kind")
