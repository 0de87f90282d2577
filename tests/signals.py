"""Simulated ET-D strain with LAL's signals, for the tests of the search."""

from dataclasses import replace

import numpy as np
from chirptrack.physics.noise import bundled_curve
from chirptrack.simulate.injections import Injection, optimal_snr, randomly_oriented
from chirptrack.simulate.source import DEFAULT_START as START
from chirptrack.simulate.source import SimulatedSource

CURVE = bundled_curve("et-d")
MONTH = 30 * 86400


def signal(chirp_mass, merge_at, snr, *, band=(5, 12), seed=0, model="lal", **more):
    """A randomly oriented source with this SNR in E1 over the band."""
    source = Injection(chirp_mass, START + merge_at, 100.0, *band, model=model, **more)
    source = randomly_oriented(source, np.random.default_rng(seed))
    distance = 100 * optimal_snr(source, ["E1"], CURVE, band) / snr
    return replace(source, distance=distance, low=0.9 * band[0], high=1.1 * band[1])


def strain(duration, seed, signals=(), detector="E1", faults=None):
    """The strain as a list of pieces in memory."""
    source = SimulatedSource(detector, CURVE, duration=duration, seed=seed, injections=signals, faults=faults)
    return source.read(START, START + duration)


def rows_of(table, source, seconds=10, mass=0.02):
    """The candidates that are this source."""
    close = abs(table["merger_time"] - source.merger_time) < seconds
    return table[close & (abs(table["chirp_mass"] / source.chirp_mass - 1) < mass)]
