"""Fill numba's cache in one process, so that jobs which start together do not each compile and write it."""

from chirptrack.api import find_chirps
from chirptrack.physics.inspiral import time_to_merger
from chirptrack.physics.noise import flat_curve
from chirptrack.search.request import METHODS
from chirptrack.simulate.faults import Faults, Glitch
from chirptrack.simulate.source import DEFAULT_START, SimulatedSource
from chirptrack.study.campaigns.trials.blind import Setup

# The transform counts in the smallest integers that hold a track's length, and each size is compiled apart.
_SEARCHES = (
    *((method, (7.0, 12.0), (1.0, 1.5), 3000.0) for method in METHODS),
    ("paper", (2.0, 4.0), (0.4, 1.0), 4000.0),
    ("paper", (4.0, 12.0), (1.0, 3.0), 20000.0),
)


def compile_search() -> str:
    """Search short stretches that hold a loud signal and a glitch, which reach every stage of each method."""
    lines = []
    for method, band, chirp_masses, duration in _SEARCHES:
        setup = Setup(flat_curve(1e-23), "ET", chirp_masses, band)
        mass = 0.8 * chirp_masses[1]
        merger = DEFAULT_START + float(time_to_merger(1.05 * band[0], mass))
        signal = setup.at_snr(setup.signal(mass, merger), 60, setup.source(duration, None))
        faults = Faults(glitches=(Glitch(DEFAULT_START + duration / 2, 100, sum(band) / 2),))
        setup.search(setup.source(duration, 0, [signal], faults), method, picture=True)
        lines.append(f"Compiled {method} for {band[0]:g} to {band[1]:g} Hz.\n")
    return "".join(lines)


def compile_mergers() -> str:
    """Search a triangle for every mass, with a light and a heavy source in it."""
    setup = Setup(flat_curve(1e-23), "E1", (1.0, 100.0), (20.0, 100.0))
    signals = [
        setup.at_snr(setup.signal(mass, DEFAULT_START + time), 30, setup.source(200.0, None))
        for mass, time in ((2.0, 150.0), (15.0, 50.0))
    ]
    sources = [
        SimulatedSource(name, setup.curve, duration=200.0, seed=0, sample_rate=256.0, injections=signals)
        for name in ("E1", "E2", "E3")
    ]
    return (
        f"Compiled the search of every mass, which lists {len(find_chirps(sources, band=setup.band))} rows.\n"
    )
