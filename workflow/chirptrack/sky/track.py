"""The data along one chirp, reduced to the few dozen cells on which its coherent likelihood rests.

A source near the chirp leaves (a_R G_R + a_L G_L) exp(-i offsets . basis) in the cells. G_R and G_L
are a detector's responses to the two circular polarisations as the Earth turns, delay included.
The three offsets are combinations of merger time, chirp mass and mass ratio, in radians of
root-mean-square phase.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chirptrack.coherent.demodulation import Cells, Chirps, demodulate
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.physics import detectors, inspiral, post_newtonian

ETA_PRIOR = (0.242, 0.03)
"""The mean and deviation of a broad Gaussian, which allows for spin and for very unequal masses.

Going past 1/4 also keeps equal masses off a boundary, where no central interval would cover them.
"""
ETA_CORE = (0.008, 0.95)
"""The deviation and share of the prior's core, whose moments are those of mass ratios even in 1/2 to 1."""
_ETA_RANGE = (0.05, 0.4)
_FINE_CELLS = 2048  # each narrower than a bin of the noise estimate
_CELLS = 64
_FEWEST_CELLS = 8
_NOTCH = 4.0  # in units of sqrt(fdot), the bandwidth of a chirp


@dataclass(frozen=True, eq=False)
class Track:
    """Cells [detector, cell] of unit noise, and the geometry in the celestial frame at each."""

    chirp: Chirps
    values: np.ndarray
    tensors: np.ndarray
    """[9, detector, cell]: the response tensor times the cell's response to unit amplitude."""
    baselines: np.ndarray
    """[3, detector, cell]: the detector's position in radians of the wave."""
    weight: np.ndarray
    """[detector, cell]: the share of the squared SNR, leaving out the antenna pattern."""
    basis: np.ndarray
    """[3, cell], orthonormal under the weights."""
    to_parameters: np.ndarray
    """Turns offsets into changes of merger time, log chirp mass and eta. It is upper triangular."""
    fine: tuple[np.ndarray, np.ndarray, np.ndarray]
    """The frequency, weight and basis of the finer cells that these were summed from."""

    @property
    def prior(self) -> tuple[float, float, float, float]:
        """For the last offset, which alone changes eta: the mean, both precisions and the core's share."""
        scale, away = float(self.to_parameters[2, 2]), float(ETA_PRIOR[0] - self.chirp.eta[0])
        return away / scale, (scale / ETA_PRIOR[1]) ** 2, (scale / ETA_CORE[0]) ** 2, ETA_CORE[1]

    def responses(self, right_ascension: np.ndarray, declination: np.ndarray) -> np.ndarray:
        """G_R and G_L as [direction, 2, detector, cell]."""
        sin_ra, cos_ra = np.sin(right_ascension), np.cos(right_ascension)
        sin_dec, cos_dec = np.sin(declination), np.cos(declination)
        west = np.stack([sin_ra, -cos_ra, np.zeros_like(sin_ra)], axis=1)
        north = np.stack([-cos_ra * sin_dec, -sin_ra * sin_dec, cos_dec], axis=1)
        towards = np.stack([cos_ra * cos_dec, sin_ra * cos_dec, sin_dec], axis=1)
        circular = west - 1j * north
        pattern = np.tensordot((circular[:, :, None] * circular[:, None]).reshape(-1, 9), self.tensors, 1)
        lead = np.tensordot(towards, self.baselines, 1).astype(np.float32)
        turn = np.cos(lead) + 1j * np.sin(lead)
        return np.stack([pattern * turn, pattern.conj() * turn], axis=1)

    def moved(self, offsets: np.ndarray) -> Chirps:
        """The chirp whose phase is that of these offsets.

        Where eta is poorly measured, a small offset changes it so much that the phase is far from linear
        in it. The merger time and the chirp mass then take up the difference.
        """
        frequency, weight, basis = self.fine
        wanted = self.chirp.phase_and_time(frequency[None])[0][0] + offsets @ basis
        chirp = moved_chirp(self.chirp, self.to_parameters @ offsets)
        for _ in range(3):
            delay = chirp.merger_time - self.chirp.merger_time
            error = wanted - chirp.phase_and_time(frequency[None])[0][0] - 2 * np.pi * frequency * delay
            chirp = moved_chirp(chirp, self.to_parameters[:, :2] @ (basis[:2] @ (weight * error)))
        return chirp


def moved_chirp(chirp: Chirps, change: np.ndarray) -> Chirps:
    """A chirp with its merger time, log chirp mass and eta changed."""
    eta = np.clip(chirp.eta + change[2], *_ETA_RANGE)
    return Chirps(chirp.chirp_mass * np.exp(np.clip(change[1], -1, 1)), chirp.merger_time + change[0], eta)


