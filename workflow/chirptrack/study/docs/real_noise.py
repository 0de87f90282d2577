"""What the pages quote from the searches of real strain."""

from chirptrack.study.docs.results import Results
from chirptrack.study.docs.wording import markdown_table, number

_DAY = 86400
_SEARCH = ["method", "chirp_masses", "band_hz"]


def real_data(results: Results) -> str:
    """How much strain was searched."""
    table = results.rows("real_noise")
    return f"{table['live_time'].max() / 60:.0f} minutes in {table['stretches'].max()} stretches"


def real_false_alarms(results: Results) -> str:
    """The false alarms under one a day, in all searches together."""
    found, expected = results.rows("real_noise", seconds_per_false_alarm=_DAY)[
        ["false_alarms", "expected"]
    ].sum()
    return f"{found:.0f}, where {number(expected, 2)} are expected"


def real_recovered(results: Results, method: str) -> str:
    """The added signals that a method's first search with any found."""
    row = (
        results.rows("real_noise", method=method)
        .query("signals > 0")[:1][["signals_found", "signals", "snr"]]
        .max()
    )
    return (
        f"{number(row['signals_found'])} of {number(row['signals'])} at a network SNR of {number(row['snr'])}"
    )


def real_searches(results: Results) -> str:
    """Each search's false alarms at each rate, and what it found."""
    table, rows = results.rows("real_noise"), []
    for (method, masses, band), rates in table.groupby(_SEARCH, sort=False):
        counts = (
            f"{row['false_alarms']} for {number(row['expected'], 2)} (p = {number(row['p_value'], 2)})"
            for row in rates.to_dict("records")
        )
        first = rates.iloc[0]
        added = f"{first['signals_found']} of {first['signals']}, at SNR {first['snr']:g}"
        mergers = f"{first['mergers_found']} of {first['mergers']}"
        rows.append(
            [f"`{method}`", masses, band, *counts, added if first["signals"] else "none added", mergers]
        )
    periods = (
        "a day" if period == _DAY else f"in {period:g} s"
        for period in table["seconds_per_false_alarm"].unique()
    )
    headings = [*(f"Under one {period}" for period in periods), "Added signals found", "Known mergers found"]
    return markdown_table(["Method", "Chirp masses", "Band, Hz", *headings], rows)


VALUES = (real_data, real_false_alarms, real_recovered, real_searches)
