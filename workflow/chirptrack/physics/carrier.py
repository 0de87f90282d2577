"""Make, or mix down by, a wave whose phase is known at a few nodes.

At each node we have its position (in samples), phase (in cycles) and slope (in cycles a sample).
Between nodes the phase is the cubic through them. A cell is the samples from one node to the next.
"""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from chirptrack.compiled import kernel

_RUN = 256  # samples that share one cubic
# cos(2 pi x) and sin(2 pi x) / x as polynomials in x^2, good to 3e-6. They vectorise where libm does not.
_COSINE, _SINE = (
    tuple(
        np.float32(term) for term in Chebyshev.interpolate(wave, 5, (0, 0.25)).convert(kind=Polynomial).coef
    )
    for wave in (lambda y: np.cos(2 * np.pi * y**0.5), lambda y: 2 * np.pi * np.sinc(2 * y**0.5))
)


@kernel
def _cubic(position: np.ndarray, cycles: np.ndarray, slope: np.ndarray, cell: int, first: int) -> tuple:
    """The coefficients of a cell's phase, in powers of the samples after `first`."""
    width, t = position[cell + 1] - position[cell], first - position[cell]
    mean_slope = (cycles[cell + 1] - cycles[cell]) / width
    c0, c1 = cycles[cell] - np.floor(cycles[cell]), slope[cell]
    c2 = (3 * mean_slope - 2 * c1 - slope[cell + 1]) / width
    c3 = (c1 + slope[cell + 1] - 2 * mean_slope) / width**2
    c0, c1 = c0 + t * (c1 + t * (c2 + t * c3)), c1 + t * (2 * c2 + 3 * t * c3)
    return c0 - np.rint(c0), c1 - np.rint(c1), c2 + 3 * t * c3, c3


@kernel
def _lay_turns(terms: tuple, turns: np.ndarray, count: int) -> None:
    """Write a cubic phase, less its nearest whole cycle, for some samples."""
    # The slope's leading bits, times a sample's number, are exact in single precision.
    leading = np.rint(terms[1] * 2**14) / 2**14
    c0, c1, quick = np.float32(terms[0]), np.float32(terms[1] - leading), np.float32(leading)
    c2, c3 = np.float32(terms[2]), np.float32(terms[3])
    for i in range(count):
        t = np.float32(np.int32(i))
        phase = (quick * t - np.rint(quick * t)) + (c0 + t * (c1 + t * (c2 + t * c3)))
        turns[i] = phase - np.rint(phase)


@kernel
def _cosine_and_sine(turns: np.float32) -> tuple[np.float32, np.float32]:
    """For `turns` from -1/2 to 1/2 only."""
    y, c, s = turns * turns, _COSINE, _SINE
    cosine = c[0] + y * (c[1] + y * (c[2] + y * (c[3] + y * (c[4] + y * c[5]))))
    return cosine, turns * (s[0] + y * (s[1] + y * (s[2] + y * (s[3] + y * (s[4] + y * s[5])))))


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
            c0, c1, c2, c3 = _cubic(position, cycles, slope, cell, first)
            for i in range(len(part)):
                turns = c0 + i * (c1 + i * (c2 + i * c3))
                cosine[i], sine[i] = _cosine_and_sine(np.float32(turns - np.rint(turns)))
            change = (amplitude[cell + 1] - amplitude[cell]) / (position[cell + 1] - position[cell])
            level = amplitude[cell] + change * (first - position[cell])
            for i in range(len(part)):
                part[i] += (level + change * i) * complex(cosine[i], sine[i])


@kernel
def mix_down(samples: np.ndarray, position: np.ndarray, cycles: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """Sum complex64 samples times the conjugate wave over each cell, for a row of nodes per wave."""
    sums = np.zeros((position.shape[0], position.shape[1] - 1), np.complex128)
    turns = np.empty(_RUN, np.float32)
    for wave in range(position.shape[0]):
        nodes, phases, slopes = position[wave], cycles[wave], slope[wave]
        for cell in range(len(nodes) - 1):
            stop = min(int(np.ceil(nodes[cell + 1])), len(samples))
            for first in range(max(int(np.ceil(nodes[cell])), 0), stop, _RUN):
                part = samples[first : min(first + _RUN, stop)]
                # Two short loops keep the processor busier than one long one.
                _lay_turns(_cubic(nodes, phases, slopes, cell, first), turns, len(part))
                real, imag = np.float32(0), np.float32(0)
                for i in range(len(part)):
                    cosine, sine = _cosine_and_sine(turns[i])
                    real += part[i].real * cosine + part[i].imag * sine
                    imag += part[i].imag * cosine - part[i].real * sine
                sums[wave, cell] += complex(real, imag)
    return sums
