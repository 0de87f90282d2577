"""Figs. 12 and 13 and Table I: the limits that a search which finds nothing would set.

Each table takes an `efficiency`, such as a measured one. Without it, the formula's is used.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from chirptrack.errors import InputError
from chirptrack.forecast.pbh import dark_matter_fraction, effective_fraction
from chirptrack.forecast.rates import Efficiency, formula_efficiency, rate_limit, volume_time
from chirptrack.io.text import read_table
from chirptrack.physics.cosmology import Universe
from chirptrack.physics.inspiral import chirp_mass_of, time_in_band
from chirptrack.study.paper.assumptions import assumptions_of, chirp_mass_scan
from chirptrack.study.settings.forecast import (
    Cosmology,
    Population,
    PrimordialBlackHoles,
    Rates,
    Scenario,
    Sources,
    Thresholds,
)

_YEAR = 365.25 * 86400
_MASS_NODES = 33  # <VT> is nearly a power law, so few masses are enough to interpolate it


class _Survey:
    """An observing run under one scenario."""

    def __init__(
        self,
        scenario: Scenario,
        thresholds: Thresholds,
        sources: Sources,
        rates: Rates,
        cosmology: Cosmology,
        efficiency: Efficiency | None,
    ) -> None:
        self.assumed = assumptions_of(scenario, thresholds, sources)
        self.efficiency = efficiency or formula_efficiency(
            self.assumed.curve, self.assumed.band, self.assumed.detection
        )
        self.rates = rates
        self.universe = Universe(**cosmology.model_dump())
        self.redshift_masses = scenario.redshift_masses

    def limits(self, chirp_masses: np.ndarray) -> pd.DataFrame:
        years = self.rates.observing_years
        searched = volume_time(
            self.efficiency, chirp_masses, years, self.universe, redshift_masses=self.redshift_masses
        )
        return pd.DataFrame(
            {
                "curve": self.assumed.curve.name,
                "chirp_mass": chirp_masses,
                "outlasts_run": time_in_band(*self.assumed.band, chirp_masses) > years * _YEAR,
                "volume_time_gpc3_yr": searched,
                "rate_limit_per_gpc3_yr": rate_limit(searched, self.rates.confidence),
            }
        )


def merger_rates(
    *,
    scenario: Scenario,
    thresholds: Thresholds,
    sources: Sources,
    rates: Rates,
    cosmology: Cosmology,
    efficiency: Efficiency | None = None,
) -> pd.DataFrame:
    """Fig. 12: the limit on the merger rate, with each chirp mass as a population of its own."""
    return _Survey(scenario, thresholds, sources, rates, cosmology, efficiency).limits(
        chirp_mass_scan(sources)
    )


def pbh_limits(
    *,
    scenario: Scenario,
    thresholds: Thresholds,
    sources: Sources,
    rates: Rates,
    cosmology: Cosmology,
    pbh: PrimordialBlackHoles,
    efficiency: Efficiency | None = None,
) -> pd.DataFrame:
    """Fig. 13: `fraction_limit` is on f_PBH for equal masses, and on f-tilde for unequal ones."""
    survey = _Survey(scenario, thresholds, sources, rates, cosmology, efficiency)
    masses = np.geomspace(*pbh.equal_masses, pbh.points)
    equal = survey.limits(chirp_mass_of(masses, masses)).assign(binary="equal", mass1=masses, mass2=masses)
    equal["fraction_limit"] = dark_matter_fraction(equal["rate_limit_per_gpc3_yr"], masses, pbh.suppression)

    primary, secondaries = pbh.primary_mass, np.geomspace(*pbh.secondary_masses, pbh.points)
    unequal = survey.limits(chirp_mass_of(primary, secondaries))
    unequal = unequal.assign(binary="unequal", mass1=primary, mass2=secondaries)
    unequal["fraction_limit"] = effective_fraction(unequal["rate_limit_per_gpc3_yr"], primary, secondaries)
    return pd.concat([equal, unequal], ignore_index=True)


def _chirp_masses_of(population: Population) -> np.ndarray:
    if population.masses_file is None:
        assert population.chirp_masses is not None  # the settings ask for one or the other
        return np.linspace(*population.chirp_masses, 2001)
    path = Path(population.masses_file).expanduser()
    rows = read_table(path).values
    if rows.size == 0 or rows.shape[1] != 1:
        raise InputError(
            f"{path} has {len(rows)} rows of {rows.shape[1]} numbers. Give one chirp mass on each line."
        )
    bad = rows[~(np.isfinite(rows) & (rows > 0))]
    if bad.size:
        raise InputError(f"{path} holds a chirp mass of {bad[0]:g}. Give positive solar masses.")
    return rows[:, 0]


def population_limits(
    *,
    scenario: Scenario,
    thresholds: Thresholds,
    sources: Sources,
    rates: Rates,
    cosmology: Cosmology,
    populations: Mapping[str, Population],
    efficiency: Efficiency | None = None,
) -> pd.DataFrame:
    """Table I: each population's limit, from its mean <VT>, and the years until that meets its rate.

    The limits for its lightest and heaviest masses alone bound those of any other distribution.
    """
    if not populations:
        raise InputError("Table I needs a population. Give at least one under `populations`.")
    survey = _Survey(scenario, thresholds, sources, rates, cosmology, efficiency)
    rows = []
    for name, population in populations.items():
        masses = _chirp_masses_of(population)
        nodes = survey.limits(np.geomspace(masses.min(), masses.max(), _MASS_NODES))
        searched = np.interp(masses, nodes["chirp_mass"], nodes["volume_time_gpc3_yr"]).mean()
        limit = rate_limit(searched, rates.confidence)
        rows.append(
            {
                "model": name,
                "masses": "file" if population.masses_file else "uniform",
                "min_chirp_mass": masses.min(),
                "max_chirp_mass": masses.max(),
                "predicted_rate_per_gpc3_yr": population.predicted_rate,
                "rate_limit_per_gpc3_yr": limit,
                "years_to_exclude": rates.observing_years * limit / population.predicted_rate,
                "lightest_limit_per_gpc3_yr": nodes["rate_limit_per_gpc3_yr"].iloc[0],
                "heaviest_limit_per_gpc3_yr": nodes["rate_limit_per_gpc3_yr"].iloc[-1],
            }
        )
    return pd.DataFrame(rows)
