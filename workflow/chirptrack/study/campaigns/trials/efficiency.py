"""Signals of random mass, mass ratio, orientation and SNR, one after another."""

from dataclasses import replace

import numpy as np
import pandas as pd

from chirptrack.physics.inspiral import time_in_band, time_to_merger
from chirptrack.physics.spins import SpinPrior
from chirptrack.simulate.faults import Faults
from chirptrack.simulate.injections import Injection, randomly_oriented, randomly_spun
from chirptrack.simulate.source import DEFAULT_START
from chirptrack.study.campaigns.trials.blind import DAY, Setup, log_uniform, new_seed
from chirptrack.study.settings.campaigns import Detected, Efficiency, Injected, Target

_NEUTRON_STARS = SpinPrior(0.05, 0.05)


def _lead_in(setup: Setup) -> float:
    """Seconds before the first signal leaves the band, so that even the longest one is whole."""
    return 1.02 * float(time_in_band(*setup.band, setup.chirp_masses[0]))


def stretch_length(setup: Setup, injected: Injected) -> float:
    """Seconds of data that hold all the signals of one stretch."""
    return _lead_in(setup) + injected.signals * injected.spacing


def draw_signals(setup: Setup, injected: Injected, model: str, rng: np.random.Generator) -> list[Injection]:
    """The signals of one stretch, each still at 1 Mpc."""
    signals = []
    for number in range(injected.signals):
        mass = rng.uniform(*setup.chirp_masses)
        leaves = DEFAULT_START + _lead_in(setup) + injected.spacing * (number + rng.uniform(0.25, 0.75))
        signal = setup.signal(mass, leaves + time_to_merger(setup.band[1], mass), model)
        signal = replace(signal, mass_ratio=rng.uniform(injected.lowest_mass_ratio, 1))
        signals.append(randomly_oriented(signal, rng))
    return signals


def recover_signals(
    setup: Setup,
    injected: Detected,
    method: str,
    signals: list[Injection],
    snrs: np.ndarray,
    seed: int,
    faults: Faults | None = None,
) -> pd.DataFrame:
    """Scale each signal to its SNR in the live data, and search. One that a gap hides wholly is left out."""
    duration = stretch_length(setup, injected)
    silence = setup.source(duration, None, faults=faults)
    injections = [
        setup.at_snr(signal, snr, silence)
        for signal, snr in zip(signals, snrs, strict=True)
        if setup.snr(signal, silence) > 0
    ]
    source = setup.source(duration, seed, injections, faults)
    candidates = setup.search(source, method).candidates
    # Weak false alarms are dropped first, so that none takes the place of a signal's own candidate.
    candidates = candidates[candidates["far"] <= 1 / (injected.days_per_false_alarm * DAY)]
    return setup.recovery(injections, candidates, source, method).assign(method=method)


def efficiency_trial(
    trial: int, rng: np.random.Generator, target: Target, efficiency: Efficiency
) -> pd.DataFrame:
    """One stretch of spinning signals made by LAL, whose model shares no code with the search."""
    method, setup = efficiency.cases[trial], Setup.of(target)
    signals = [
        randomly_spun(each, _NEUTRON_STARS, rng) for each in draw_signals(setup, efficiency, "lal", rng)
    ]
    snrs = log_uniform(efficiency.methods[method].snrs, len(signals), rng)
    return recover_signals(setup, efficiency, method, signals, snrs, new_seed(rng))
