"""Figs. 1 and 2: the chirps and how long they last. Neither depends on the noise."""

import numpy as np
import pandas as pd

from chirptrack.physics.inspiral import chirp_mass_of, spin_up, time_in_band, time_to_merger
from chirptrack.study.settings.forecast import Sources


def chirps(*, sources: Sources) -> pd.DataFrame:
    """Fig. 1: frequency and spin-up against the time to merger."""
    frequencies = np.geomspace(*sources.band, sources.points)
    masses, frequencies = (
        grid.ravel() for grid in np.meshgrid(sources.example_chirp_masses, frequencies, indexing="ij")
    )
    return pd.DataFrame(
        {
            "chirp_mass": masses,
            "frequency_hz": frequencies,
            "time_to_merger_s": time_to_merger(frequencies, masses),
            "spin_up_hz_per_s": spin_up(frequencies, masses),
        }
    )


def durations(*, sources: Sources) -> pd.DataFrame:
    """Fig. 2: the time in the band for each pair of component masses."""
    masses = np.linspace(*sources.component_masses, sources.points)
    mass1, mass2 = (grid.ravel() for grid in np.meshgrid(masses, masses, indexing="ij"))
    chirp_masses = chirp_mass_of(mass1, mass2)
    return pd.DataFrame(
        {
            "mass1": mass1,
            "mass2": mass2,
            "chirp_mass": chirp_masses,
            "low_hz": sources.band[0],
            "high_hz": sources.band[1],
            "t_obs_s": time_in_band(*sources.band, chirp_masses),
        }
    )
