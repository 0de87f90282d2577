"""Cut loud patches out of the time-frequency plane.

Once the loud sources are subtracted, no inspiral is bright in a single FFT. What is, would flood the
coherent stages with tracks that merely cross it.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

LOUD_CELL = 22.0
"""Gaussian noise has this much power in one cell of 4 x 10^9."""
_FRINGE_CELL = 4.0
_FRINGE_STEPS = 4


def excise(samples: np.ndarray, length: int) -> None:
    """Remove, in place, the loud cells of FFTs of an even length, and the raised cells that touch them."""
    from scipy.ndimage import binary_dilation

    half = length // 2
    # Used twice, on half-overlapping segments, this window adds up to 1.
    window = np.sin(np.pi * np.arange(length) / length).astype(np.float32)
    padded = np.pad(samples, (half, half + -len(samples) % half))
    spectra = scipy.fft.fft(sliding_window_view(padded, length)[::half] * window)
    power = np.abs(spectra) ** 2 / half
    loud = binary_dilation(power > LOUD_CELL, np.ones((3, 3)), _FRINGE_STEPS, mask=power > _FRINGE_CELL)
    patches = scipy.fft.ifft(spectra * loud) * window
    samples -= (patches[:-1, half:] + patches[1:, :half]).ravel()[: len(samples)]
