"""The overlapping signals of Fig. 7, and the strain that holds them."""

from dataclasses import asdict, fields
from pathlib import Path

import numpy as np
import pandas as pd

from chirptrack.io.artefacts import write_strain
from chirptrack.simulate.injections import Injection
from chirptrack.study.campaigns.trials.blind import new_seed
from chirptrack.study.campaigns.trials.overlaps import at_amplitude, overlap_setup, starting_at
from chirptrack.study.settings.campaigns import Separation
from chirptrack.study.shards import trial_generator


def draw_injections(*, seed: int, separation: Separation) -> pd.DataFrame:
    """A row for each `Injection`, with its `start_frequency` in Hz and the `noise_seed` of their strain."""
    rng, count = trial_generator(seed, "separation", 0), separation.signals
    # As in the paper, no two signals share a start frequency or a mass.
    steps = (np.arange(count) + 0.5) / count
    frequencies = np.interp(steps, (0, 1), separation.start_frequencies)
    masses = np.interp(rng.permutation(steps), (0, 1), separation.chirp_masses)
    injections = [
        at_amplitude(
            starting_at(separation, frequency, mass, rng.uniform(0, 2 * np.pi)), separation.amplitude
        )
        for frequency, mass in zip(frequencies, masses, strict=True)
    ]
    return pd.DataFrame(map(asdict, injections)).assign(start_frequency=frequencies, noise_seed=new_seed(rng))


def as_injections(table: pd.DataFrame) -> list[Injection]:
    """The signals in a table from `draw_injections`."""
    return [Injection(**row) for row in table[[each.name for each in fields(Injection)]].to_dict("records")]


def simulate_strain(*, injections: pd.DataFrame, seed: int, separation: Separation, output: Path) -> None:
    """Write the signals in white noise, in the format of `chirptrack simulate`."""
    noise_seed = int(injections["noise_seed"].iloc[0])
    source = overlap_setup(separation).source(separation.duration, noise_seed, as_injections(injections))
    write_strain(output, source, injections=injections, settings=separation.model_dump(), seed=seed)
