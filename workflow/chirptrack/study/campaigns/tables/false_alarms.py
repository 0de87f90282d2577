"""The candidates counted in noise, against the number that their stated false-alarm rate promises."""

import numpy as np
import pandas as pd

from chirptrack.study.campaigns.tables.statistics import poisson_interval

TOLERATED_FACTOR = 1.5


def false_alarm_counts(trials: pd.DataFrame) -> pd.DataFrame:
    """A count `agrees` if it is within a factor of 1.5 of the expected one, or within its Poisson error."""
    table = trials.groupby(["method", "far_per_day"], sort=False)[["days", "count"]].sum().reset_index()
    table["count_low"], table["count_high"] = poisson_interval(table["count"])
    table["expected"] = table["far_per_day"] * table["days"]
    table["ratio"] = table["count"] / table["expected"]
    table["agrees"] = np.logical_or(
        table["ratio"].between(1 / TOLERATED_FACTOR, TOLERATED_FACTOR),
        table["expected"].between(table["count_low"], table["count_high"]),
    )
    return table
