"""The table of candidates, and the merging of tables from neighbouring windows or shards."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from chirptrack.physics import inspiral

COLUMNS = ("merger_time", "chirp_mass", "critical_ratio", "far", "detectors", "frequency", "flags")
_CHECKS = ("background_far", "far_check")
COHERENT_COLUMNS = (
    "snr",
    "mass_ratio",
    "merger_time_error",
    "chirp_mass_error",
    "mass_ratio_error",
    "chi_eff",
    "chi_eff_error",
    "spin1",
    "spin2",
)
_SAME_MASS = 0.05
_SAME_TIME = 0.3  # s


def candidate_table(rows: Sequence[dict], detectors: Sequence[str], coherent: bool = False) -> pd.DataFrame:
    """Rows as a table that has every column, even when it is empty."""
    columns = [
        *COLUMNS,
        *(COHERENT_COLUMNS if coherent else ()),
        *(f"share_{name}" for name in detectors),
        *_CHECKS,
    ]
    kinds = {name: object if name in ("detectors", "flags", "far_check") else float for name in columns}
    # A detector that has no data in a window has no share there.
    return pd.DataFrame(
        {name: np.array([row.get(name, 0.0) for row in rows], kind) for name, kind in kinds.items()}
    )


def merge_candidates(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join tables in time order, most significant row first. A source that two of them hold stays once."""
    filled = [table.reset_index(drop=True) for table in tables if len(table)]
    if not filled:
        return tables[0]
    repeated = [np.zeros(len(table), bool) for table in filled]
    for (index, earlier), (_, later) in pairwise(enumerate(filled)):
        distance = separation(earlier, later)
        for row, column in zip(*np.nonzero(distance < 1), strict=True):
            if distance[row, column] <= min(distance[row].min(), distance[:, column].min()):
                later_is_better = later["critical_ratio"][column] > earlier["critical_ratio"][row]
                repeated[index][row], repeated[index + 1][column] = later_is_better, not later_is_better
    merged = pd.concat([table[~drop] for table, drop in zip(filled, repeated, strict=True)])
    merged["flags"] = merged["flags"].fillna("")
    loudness = "snr" if "snr" in merged else "critical_ratio"
    return merged.sort_values(["far", loudness], ascending=[True, False], ignore_index=True)


def separation(earlier: pd.DataFrame, later: pd.DataFrame) -> np.ndarray:
    """How far apart two sets of tracks pass where they are best measured. Under 1 they are the same."""
    frequency, mass, merger = (
        earlier[name].to_numpy()[:, None] for name in ("frequency", "chirp_mass", "merger_time")
    )
    other_mass, other_merger = later["chirp_mass"].to_numpy(), later["merger_time"].to_numpy()
    delay = merger - inspiral.time_to_merger(frequency, mass)
    delay = delay - (other_merger - inspiral.time_to_merger(frequency, other_mass))
    crossing = np.abs(delay) * np.sqrt(inspiral.spin_up(frequency, mass)) / 2
    apart = np.maximum(crossing, np.abs(np.log(other_mass / mass)) / _SAME_MASS)
    # A heavy pair's mass is uncertain, but its time is not.
    return np.minimum(apart, np.abs(other_merger - merger) / _SAME_TIME)
