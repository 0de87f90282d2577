"""Make, or mix down by, a wave whose phase is known at a few nodes.

At each node we have its position (in samples), phase (in cycles) and slope (in cycles a sample).
Between nodes the phase is the cubic through them. A cell is the samples from one node to the next.
"""

import numpy as np

from chirptrack.compiled import kernel


@kernel
def _cell_wave(
    position: np.ndarray,
    cycles: np.ndarray,
    slope: np.ndarray,
    cell: int,
    first: int,
    cosine: np.ndarray,
    sine: np.ndarray,
) -> None:
    """Fill in the unit wave from sample `first` on. Polynomials vectorise where libm does not."""
    width = position[cell + 1] - position[cell]
    mean_slope = (cycles[cell + 1] - cycles[cell]) / width
    c0, c1 = cycles[cell] - np.floor(cycles[cell]), slope[cell]
    c2 = (3 * mean_slope - 2 * c1 - slope[cell + 1]) / width
    c3 = (c1 + slope[cell + 1] - 2 * mean_slope) / width**2
    origin = first - position[cell]
    for i in range(len(cosine)):
        t = origin + i
        turns = c0 + t * (c1 + t * (c2 + t * c3))
        x = np.float32(np.pi * (turns - np.floor(turns + 0.5)))  # half the angle
        y, one = x * x, np.float32(1)
        s = one - y * np.float32(1 / 72) * (one - y * np.float32(1 / 110))
        s = one - y * np.float32(1 / 20) * (one - y * np.float32(1 / 42) * s)
        s = x * (one - y * np.float32(1 / 6) * s)
        c = one - y * np.float32(1 / 56) * (one - y * np.float32(1 / 90))
        c = one - y * np.float32(1 / 12) * (one - y * np.float32(1 / 30) * c)
        c = one - y * np.float32(1 / 2) * c
        cosine[i] = c * c - s * s
        sine[i] = (s + s) * c


_RUN = 1024


@kernel
def add_wave(
    samples: np.ndarray, position: np.ndarray, cycles: np.ndarray, slope: np.ndarray, amplitude: np.ndarray
) -> None:
    """Add a complex wave to `samples`. Its complex amplitude is linear between the nodes."""
    cosine, sine = np.empty(_RUN, np.float32), np.empty(_RUN, np.float32)
    for cell in range(len(position) - 1):
        stop = min(int(np.ceil(position[cell + 1])), len(samples))
        for first in range(max(int(np.ceil(position[cell])), 0), stop, _RUN):
            part = samples[first : min(first + _RUN, stop)]
            _cell_wave(position, cycles, slope, cell, first, cosine[: len(part)], sine[: len(part)])
            change = (amplitude[cell + 1] - amplitude[cell]) / (position[cell + 1] - position[cell])
            level = amplitude[cell] + change * (first - position[cell])
            for i in range(len(part)):
                part[i] += (level + change * i) * complex(cosine[i], sine[i])


@kernel
def mix_down(samples: np.ndarray, position: np.ndarray, cycles: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """Sum complex64 samples times the conjugate wave over each cell, for a row of nodes per wave."""
    sums = np.zeros((position.shape[0], position.shape[1] - 1), np.complex128)
    cosine, sine = np.empty(_RUN, np.float32), np.empty(_RUN, np.float32)
    for wave in range(position.shape[0]):
        nodes, phases, slopes = position[wave], cycles[wave], slope[wave]
        for cell in range(len(nodes) - 1):
            stop = min(int(np.ceil(nodes[cell + 1])), len(samples))
            for first in range(max(int(np.ceil(nodes[cell])), 0), stop, _RUN):
                part = samples[first : min(first + _RUN, stop)]
                _cell_wave(nodes, phases, slopes, cell, first, cosine[: len(part)], sine[: len(part)])
                real, imag = np.float32(0), np.float32(0)
                for i in range(len(part)):
                    real += part[i].real * cosine[i] + part[i].imag * sine[i]
                    imag += part[i].imag * cosine[i] - part[i].real * sine[i]
                sums[wave, cell] += complex(real, imag)
    return sums
