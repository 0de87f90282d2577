"""The data along some trial inspirals, with the phases by which to turn it to try nearby ones."""

from collections.abc import Sequence

import numpy as np

from chirptrack.coherent.demodulation import Cells, Chirps, demodulate, demodulate_at, frequency_nodes
from chirptrack.coherent.phase_basis import PhaseBasis, bent_phase
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.physics import inspiral
from chirptrack.search.plan import snr_profile

IGNORED_SHARE = 0.003  # of the squared SNR, at the slow start of a track where most of its samples are
_FEWEST_CELLS = 16
_NOTCH = 4.0  # in units of sqrt(fdot), the bandwidth of a chirp


def near_other_sources(frequency: np.ndarray, time: np.ndarray, others: Chirps) -> np.ndarray:
    """Which points of the time-frequency plane the other chirps pass through. The arrays broadcast."""
    near = np.zeros(np.broadcast(frequency, time).shape, bool)
    for index in range(len(others)):
        other = others[index : index + 1]
        left = other.merger_time[0] - time
        theirs = other.frequency_at(np.reshape(left, (1, -1))).reshape(np.shape(left))
        width = np.where(left > 0, _NOTCH * np.sqrt(inspiral.spin_up(theirs, other.chirp_mass[0])), 0)
        near |= np.abs(frequency - theirs) < width
    return near


def _cleared(cells: Cells, others: Chirps | None) -> Cells:
    if others is not None:
        kept = ~near_other_sources(cells.frequency, cells.time, others)[:, None]
        cells.values[...] *= kept
        cells.response[...] *= kept
    return cells


def clear_cells(
    data: Sequence[Conditioned], chirp: Chirps, count: int, others: Chirps | None, lowest: float = 0.0
) -> Cells | None:
    """A chirp's cells, emptied where other sources cross it. None if too few hold data."""
    cells = _cleared(demodulate(data, chirp, count, lowest), others)
    weight = cells.weight[0]
    return cells if weight.any() and 1 / (weight @ weight) >= _FEWEST_CELLS else None


class Neighbourhood(PhaseBasis):
    """Cells, and the phases about their chirps."""

    def __init__(self, cells: Cells) -> None:
        super().__init__(cells.chirps, cells.frequency, cells.weight)
        self.cells = cells

    @classmethod
    def of(
        cls,
        data: Sequence[Conditioned],
        chirps: Chirps,
        count: int,
        others: Chirps | None = None,
        highest: float = np.inf,
        ignored: float = IGNORED_SHARE,
    ) -> "Neighbourhood":
        """Demodulate the part of each track that matters, in at least `count` cells: a power of two.

        Cells that `others` cross are empty. None lies above `highest` Hz, unless the track begins there.
        """
        ends, shares = snr_profile(data)
        bottom, top = frequency_nodes(data[0], chirps, 1).T
        top = np.minimum(top, np.maximum(highest, 2 * bottom))
        below, above = np.interp([bottom, top], ends, shares)
        start = np.interp(below + ignored * (above - below), shares, ends)
        bottom = np.where((start > bottom) & (start < top), start, bottom)
        # The phase within a cell is a cubic, whose error falls as the fourth power of the count.
        radians = np.abs(bent_phase(chirps, bottom[:, None], top)).max()
        count = max(count, 2 ** int(np.ceil(np.log2(1 + 2.5 * radians**0.25))))
        # Cells even in 1/f would leave most of a wide band's SNR in a few, so they are half even in that.
        wide = np.clip(np.log2(ends[-1] / ends[0]) - 1.6, 0, 1)
        count *= 2 if wide > 0.5 else 1
        places = (1 / ends[0] - 1 / ends) / (1 / ends[0] - 1 / ends[-1]) + wide * shares
        first, last = np.interp([-1 / bottom, -1 / top], -1 / ends, places)
        even = np.linspace(first, last, count + 1, axis=1)
        nodes = 1 / np.interp(even, places, 1 / ends)
        return cls(_cleared(demodulate_at(data, chirps, nodes), others))
