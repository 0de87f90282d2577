"""Each method against PyCBC's matched filter, on the same strain, masses and band."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from chirptrack.api import find_chirps
from chirptrack.forecast.filter_timing import run_filter
from chirptrack.io.sources import open_strain
from chirptrack.physics.noise import bundled_curve
from chirptrack.study.campaigns.bank_sample import bank_sample
from chirptrack.study.settings.banks import Placement

from benchmarks.cases import DAY
from benchmarks.harness import Table, cpu_seconds
from benchmarks.strain import BAND, MASSES, daily_files

_DAYS = 2
_TEMPLATES_TIMED = 40
# The paper's bank (App. C). Only its templates within the searched chirp masses are counted.
_PLACEMENT = Placement(
    high_frequency=BAND[1],
    component_masses=(1, 3),
    minimal_match=0.97,
    pn_order="onePN",
    frequency_step=0.001,
    seed=1,
    whole_bank=False,
)


def run() -> Iterator[Table]:
    files = daily_files()[:_DAYS]
    (strain,) = open_strain(files)[0].read(0, np.inf)
    bank = bank_sample("et-d", BAND, MASSES, _PLACEMENT)
    templates = int(bank["templates"].iloc[0])
    timed = bank[["mass1", "mass2"]].sample(_TEMPLATES_TIMED, random_state=0).to_numpy()
    filtered = run_filter(strain.samples, strain.sample_rate, bundled_curve("et-d"), BAND, timed)
    costs = {f"Matched filter, {templates:,} templates": filtered.cost * templates * DAY}
    for method in ("deep", "weighted", "paper"):
        search = partial(find_chirps, files, chirp_mass=MASSES, band=BAND, method=method)
        costs[method] = cpu_seconds(search, 2) / _DAYS  # the first call may compile
    whole = next(iter(costs.values()))
    yield Table(
        f"Against PyCBC's matched filter with {filtered.fft}, masses 1-3, 4-12 Hz",
        [
            {"Search": name, "CPU seconds a day": seconds, "Percent of the filter": 100 * seconds / whole}
            for name, seconds in costs.items()
        ],
    )
