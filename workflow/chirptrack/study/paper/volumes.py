"""From the search's reach to the volume and time that it surveys, <VT> (arXiv:2309.15808, Eq. 21)."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from chirptrack.errors import InputError
from chirptrack.forecast.rates import Efficiency, volume_time
from chirptrack.forecast.reach import REACH_MASS_POWER, detection_probability
from chirptrack.io.text import read_table
from chirptrack.physics.cosmology import Universe
from chirptrack.physics.inspiral import chirp_mass_of, time_in_band
from chirptrack.study.paper.assumptions import assumptions_of, chirp_mass_scan, detection_of
from chirptrack.study.settings.forecast import (
    Cosmology,
    Population,
    PrimordialBlackHoles,
    Rates,
    Scenario,
    Sources,
    Thresholds,
)

MASS_NODES = 33
"""Masses for each population. <VT> is nearly a power law, so few are enough to interpolate it."""
_YEAR = 365.25 * 86400


def search_reach(*, scenario: Scenario, thresholds: Thresholds, sources: Sources) -> pd.DataFrame:
    """The band that a scenario searches, and its reach against the chirp mass in the detector's frame."""
    assumed, masses = assumptions_of(scenario, thresholds, sources), chirp_mass_scan(sources)
    return pd.DataFrame(
        {
            "curve": assumed.curve.name,
            "low_frequency_hz": assumed.band[0],
            "high_frequency_hz": assumed.band[1],
            "chirp_mass": masses,
            "reach_mpc": assumed.reach(masses, *assumed.band),
        }
    )


@dataclass(frozen=True, eq=False)
class Survey:
    """An observing run with a table from `search_reach`. An `efficiency` replaces the one that it implies."""

    reach: pd.DataFrame
    scenario: Scenario
    thresholds: Thresholds
    rates: Rates
    cosmology: Cosmology
    efficiency: Efficiency | None = None

    def _implied_efficiency(self, distance: np.ndarray, chirp_mass: np.ndarray) -> np.ndarray:
        # The reach is a power law in the mass, which carries the table on beyond its ends.
        masses, reaches = self.reach["chirp_mass"].to_numpy(), self.reach["reach_mpc"].to_numpy()
        reach = (
            np.interp(chirp_mass, masses, reaches / masses**REACH_MASS_POWER) * chirp_mass**REACH_MASS_POWER
        )
        return detection_probability(distance, reach, detection_of(self.thresholds))

    def volumes(self, chirp_masses: np.ndarray) -> pd.DataFrame:
        """<VT> for each chirp mass in the source's frame."""
        years, search = self.rates.observing_years, self.reach.iloc[0]
        searched = volume_time(
            self.efficiency or self._implied_efficiency,
            chirp_masses,
            years,
            Universe(**self.cosmology.model_dump()),
            redshift_masses=self.scenario.redshift_masses,
        )
        duration = time_in_band(search["low_frequency_hz"], search["high_frequency_hz"], chirp_masses)
        return pd.DataFrame(
            {
                "curve": search["curve"],
                "chirp_mass": chirp_masses,
                "outlasts_run": duration > years * _YEAR,
                "volume_time_gpc3_yr": searched,
            }
        )

    def of_black_holes(self, pbh: PrimordialBlackHoles) -> pd.DataFrame:
        """<VT> for each `binary` of Fig. 13: `equal` masses, and a fixed primary with an `unequal` one."""
        equal, lighter = (
            np.geomspace(*ends, pbh.points) for ends in (pbh.equal_masses, pbh.secondary_masses)
        )
        binaries = {"equal": (equal, equal), "unequal": (pbh.primary_mass, lighter)}
        parts = [
            self.volumes(chirp_mass_of(mass1, mass2)).assign(binary=binary, mass1=mass1, mass2=mass2)
            for binary, (mass1, mass2) in binaries.items()
        ]
        return pd.concat(parts, ignore_index=True)

    def of_populations(self, populations: Mapping[str, Population]) -> pd.DataFrame:
        """<VT> at `MASS_NODES` masses across each `model` of Table I, in their order."""
        if not populations:
            raise InputError("Table I needs a population. Give at least one under `populations`.")
        parts = []
        for name, population in populations.items():
            masses = chirp_masses_of(population)
            parts.append(
                self.volumes(np.geomspace(masses.min(), masses.max(), MASS_NODES)).assign(model=name)
            )
        return pd.concat(parts, ignore_index=True)


def chirp_masses_of(population: Population) -> np.ndarray:
    """A sample of a population's chirp masses: those in its file, or an even spread."""
    if population.masses_file is None:
        assert population.chirp_masses is not None  # the settings ask for one or the other
        return np.linspace(*population.chirp_masses, 2001)
    path = Path(population.masses_file).expanduser()
    table = read_table(path).without_index()
    named = [index for index, name in enumerate(table.column_names) if "chirp" in name]
    rows = table.values[:, named] if len(named) == 1 else table.values
    if rows.size == 0 or rows.shape[1] != 1:
        raise InputError(
            f"{path} has {len(rows)} rows of {rows.shape[1]} numbers. Give one chirp mass on each line, "
            "with a decimal point, or name one column chirp_mass."
        )
    bad = rows[~(np.isfinite(rows) & (rows > 0))]
    if bad.size:
        raise InputError(f"{path} holds a chirp mass of {bad[0]:g}. Give positive solar masses.")
    return rows[:, 0]


def volume_times(
    *, reach: pd.DataFrame, scenario: Scenario, thresholds: Thresholds, rates: Rates, cosmology: Cosmology
) -> pd.DataFrame:
    """<VT> at the masses of the table of reach, for Fig. 12."""
    return Survey(reach, scenario, thresholds, rates, cosmology).volumes(reach["chirp_mass"].to_numpy())


def pbh_volume_times(
    *,
    reach: pd.DataFrame,
    scenario: Scenario,
    thresholds: Thresholds,
    rates: Rates,
    cosmology: Cosmology,
    pbh: PrimordialBlackHoles,
) -> pd.DataFrame:
    """<VT> for Fig. 13."""
    return Survey(reach, scenario, thresholds, rates, cosmology).of_black_holes(pbh)


def population_volume_times(
    *,
    reach: pd.DataFrame,
    scenario: Scenario,
    thresholds: Thresholds,
    rates: Rates,
    cosmology: Cosmology,
    populations: Mapping[str, Population],
) -> pd.DataFrame:
    """<VT> for Table I."""
    return Survey(reach, scenario, thresholds, rates, cosmology).of_populations(populations)
