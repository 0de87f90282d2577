"""Test a candidate against the null stream of ET's triangle: E1 + E2 + E3 holds no gravitational wave."""

from collections.abc import Sequence

import numpy as np

from chirptrack.coherent.demodulation import Cells, Chirps, demodulate_at, frequency_nodes
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.physics import inspiral
from chirptrack.physics.detectors import TRIANGLE

_LEAST_DEVIATE = 4.0
# A disturbance in one interferometer leaves a third of its power in the sum. One common to all leaves all.
_LEAST_SHARE = 0.1
_MOST_CELLS = 20_000


def in_null_stream(data: Sequence[Conditioned], chirp: Chirps, coherent: bool = False) -> bool:
    """Whether a chirp's power survives in the triangle's sum. False without all three interferometers.

    A `coherent` chirp is known well enough to be followed in phase for a sixteenth of its length.
    """
    triangle = [one for one in data if one.detector in TRIANGLE]
    if len(triangle) < len(TRIANGLE):
        return False
    low, high = frequency_nodes(triangle[0], chirp, 1)[0]
    # Cells that last 1 / sqrt(fdot) are even in f^(-5/6).
    count = inspiral.drift_times_in_band(low, high, chirp.chirp_mass[0])
    # A coarse fit strays from the track, so shorter cells are tried too.
    counts = [16] if coherent else np.clip([count, 4 * count], 4, _MOST_CELLS).astype(int).tolist()
    nodes = (np.linspace(low ** (-5 / 6), high ** (-5 / 6), each + 1)[None] ** -1.2 for each in counts)
    return any(_survives(demodulate_at(triangle, chirp, each)) for each in nodes)


def _survives(cells: Cells) -> bool:
    whole = (cells.response[0] > 0).all(axis=0)
    if not whole.any():
        return False
    values, response = cells.values[0][:, whole], cells.response[0][:, whole] / cells.response.max()
    noise = (response**-2.0).sum(axis=0)
    null = np.abs((values / response).sum(axis=0)) ** 2 / noise
    weight = 1 / noise / np.linalg.norm(1 / noise)
    excess, total = weight @ (null - 1), weight @ (np.abs(values) ** 2 - 1).sum(axis=0)
    return bool(excess > max(_LEAST_DEVIATE + 5 * (weight**3).sum(), _LEAST_SHARE * total))
