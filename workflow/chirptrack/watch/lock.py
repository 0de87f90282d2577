"""Lock on to a rough track: double the coherent stretches until the coherent fit can take over."""

from collections.abc import Sequence

import numpy as np

from chirptrack.coherent.demodulation import Chirps
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.physics import inspiral
from chirptrack.sky.track import ETA_PRIOR, clear_cells, moved_chirp, phase_basis

_FIRST_STRETCH = (
    1.5  # in units of 1 / sqrt(fdot): half of the scan's FFT, since a faint seed can be a bin out
)
_STRETCHES = (4, 4096)
_CELLS_PER_STRETCH = 8
_FEWEST_CELLS = 256
_SPACING = 0.35  # radians of root-mean-square phase
_AXIS = _SPACING * np.arange(-4, 5)
_NEGLECTED = 0.03  # the share of the squared SNR at the bottom of the band that is not worth its length


def lock_on(data: Sequence[Conditioned], chirp: Chirps, others: Chirps | None = None) -> Chirps | None:
    """A chirp within about a radian of the source near a rough one, or None if it meets no data."""
    cells = clear_cells(data, chirp, _FEWEST_CELLS, others)
    if cells is None:
        return None
    first = np.searchsorted(np.cumsum(cells.weight[0]), _NEGLECTED)
    rate = np.sqrt(inspiral.spin_up(cells.frequency[0], chirp.chirp_mass))
    lowest, length = cells.nodes[0, first], (np.diff(cells.node_time[0]) * rate)[first:].sum()
    stretches = 2 ** round(np.log2(np.clip(length / _FIRST_STRETCH, *_STRETCHES)))
    while stretches >= _STRETCHES[0]:
        cells = clear_cells(data, chirp, max(stretches * _CELLS_PER_STRETCH, _FEWEST_CELLS), others, lowest)
        if cells is None:
            return None
        weight = cells.weight.reshape(stretches, -1)
        weight = weight * weight.sum(axis=1, keepdims=True)  # a stretch's power counts by its sensitivity
        basis, to_parameters = phase_basis(chirp, cells.frequency[0], weight / weight.sum())
        third = _AXIS[2:-2]
        eta = chirp.eta + to_parameters[2, 2] * third
        third = third[(np.abs(eta - ETA_PRIOR[0]) < 2 * ETA_PRIOR[1]) | (third == 0)]
        axes = (_AXIS, _AXIS, third)
        turns = [
            np.exp(1j * np.outer(axis, row)).astype(np.complex64)
            for axis, row in zip(axes, basis, strict=True)
        ]
        trials = (turns[0][:, None, None] * turns[1][:, None] * turns[2]).reshape(-1, *weight.shape)
        filtered = (cells.values[0] * cells.response[0] / cells.response.max()).astype(np.complex64)
        sums = trials.transpose(1, 0, 2) @ filtered.T.reshape(*weight.shape, -1)
        power = (sums.real**2 + sums.imag**2).sum(axis=(0, 2))
        best = np.unravel_index(np.argmax(power), [len(axis) for axis in axes])
        chirp = moved_chirp(chirp, to_parameters @ [axis[at] for axis, at in zip(axes, best, strict=True)])
        stretches //= 2
    return chirp
