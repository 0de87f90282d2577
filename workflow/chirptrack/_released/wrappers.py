"""Released functions that were merged into others, as calls to those. New code never uses them."""

from collections.abc import Iterable, Sequence

import numpy as np

from chirptrack.coherent.demodulation import Chirps
from chirptrack.coherent.phase_basis import PhaseBasis
from chirptrack.coherent.seeds import _seeds_by_region
from chirptrack.coherent.subbands import Layout, _budget, _covered, _lay_out
from chirptrack.conditioning._segments import cut_into
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.io.segments import merge_segments
from chirptrack.physics.inspiral import Values
from chirptrack.physics.spins import USUAL_SPINS
from chirptrack.search.plan import MassGroup
from chirptrack.search.request import Request


def union(spans: Iterable[Sequence[float]], bridge: float = 0.0) -> list[tuple[float, float]]:
    """Merge intervals that overlap or are at most `bridge` apart."""
    return merge_segments((span[:2] for span in spans), bridge=bridge)


def moved(chirps: Chirps, pivot: np.ndarray, delay: Values, stretch: Values, eta: Values) -> Chirps:
    """The chirps that pass their pivots `delay` seconds later, 1 + `stretch` times as slowly, with an eta."""
    step = np.stack(np.broadcast_arrays(np.atleast_1d(delay), stretch), axis=1)
    return PhaseBasis(chirps, pivot[:, None], np.ones((len(pivot), 1))).moved(step, eta)


def moved_chirp(chirp: Chirps, change: np.ndarray) -> Chirps:
    """A chirp with its merger time, log chirp mass and eta changed."""
    return chirp.but(
        merger_time=chirp.merger_time + change[0],
        chirp_mass=chirp.chirp_mass * np.exp(np.clip(change[1], -1, 1)),
        eta=np.clip(chirp.eta + change[2], 0.05, 0.4),
    )


def phase_basis(chirp: Chirps, frequency: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`PhaseBasis.orthonormal`, for weights [stretch, cell] that sum to one."""
    return PhaseBasis(chirp, frequency[None], weight.reshape(1, -1)).orthonormal(len(weight))


def cut_segments(samples: np.ndarray, starts: np.ndarray, window: np.ndarray) -> np.ndarray:
    """The segments that `cut_into` writes."""
    segments = np.empty((len(starts), len(window)), samples.dtype)
    cut_into(samples, starts, window, segments)
    return segments


def lay_out(data: Sequence[Conditioned], masses: tuple[float, float]) -> Layout:
    """The widest sub-bands within the budget, for the whole tracks of nearly equal masses."""
    return _lay_out(data, masses, _covered(data), USUAL_SPINS, _budget(data))


def faint_seeds(
    data: Sequence[Conditioned], plan: Sequence[MassGroup], request: Request, mergers: tuple[float, float]
) -> tuple[Chirps, np.ndarray]:
    """Chirps that merge between two GPS times, and the incoherent segments of each. `plan` is not used."""
    found = [each[1:] for each in _seeds_by_region(data, request, mergers)]
    return Chirps.join([each[0] for each in found]), np.concatenate([[], *(each[1] for each in found)])
