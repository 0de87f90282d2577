"""Each method's speed-up over PyCBC's matched filter, on the same band and at the same measured reach."""

import numpy as np
import pandas as pd

from chirptrack.forecast.reach import inverse_noise_moment
from chirptrack.io.noise_curves import load_curve
from chirptrack.physics.inspiral import time_in_band
from chirptrack.study.campaigns.tables.efficiency import filter_snr_at, filter_threshold
from chirptrack.study.campaigns.tables.statistics import stacked
from chirptrack.study.settings.campaigns import FILTER, Target

_STARTS = 200


def _filter_at(starts: np.ndarray, timed: pd.DataFrame, target: Target, days: float) -> pd.DataFrame:
    """A filter that starts higher is cheaper, and needs a signal with more SNR in the whole band.

    Between the banks that were timed, size and cost are power laws of the templates' duration.
    The cost of conditioning the data, which hardly changes, is interpolated apart.
    """
    low, high = target.band
    known, wanted = (-np.log(time_in_band(each, high, 1.0)) for each in (timed["low_frequency_hz"], starts))
    table = pd.DataFrame({"method": FILTER, "low_frequency_hz": starts})
    shared = timed.get("conditioning_cpu_s_per_day", 0 * timed["cpu_s_per_day"])
    for column, values in (
        ("templates", timed["templates"]),
        ("cpu_s_per_day", timed["cpu_s_per_day"] - shared),
    ):
        table[column] = np.exp(np.interp(wanted, known, np.log(values)))
    table["cpu_s_per_day"] += np.interp(wanted, known, shared)
    power = inverse_noise_moment(load_curve(target.curve), -7 / 3, np.append(starts, low), high)
    threshold = filter_threshold(table["templates"], high - starts, days)
    return table.assign(snr_50=filter_snr_at(0.5, threshold) * np.sqrt(power[-1] / power[:-1]))


def measured_cost(timings: pd.DataFrame, efficiency: pd.DataFrame, target: Target) -> pd.DataFrame:
    """Rows of each `kind`: a `search` for each method, each `bank` timed, and the filter's `curve`.

    `snr_50` is always in the whole band, so it is inversely proportional to the reach. The filter of
    equal reach is left empty if it would start beyond the banks that were timed.
    """
    summaries = efficiency[efficiency["kind"] == "summary"]
    days = summaries["days_per_false_alarm"].iloc[0]
    banks = timings[timings["method"] == FILTER].sort_values("low_frequency_hz")
    starts = banks["low_frequency_hz"].to_numpy()
    banks = banks.assign(snr_50=_filter_at(starts, banks, target, days)["snr_50"].to_numpy())
    curve = _filter_at(np.unique(np.linspace(starts[0], starts[-1], _STARTS)), banks, target, days)

    searches = timings.loc[timings["method"] != FILTER, ["method", "low_frequency_hz", "cpu_s_per_day"]]
    searches = searches.merge(summaries[["method", "snr_50", "snr_50_error"]], on="method")
    searches["speed_up_same_band"] = banks["cpu_s_per_day"].iloc[0] / searches["cpu_s_per_day"]
    searches["percent_of_filter"] = 100 / searches["speed_up_same_band"]
    # The first hertz add more trials than SNR, so the filter's best start may lie above the band's.
    falling = curve.iloc[curve["snr_50"].argmin() :]
    start, cost = (
        np.interp(searches["snr_50"], falling["snr_50"], values, left=np.nan, right=np.nan)
        for values in (falling["low_frequency_hz"], np.log(falling["cpu_s_per_day"]))
    )
    searches["equal_reach_start_hz"] = start
    searches["speed_up_equal_reach"] = np.exp(cost) / searches["cpu_s_per_day"]
    return stacked({"search": [searches], "bank": [banks], "curve": [curve]})
