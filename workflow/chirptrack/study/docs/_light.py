"""What the pages quote from the campaign on light binaries."""

import numpy as np
import pandas as pd

from chirptrack.study.docs.results import Results
from chirptrack.study.docs.wording import MISSING, markdown_table, number, with_error, with_interval


def _limit(row: pd.Series) -> str:
    value, low, high = row[["fraction_limit", "fraction_limit_low", "fraction_limit_high"]]
    none = row["rate_limit"] > 0 and np.isnan(value)
    return "none" if none else with_interval([value, low, np.fmin(high, 1)])


def light_table(results: Results, binary: str, quantity: str, *left_out: str) -> str:
    """For `equal` or `unequal` masses, each method's `snr` with its data, or its `limit` on the fraction.

    `left_out` are chirp masses.
    """
    measured, lines = results.rows("light_binaries", kind="measured", binary=binary), []
    forecast = results.rows("light_binaries", kind="forecast", binary=binary)
    masses, limits = np.log(forecast[["mass2", "fraction_limit"]].to_numpy().T)
    for (network, *_), rows in measured.groupby(["network", "mass2", "hours"], sort=False):
        first, mass = rows.iloc[0], rows["mass2"].iloc[0]
        line = {"Network": network, "Chirp mass": f"{first['chirp_mass']:g}"}
        if line["Chirp mass"] in left_out:
            continue
        if binary == "unequal":
            line["Lighter mass"] = number(mass, 2)
        if quantity == "snr":
            line["One search"] = "{hours:g} h, {low_frequency_hz:g}-{high_frequency_hz:g} Hz".format(**first)
            line["Share of a track's SNR"] = number(first["snr_share"], 2)
        elif binary == "unequal":
            line["Forecast"] = number(np.exp(np.interp(np.log(mass), masses, limits, np.nan, np.nan)), 2)
        for _, row in rows.iterrows():
            snr = with_error(row["snr_50"], row["snr_50_error"])
            line[f"`{row['method']}`"] = snr if quantity == "snr" else _limit(row)
        lines.append(line)
    return markdown_table(lines[0], [line.values() for line in lines]) if lines else MISSING


def light_snr(results: Results, network: str, chirp_mass: str, method: str) -> str:
    """The SNR at which a method finds half of the equal pairs of one chirp mass."""
    case = {"network": network, "chirp_mass": float(chirp_mass), "method": method, "binary": "equal"}
    return with_error(*results.row("light_binaries", kind="measured", **case)[["snr_50", "snr_50_error"]])


VALUES = (light_table, light_snr)
