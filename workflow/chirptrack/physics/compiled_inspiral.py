"""The 3.5PN inspiral of `post_newtonian`, compiled for the follow-up's many small calls.

Each function takes one chirp mass and eta for each row, and arrays [rows, points].
"""

import numpy as np

from chirptrack.compiled import kernel
from chirptrack.physics.inspiral import SOLAR_MASS_SECONDS
from chirptrack.physics.post_newtonian import coefficients, highest_frequency


def _polynomials() -> np.ndarray:
    """The coefficients as the cubics in eta that they are: [power of eta, term, plain or logarithmic]."""
    etas = np.arange(4.0)
    values = np.array([coefficients(eta) for eta in etas])
    return np.linalg.solve(np.vander(etas, increasing=True), values.reshape(4, -1)).reshape(values.shape)


_POLYNOMIALS = _polynomials()


def phase_and_time(frequency: np.ndarray, chirp_mass: np.ndarray, eta: np.ndarray) -> np.ndarray:
    """The Fourier phase and the seconds to merger. One row of frequencies may serve every chirp."""
    mass = np.pi * SOLAR_MASS_SECONDS * chirp_mass
    return _phase_and_time(_POLYNOMIALS, np.ascontiguousarray(frequency, float), mass, eta + 0.0)


def frequency_at(time_left: np.ndarray, chirp_mass: np.ndarray, eta: np.ndarray) -> np.ndarray:
    """The frequency with some seconds to go, or `highest_frequency` if that is lower."""
    mass = np.pi * SOLAR_MASS_SECONDS * chirp_mass
    frequency = (5 / (256 * np.pi) * mass[:, None] ** (-5 / 3) / time_left) ** (3 / 8)
    end = highest_frequency(chirp_mass, eta)[:, None]
    for _ in range(4):
        frequency = np.minimum(frequency, end)
        frequency *= (phase_and_time(frequency, chirp_mass, eta)[1] / time_left) ** (3 / 8)
    return np.minimum(frequency, end)


@kernel
def _phase_and_time(
    polynomials: np.ndarray, frequency: np.ndarray, mass: np.ndarray, eta: np.ndarray
) -> np.ndarray:
    out, terms = np.empty((2, len(mass), frequency.shape[1])), np.empty(polynomials.shape[1:])
    for row in range(len(mass)):
        for n in range(len(terms)):
            for kind in range(2):
                c = polynomials[:, n, kind]
                terms[n, kind] = c[0] + eta[row] * (c[1] + eta[row] * (c[2] + eta[row] * c[3]))
        log_total_mass, points = np.log(mass[row]) - 0.6 * np.log(eta[row]), frequency[row % len(frequency)]
        for point in range(len(points)):
            log_speed = (log_total_mass + np.log(points[point])) / 3
            speed, phase, slope = np.exp(log_speed), 0.0, 0.0
            for n in range(len(terms) - 1, -1, -1):
                term = terms[n, 0] + terms[n, 1] * log_speed
                phase, slope = phase * speed + term, slope * speed + (5 - n) * term - terms[n, 1]
            scale = 3 / (128 * eta[row] * speed**5)
            out[0, row, point], out[1, row, point] = (
                scale * phase,
                scale * slope / (6 * np.pi * points[point]),
            )
    return out