def phase_basis(chirp: Chirps, frequency: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`Track.basis` and `Track.to_parameters`, for weights [stretch, cell] that sum to one.

    Each stretch has a phase of its own.
    """
    step = 1e-5
    steps = step * np.array([[1, -1, 0, 0], [0, 0, 1, -1]])[:, :, None]
    phase, _ = post_newtonian.phase_and_time(
        frequency, chirp.chirp_mass * np.exp(steps[0]), chirp.eta + steps[1]
    )
    slopes = np.vstack([2 * np.pi * frequency, (phase[::2] - phase[1::2]) / (2 * step)]).reshape(
        3, *weight.shape
    )
    slopes -= (slopes * weight).sum(axis=2, keepdims=True) / (weight.sum(axis=1, keepdims=True) + 1e-300)
    to_parameters = np.linalg.inv(np.linalg.qr((slopes * np.sqrt(weight)).reshape(3, -1).T, mode="r"))
    return to_parameters.T @ slopes.reshape(3, -1), to_parameters


def near_other_sources(frequency: np.ndarray, time: np.ndarray, others: Chirps) -> np.ndarray:
    """Which points of the time-frequency plane the other chirps pass through. The arrays broadcast."""
    near = np.zeros(np.broadcast(frequency, time).shape, bool)
    for mass, merger, eta in zip(others.chirp_mass, others.merger_time, others.eta, strict=True):
        last = post_newtonian.seconds_left(inspiral.last_orbit_frequency(mass * eta**-0.6) / 2, mass, eta)
        theirs = post_newtonian.frequency_at(np.maximum(merger - time, last), mass, eta)
        width = np.where(time < merger, _NOTCH * np.sqrt(inspiral.spin_up(theirs, mass)), 0)
        near |= np.abs(frequency - theirs) < width
    return near


def clear_cells(
    data: Sequence[Conditioned], chirp: Chirps, count: int, others: Chirps | None, lowest: float = 0.0
) -> Cells | None:
    """A chirp's cells, emptied where other sources cross it. None if too few hold data."""
    cells = demodulate(data, chirp, count, lowest)
    if others is not None:
        crossed = near_other_sources(cells.frequency[0], cells.time[0], others)
        cells.values[..., crossed], cells.response[..., crossed] = 0, 0
    weight = cells.weight[0]
    return cells if weight.any() and 1 / (weight @ weight) >= 2 * _FEWEST_CELLS else None


def trace(data: Sequence[Conditioned], chirp: Chirps, others: Chirps | None = None) -> Track | None:
    """The track of one chirp through detectors that cover the same samples, or None if it meets no data."""
    cells = clear_cells(data, chirp, _FINE_CELLS, others)
    if cells is None:
        return None
    frequency, time, weight = cells.frequency[0], cells.time[0], cells.weight[0]
    # Cells must be short both where the signal is loud and against the Earth's rotation.
    duration = np.diff(cells.node_time[0]) * (weight > 0)
    progress = np.cumsum(weight + duration / duration.sum()) / 2
    group = np.minimum(progress * _CELLS, _CELLS - 1).astype(int)
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    power = cells.response[0] ** 2
    total = np.add.reduceat(power, starts, axis=-1)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values * power, starts, axis=-1) / np.where(total > 0, total, 1)

    angle = detectors.sidereal_angle(time)
    cosine, sine, zero = np.cos(angle), np.sin(angle), np.zeros_like(angle)
    rotation = np.array([[cosine, -sine, zero], [sine, cosine, zero], [zero, zero, zero + 1]])
    sites = [detectors.detector(one.detector) for one in data]
    tensors = np.einsum("iak,dab->ibdk", rotation, np.array([site.tensor for site in sites]))
    tensors = np.einsum("ibdk,jbk->ijdk", tensors, rotation).reshape(9, *power.shape)
    positions = np.einsum("iak,da->idk", rotation, np.array([site.position for site in sites]))
    basis, to_parameters = phase_basis(chirp, frequency, weight[None])
    summed = np.add.reduceat(cells.values[0] * cells.response[0], starts, axis=-1)
    everywhere = total.sum(axis=0)
    return Track(
        chirp,
        summed / np.sqrt(np.where(total > 0, total, 1)),
        mean(tensors) * np.sqrt(total),
        mean(2 * np.pi * frequency * positions),
        total / total.sum(),
        (mean(basis[:, None]) * total).sum(axis=1) / np.where(everywhere > 0, everywhere, 1),
        to_parameters,
        (frequency, weight, basis),
    )
