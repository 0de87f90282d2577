"""Which band to search (arXiv:2309.15808, Sec. IV A).

A higher top adds signal but shortens T_FFT, and a lower start adds FFTs that may hold only noise.
The mass only scales the reach, so the best band is the same for every mass.
"""

import numpy as np

from chirptrack.errors import InputError
from chirptrack.forecast.reach import PAPER_DETECTION, Detection, hough_reach
from chirptrack.physics.inspiral import Values, paper_fft_length, time_in_band
from chirptrack.physics.noise import NoiseCurve

LONGEST_INTEGRATION_RATIO = (27 / 11) ** (3 / 8)
"""The top of the band over its start, where T_FFT x T_obs peaks."""

_EDGES = 801


def covered_band(curve: NoiseCurve, band: tuple[float, float]) -> tuple[float, float]:
    """The part of a band that the curve covers."""
    first, last = (float(f"{edge:.12g}") for edge in curve.frequencies[[0, -1]])
    low, high = max(band[0], first), min(band[1], last)
    if low >= high:
        raise InputError(
            f"noise curve {curve.name} covers {first:g} to {last:g} Hz, which is outside the band of "
            f"{band[0]:g} to {band[1]:g} Hz. Move the band or use another curve."
        )
    return low, high


def constant_amplitude_sensitivity(chirp_mass: Values, low: Values, high: Values) -> Values:
    """(T_FFT T_obs)^(1/4), to which the reach is proportional for a steady signal in flat noise."""
    return (paper_fft_length(high, chirp_mass) * time_in_band(low, high, chirp_mass)) ** 0.25


def _peak_rows(values: np.ndarray) -> np.ndarray:
    """Where each column peaks, between rows, so that the grid leaves no steps in a figure."""
    best = values.argmax(axis=0)
    columns = np.arange(values.shape[1])
    padded = np.pad(values, ((1, 1), (0, 0)))
    before, peak, after = (padded[best + step, columns] for step in range(3))
    inside = (before > 0) & (after > 0)
    return best + np.where(inside, (after - before) / (2 * (2 * peak - before - after)), 0.0)


def reach_by_top(
    curve: NoiseCurve, band: tuple[float, float], detection: Detection = PAPER_DETECTION, *, free_start: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For rising tops within a band: the start, the top, and the reach at a chirp mass of 1.

    The start is that of the band or, with `free_start`, the one that gives the greatest reach.
    """
    edges = np.geomspace(*band, _EDGES)
    starts, tops = edges[: -1 if free_start else 1], edges[1:]
    with np.errstate(invalid="ignore", divide="ignore"):
        reaches = hough_reach(curve, 1.0, starts[:, None], tops, detection)
    reaches = np.where(starts[:, None] < tops, reaches, 0.0)
    if not free_start:
        return np.full_like(tops, band[0]), tops, reaches[0]
    return band[0] * (edges[1] / edges[0]) ** _peak_rows(reaches), tops, reaches.max(axis=0)


def best_band(
    curve: NoiseCurve, band: tuple[float, float], *, free_start: bool = True
) -> tuple[float, float]:
    """The part of a band that gives the greatest reach. Without `free_start` only its top moves."""
    starts, tops, reaches = reach_by_top(curve, band, free_start=free_start)
    best = reaches.argmax()
    return float(starts[best]), float(tops[best])
