"""A sample of a real bank's templates. It imports little, as a change to any of it places them again."""

import pandas as pd

from chirptrack.errors import InputError
from chirptrack.forecast.banks import make_bank
from chirptrack.io.noise_curves import load_curve
from chirptrack.physics.inspiral import chirp_mass_of
from chirptrack.study.settings.banks import Placement

_POINTS = 500  # of the lattice, evenly spread, which fixes the bank's size to a few percent


def bank_sample(
    curve: str, band: tuple[float, float], chirp_masses: tuple[float, float], placement: Placement
) -> pd.DataFrame:
    """A row for each template sampled, and in `templates` the number that the whole bank has.

    Only templates among the chirp masses that our search covers count against the filter.
    """
    options = placement.model_dump(exclude={"high_frequency", "whole_bank"})
    bank = make_bank(load_curve(curve), band, **options, sample=_POINTS)
    table = pd.DataFrame(bank.masses, columns=["mass1", "mass2"])
    table = table[chirp_mass_of(table["mass1"], table["mass2"]).between(*chirp_masses)]
    if table.empty:
        raise InputError(
            f"the bank has no template of chirp mass {chirp_masses[0]:g} to {chirp_masses[1]:g}. "
            "Make banks.placement.component_masses cover campaigns.target.chirp_masses."
        )
    return table.assign(
        low_frequency_hz=band[0], high_frequency_hz=band[1], templates=bank.one_in * len(table)
    )
