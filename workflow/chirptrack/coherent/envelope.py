"""What the turning Earth may do to a signal whose place on the sky is unknown.

The antenna pattern and the Doppler shift multiply it by a slow, complex envelope. We need only that
envelope's covariance. Its few leading eigenvectors, the modes, then hold nearly all of any source's SNR.
"""

from collections.abc import Sequence

import numpy as np

from chirptrack.coherent.neighbourhood import Neighbourhood
from chirptrack.compiled import kernel
from chirptrack.physics.detectors import EARTH_ROTATION, triangle_of

EARTH_RADIUS = 0.0213
"""In light-seconds."""
UNKNOWN_DELAY = 0.7 * EARTH_RADIUS
"""From the Earth's centre, as a root mean square. It is 0.58 for an even sky, but most found are overhead."""
_ANTENNA_HARMONICS = 1.5  # the variance of the antenna pattern's harmonics of the sidereal day
_DOPPLER_SHARE = 0.17  # the mean of cos^2(latitude) cos^2(declination) sin^2(hour angle) at middle latitudes
_MOST_MODES = 48


def _harmonics(near: Neighbourhood) -> np.ndarray:
    """The variance of the envelope's frequency, in turns of the Earth."""
    return _ANTENNA_HARMONICS + _DOPPLER_SHARE * (2 * np.pi * near.pivot * EARTH_RADIUS) ** 2


def _sharing_a_triangle(detectors: Sequence[str]) -> np.ndarray:
    """Which pairs of detectors are one, or are sides of one triangle."""
    sites = np.array([triangle_of(name) or f"only {index}" for index, name in enumerate(detectors)])
    return sites[:, None] == sites


def _delay_spread(detectors: Sequence[str]) -> float:
    """The scatter in seconds of one site's arrival time about the network's."""
    one_site = _sharing_a_triangle(detectors).all()
    return 0.0 if one_site else EARTH_RADIUS / 4


def envelope_wander(near: Neighbourhood, detectors: Sequence[str]) -> np.ndarray:
    """How far the envelope strays over each track, in radians."""
    turning = np.sqrt(_harmonics(near)) * EARTH_ROTATION * near.spread(near.cells.time)
    return np.hypot(turning, 2 * np.pi * _delay_spread(detectors) * near.spread(near.cells.frequency))


def envelope_modes(near: Neighbourhood, detectors: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each mode's share of the squared SNR, largest first, and the modes [chirp, mode, detector, cell]."""
    cells = near.cells
    turn = EARTH_ROTATION * (cells.time[:, :, None] - cells.time[:, None, :])
    lag = 2 * np.pi * _delay_spread(detectors) * (cells.frequency[:, :, None] - cells.frequency[:, None, :])
    alike = np.exp(_harmonics(near)[:, None, None] * (np.cos(turn) - 1) - lag**2 / 2)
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
