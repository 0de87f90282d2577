"""What the turning Earth may do to a signal whose place on the sky is unknown.

The antenna pattern and the Doppler shift multiply it by a slow, complex envelope. We need only that
envelope's covariance. Its few leading eigenvectors, the modes, then hold nearly all of any source's SNR.
"""

from collections.abc import Sequence

import numpy as np

from chirptrack.coherent._delays import delay_spread
from chirptrack.coherent.neighbourhood import Neighbourhood
from chirptrack.compiled import kernel
from chirptrack.physics.detectors import EARTH_ROTATION, triangle_of

EARTH_RADIUS = 0.0213
"""In light-seconds."""
UNKNOWN_DELAY = 0.7 * EARTH_RADIUS
"""From the Earth's centre, as a root mean square. It is 0.58 for an even sky, but most found are overhead."""
_ANTENNA_HARMONICS = 1.5  # the variance of the antenna pattern's harmonics of the sidereal day
# The light-seconds by which a site at middle latitudes swings along the line of sight, root mean square.
_SWING = EARTH_RADIUS * np.sqrt(0.17)
_ORBIT_RADIUS, _YEAR = 499.0, 3.156e7  # in seconds
_LAG_LEFT = 0.1  # of the delay between sites, after its fit. Only a loud source shows so little
_MOST_MODES = 48


def _sharing_a_triangle(detectors: Sequence[str]) -> np.ndarray:
    """Which pairs of detectors are one, or are sides of one triangle."""
    sites = np.array([triangle_of(name) or f"only {index}" for index, name in enumerate(detectors)])
    return sites[:, None] == sites


def _phases(near: Neighbourhood, detectors: Sequence[str], fitted: bool) -> np.ndarray:
    """The radians [chirp, any, cell] that the Earth's motion may add, each times a normal deviate.

    A chirp that was `fitted` to the data has taken up what a change of its mass and merger time can, and
    the delays between the sites that we know.
    """
    frequency, pivot = near.cells.frequency[:, None], near.pivot[:, None, None]
    spread = delay_spread(detectors)
    lag = _LAG_LEFT if fitted and spread is not None else 1.0
    if spread is None:  # of a site that we do not know
        spread = 0.0 if _sharing_a_triangle(detectors).all() else EARTH_RADIUS / 4
    time = (near.cells.time - (near.cells.time * near.weight).sum(axis=1, keepdims=True))[:, None]
    day, year = EARTH_ROTATION * time, 2 * np.pi / _YEAR * time
    turning = np.concatenate([np.cos(day), np.sin(day)], axis=1)
    # The orbit's own delay and redshift are part of the merger time and the masses, as they are for LAL.
    orbit = _ORBIT_RADIUS / np.sqrt(3) * np.concatenate([np.cos(year) - 1, np.sin(year) - year], axis=1)
    delays = 2 * np.pi * np.concatenate([_SWING * pivot * turning, frequency * orbit], axis=1)
    if fitted:
        delays[:, :2] *= frequency / pivot
        delays += (delays @ near._undo.mT) @ near.slopes
    # No chirp takes up the difference between the sites' Doppler shifts.
    between = np.concatenate([lag * frequency, np.sqrt(2 / 3) * pivot * turning * fitted], axis=1)
    return near._centred(np.concatenate([delays, 2 * np.pi * spread * between], axis=1))


def envelope_wander(near: Neighbourhood, detectors: Sequence[str], _fitted: bool = False) -> np.ndarray:
    """How far the envelope strays over each track, in radians."""
    variance = np.einsum("nkc,nc->n", _phases(near, detectors, _fitted) ** 2, near.weight)
    return np.sqrt(variance + _ANTENNA_HARMONICS * (EARTH_ROTATION * near.spread(near.cells.time)) ** 2)


def envelope_modes(
    near: Neighbourhood, detectors: Sequence[str], _fitted: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Each mode's share of the squared SNR, largest first, and the modes [chirp, mode, detector, cell]."""
    cells, day = near.cells, EARTH_ROTATION * near.cells.time[:, None]
    antenna = np.sqrt(_ANTENNA_HARMONICS) * np.concatenate([np.cos(day), np.sin(day)], axis=1)
    phases = np.concatenate([antenna, _phases(near, detectors, _fitted)], axis=1)
    half = (phases**2).sum(axis=1) / 2
    alike = np.exp(phases.mT @ phases - half[:, None] - half[:, :, None])
    # The triangle's three responses add up to nothing. Other detectors are taken to be unrelated.
    related = np.where(np.eye(len(detectors)), 1.0, -0.5 * _sharing_a_triangle(detectors))
    response = cells.response / np.maximum(cells.response.max(axis=(1, 2), keepdims=True), 1e-300)
    # The covariance is a product of factors that have few columns, so their overlaps hold its eigenvalues.
    factors = np.einsum("ndc,dk,ncr->ndckr", response, _root(related[None])[0], _root(alike))
    factors = factors.reshape(len(response), response[0].size, -1)
    power, mixtures = np.linalg.eigh(factors.mT @ factors)
    modes, count = factors @ mixtures / np.sqrt(np.maximum(power, 1e-200))[:, None], len(response)
    shares = np.maximum(power[:, ::-1], 0) / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)
    kept = int(np.clip(np.count_nonzero(shares.max(axis=0) > 1e-8), 1, _MOST_MODES))
    leading = modes[:, :, ::-1][:, :, :kept].mT * (shares[:, :kept, None] > 1e-13)
    return shares[:, :kept], leading.reshape(count, kept, *response.shape[1:])


@kernel
def _root(covariance: np.ndarray) -> np.ndarray:
    """Factors [any, row, few] whose products with their transposes are these matrices: pivoted Cholesky."""
    columns, most = np.zeros(covariance.shape), 1
    for matrix in range(len(covariance)):
        left, own = np.diag(covariance[matrix]).copy(), columns[matrix]
        for rank in range(len(left)):
            pivot = np.argmax(left)
            if left[pivot] < 1e-11:
                break
            own[rank] = covariance[matrix, pivot]
            for earlier in range(rank):
                own[rank] -= own[earlier] * own[earlier, pivot]
            own[rank] /= np.sqrt(left[pivot])
            left -= own[rank] ** 2
            most = max(most, rank + 1)
    return columns[:, :most].transpose(0, 2, 1)
