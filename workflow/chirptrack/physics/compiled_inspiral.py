"""The 3.5PN inspiral of `post_newtonian`, compiled for the follow-up's many small calls.

Each function takes one chirp mass, eta and pair of spins for each row, and arrays [rows, points].
"""

import numpy as np

from chirptrack.compiled import kernel, kernel_using
from chirptrack.physics import post_newtonian
from chirptrack.physics.inspiral import SOLAR_MASS_SECONDS

_coefficients = kernel(post_newtonian.coefficients)


def phase_and_time(
    frequency: np.ndarray,
    chirp_mass: np.ndarray,
    eta: np.ndarray,
    spins: tuple[np.ndarray, np.ndarray] | None = None,
) -> np.ndarray:
    """The Fourier phase and the seconds to merger. One row of frequencies may serve every chirp."""
    return _phase_and_time(np.ascontiguousarray(frequency, float), _binaries(chirp_mass, eta, spins))


def frequency_at(
    time_left: np.ndarray,
    chirp_mass: np.ndarray,
    eta: np.ndarray,
    spins: tuple[np.ndarray, np.ndarray] | None = None,
) -> np.ndarray:
    """The frequency with some seconds to go, or `highest_frequency` if that is lower."""
    end = post_newtonian.highest_frequency(chirp_mass, eta)
    return _frequency_at(np.ascontiguousarray(time_left, float), _binaries(chirp_mass, eta, spins), end)


def _binaries(
    chirp_mass: np.ndarray, eta: np.ndarray, spins: tuple[np.ndarray, np.ndarray] | None
) -> np.ndarray:
    return np.array([np.pi * SOLAR_MASS_SECONDS * chirp_mass, eta, *(spins or np.zeros((2, len(eta))))])


@kernel_using(post_newtonian.__file__)
def _phase_and_time(frequency: np.ndarray, binaries: np.ndarray) -> np.ndarray:
    """Psi = 3 / (128 eta v^5) times the series in v, and -Psi' / (2 pi), both by Horner's rule."""
    out, terms = np.empty((2, binaries.shape[1], frequency.shape[1])), np.empty((8, 2))
    logs, roots = np.empty((2, frequency.shape[1]))
    for row in range(binaries.shape[1]):
        mass, eta, spin1, spin2 = binaries[:, row]
        for n, (plain, logarithmic) in enumerate(_coefficients(eta, spin1, spin2)):
            terms[n, 0], terms[n, 1] = plain, logarithmic
        log_mass, points = (np.log(mass) - 0.6 * np.log(eta)) / 3, frequency[row % len(frequency)]
        # libm is kept out of the main loop, so that it vectorises.
        if row == 0 or len(frequency) > 1:
            for point in range(len(points)):
                logs[point] = np.log(points[point]) / 3
                roots[point] = np.exp(logs[point])
        root_mass, phases, times = np.exp(log_mass), out[0, row], out[1, row]
        for point in range(len(points)):
            log_speed, speed, phase, slope = log_mass + logs[point], root_mass * roots[point], 0.0, 0.0
            for n in range(7, -1, -1):
                term = terms[n, 0] + terms[n, 1] * log_speed
                phase, slope = phase * speed + term, slope * speed + (5 - n) * term - terms[n, 1]
            scale = 3 / (128 * eta * speed * (speed * speed) * (speed * speed))
            phases[point], times[point] = scale * phase, scale * slope / (6 * np.pi * points[point])
    return out


@kernel_using(post_newtonian.__file__)
def _frequency_at(time_left: np.ndarray, binaries: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Newton's method in log frequency, from the Newtonian value (Eq. 3) and with its slope."""
    newtonian = 5 / (256 * np.pi) * binaries[0].reshape(-1, 1) ** (-5 / 3)
    frequency = np.minimum((newtonian / np.maximum(time_left, 1e-9)) ** (3 / 8), end.reshape(-1, 1))
    for _ in range(5):
        # Spins against the orbit can take the time left through zero before the track's end.
        late = (_phase_and_time(frequency, binaries)[1] - time_left) * frequency ** (8 / 3) / newtonian
        frequency = np.minimum(frequency * np.maximum(1 - late, 0.3) ** (-3 / 8), end.reshape(-1, 1))
    return frequency
