"""Fig. 7 in one call. The workflow runs the same stages as a job each."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from chirptrack.search.cells import PEAK_THRESHOLD
from chirptrack.study.separation.injections import draw_injections, simulate_strain
from chirptrack.study.separation.search import find_peaks, select_candidates, transform_peaks
from chirptrack.study.separation.table import separation_table
from chirptrack.study.settings.campaigns import Separation


def separate_signals(
    seed: int, separation: Separation, peak_threshold: float = PEAK_THRESHOLD
) -> pd.DataFrame:
    """The rows of `separation_table`, with no file kept."""
    with TemporaryDirectory(prefix="chirptrack-") as folder:
        strain, peakmap, hough_map = (Path(folder, f"{name}.hdf5") for name in ("strain", "peaks", "hough"))
        injections = draw_injections(seed=seed, separation=separation)
        simulate_strain(injections=injections, seed=seed, separation=separation, output=strain)
        find_peaks(
            strain=strain,
            chirp_masses=separation.chirp_masses,
            band=separation.band,
            peak_threshold=peak_threshold,
            output=peakmap,
        )
        transform_peaks(peakmap=peakmap, output=hough_map)
        return separation_table(
            injections=injections,
            peakmap=peakmap,
            hough_map=hough_map,
            candidates=select_candidates(peakmap=peakmap, hough_map=hough_map),
            separation=separation,
        )
