"""Fill numba's cache in one process, so that jobs which start together do not each compile and write it."""

from chirptrack.physics.noise import flat_curve
from chirptrack.search.request import METHODS
from chirptrack.simulate.source import DEFAULT_START
from chirptrack.study.campaigns.trials.blind import Setup

_DURATION = 3000.0  # s


def compile_search() -> str:
    """Search a short stretch for a loud signal with each method, which reaches every stage of it."""
    setup = Setup(flat_curve(1e-23), "ET", (1.0, 1.5), (7.0, 12.0))
    signal = setup.signal(1.2, DEFAULT_START + _DURATION)
    source = setup.source(_DURATION, 0, [setup.at_snr(signal, 60, setup.source(_DURATION, None))])
    found = {method: len(setup.search(source, method, picture=True).candidates) for method in METHODS}
    return "".join(f"{method}: compiled, and listed {count} candidates\n" for method, count in found.items())
