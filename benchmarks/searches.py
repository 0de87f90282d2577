"""Whole searches in this process, against the floor and toward lower masses. Start-up is left out."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import scipy.fft
from chirptrack.api import find_chirps
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.harness import Table, cpu_seconds
from benchmarks.strain import BAND, MASSES, daily_files

_FLOOR_FFT = 128  # samples: the paper's T_FFT for these masses and this band
_FLOOR_SAMPLES = 2**16  # at a time, so that they stay in the cache


def floor(paths: Sequence[Path]) -> None:
    """The least that any search must do: read the strain and make one pass of half-overlapped FFTs."""
    window = np.hanning(_FLOOR_FFT)
    for path in paths:
        with h5py.File(path) as file:
            strain = file["strain/Strain"]
            for first in range(0, len(strain) - _FLOOR_FFT, _FLOOR_SAMPLES):
                samples = strain[first : first + _FLOOR_SAMPLES + _FLOOR_FFT // 2]
                scipy.fft.rfft(sliding_window_view(samples, _FLOOR_FFT)[:: _FLOOR_FFT // 2] * window)


def run() -> Iterator[Table]:
    files = daily_files()[:14]
    search = partial(find_chirps, chirp_mass=MASSES, band=BAND)
    ways = {"The floor": floor, **{name: partial(search, method=name) for name in ("paper", "weighted")}}
    for way in ways.values():
        way(files[:1])
    rounds = [[cpu_seconds(partial(way, files), 1) for way in ways.values()] for _ in range(3)]
    least = np.min(rounds, axis=0).tolist()
    yield Table(
        "Two weeks of 32 Hz strain, masses 1-3, 4-12 Hz",
        [
            {"Work": name, "CPU seconds": seconds, "Floors": seconds / least[0]}
            for name, seconds in zip(ways, least, strict=True)
        ],
    )
    yield Table(
        "A week of strain over 5-12 Hz, toward lower masses (CPU seconds)",
        [
            {"Masses": f"{mass:g}-{3 * mass:g}"}
            | {
                name: cpu_seconds(
                    partial(search, files[:7], chirp_mass=(mass, 3 * mass), band=(5, 12), method=name), 1
                )
                for name in ("paper", "weighted")
            }
            for mass in (1, 0.3, 0.1, 0.03)
        ],
    )
