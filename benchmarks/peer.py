"""Call pyhough's two Generalized frequency-Hough transforms on a case."""

import numpy as np
from chirptrack.physics import inspiral
from pyhough import gfh

from benchmarks.cases import DAY, Case

TRANSFORMS = {
    "uniform": gfh.LongT_GENERALIZED_fasthough,
    "non-uniform": gfh.LongT_GENERALIZED_fasthough_nonuni,
}


def peak_list(case: Case, cells: np.ndarray) -> np.ndarray:
    """pyhough's input: rows of the time in days, the frequency and the amplitude, in time order."""
    steps, bins = np.nonzero(cells.T)
    return np.stack([steps * case.hop / DAY, case.bins[bins] / (2 * case.hop), np.ones(len(steps))])


def peer_map(
    name: str, case: Case, peaks: np.ndarray, masses: np.ndarray, reference: float
) -> tuple[np.ndarray, np.ndarray]:
    """The map [masses, columns] of sources in band at a reference time, and each column's frequency."""
    constants = inspiral.chirp_constant(masses)
    job = gfh.make_hm_job_struct(
        *case.band, 2 * case.hop, case.span, inspiral.BRAKING_INDEX, 0.5, constants, reference / DAY
    )
    counts, job = TRANSFORMS[name](peaks, job)
    centres = job["gridx"] + (0 if name == "uniform" else job["dx"] / 2)
    return counts, gfh.get_f0_from_x0(centres[: counts.shape[1]], inspiral.BRAKING_INDEX)


def cover_span(name: str, case: Case, peaks: np.ndarray, groups: int) -> None:
    """Make just enough maps to hold every source that is ever in band, each from only the peaks it needs.

    The masses are split into groups, since lighter ones stay longer in band and need fewer maps.
    """
    for masses in np.array_split(case.masses, groups):
        longest, shortest = inspiral.time_in_band(*case.band, masses[[0, -1]])
        for reference in np.linspace(0, case.span, 1 + int(np.ceil(case.span / shortest))):
            first, stop = np.searchsorted(peaks[0], (reference + np.array([-longest, longest])) / DAY)
            peer_map(name, case, peaks[:, first:stop], masses, reference)
