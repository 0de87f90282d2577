"""Each method against PyCBC's matched filter and `matchedfilter`, on the same strain, masses and band."""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from chirptrack.api import find_chirps
from chirptrack.forecast.filter_timing import run_filter
from chirptrack.io.sources import open_strain
from chirptrack.io.strain import Strain
from chirptrack.physics.noise import bundled_curve
from chirptrack.study.campaigns.bank_sample import bank_sample
from chirptrack.study.settings.banks import Placement

from benchmarks.cases import DAY
from benchmarks.fastest_filter import MODES, filter_cost
from benchmarks.harness import RESULTS, Table, cpu_seconds
from benchmarks.strain import BAND, MASSES, daily_files

_DAYS = 4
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


def _equal_reach_start() -> float:
    """The Hz from which a filter reaches as far as `deep`, as the study has measured it."""
    path = RESULTS.parent / "common" / "tables" / "measured_cost.csv"
    if not path.exists():
        sys.exit(f"error: the filters' reach is set by {path}. Run `make` first.")
    return float(pd.read_csv(path).query("method == 'deep'")["equal_reach_start_hz"].iloc[0])


def _filters(strain: Strain, band: tuple[float, float]) -> dict[str, float]:
    """Each filter's CPU seconds a day."""
    bank, curve = bank_sample("et-d", band, MASSES, _PLACEMENT), bundled_curve("et-d")
    timed = bank[["mass1", "mass2"]].sample(_TEMPLATES_TIMED, replace=True, random_state=0).to_numpy()
    costs = {"PyCBC": run_filter(strain.samples, strain.sample_rate, curve, band, timed).cost}
    costs |= {f"matchedfilter, {mode}": filter_cost(curve, band, timed, mode) for mode in MODES}
    return {name: cost * int(bank["templates"].iloc[0]) * DAY for name, cost in costs.items()}


def run() -> Iterator[Table]:
    start, files = _equal_reach_start(), daily_files()[:_DAYS]
    (strain,) = open_strain(files)[0].read(0, np.inf)
    whole, cut = _filters(strain, BAND), _filters(strain, (start, BAND[1]))
    ours = {
        method: cpu_seconds(partial(find_chirps, files, chirp_mass=MASSES, band=BAND, method=method)) / _DAYS
        for method in ("deep", "weighted", "paper")
    }
    rows: list[dict[str, object]] = [
        {
            "Search": name,
            "CPU seconds a day": whole[name],
            "`deep`, percent of that": 100 * ours["deep"] / whole[name],
            "Times `deep`": whole[name] / ours["deep"],
            "At equal reach": cut[name],
            "Times `deep` at equal reach": cut[name] / ours["deep"],
        }
        for name in whole
    ]
    rows += [{"Search": f"`{method}`", "CPU seconds a day": seconds} for method, seconds in ours.items()]
    yield Table(f"Against matched filters, masses 1-3, 4-12 Hz, or from {start:.1f} Hz for equal reach", rows)
