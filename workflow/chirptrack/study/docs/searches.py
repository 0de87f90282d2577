"""What the pages quote from the campaigns of blind searches."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from chirptrack.study.docs.results import Results
from chirptrack.study.docs.wording import MISSING, markdown_table, number, span, with_error, with_interval
from chirptrack.study.settings.campaigns import _SIDE_FAULTS, FILTER

_METHODS = ("paper", "weighted", "deep")
_FAULTS = {
    "none": lambda level: "Clean data",
    "duty_cycle": lambda level: f"{1 - level:.0%} of the time missing",
    "glitches": lambda level: f"{level:g} glitches an hour",
    "drift": lambda level: f"A noise amplitude that swings by {level:.0%}",
    "lines": lambda level: f"{level:g} lines",
}


def _by_method(title: str, rows: dict[str, Callable[[str], str]], methods: tuple[str, ...] = _METHODS) -> str:
    headings = [method.capitalize() if method == FILTER else f"`{method}`" for method in methods]
    return markdown_table([title, *headings], ([label, *map(cell, methods)] for label, cell in rows.items()))


def snr_needed(results: Results, method: str, percent: str = "50") -> str:
    """The SNR at which so many of the signals are found."""
    row = results.row("efficiency", kind="summary", method=method)
    return with_error(row[f"snr_{percent}"], row[f"snr_{percent}_error"], 2)


def speed_up(results: Results, method: str, comparison: str) -> str:
    """Over the filter on the `same_band`, or over that of `equal_reach`."""
    return number(results.row("measured_cost", kind="search", method=method)[f"speed_up_{comparison}"], 2)


def recovered(results: Results, method: str, signals: str) -> str:
    """The share of so many overlapping signals of SNR 58."""
    row = results.row("crowding", method=method, snr=58, signals=int(signals))
    return with_interval(100 * row[["efficiency", "efficiency_low", "efficiency_high"]], "%", 3)


def loss(results: Results, method: str, fault: str, level: str | float) -> str:
    """The SNR needed under a fault, over that in clean data."""
    row = results.row("robustness", method=method, fault=fault, level=float(level))
    return with_error(row["snr_over_clean"], row["snr_over_clean_error"])


def over_formula(results: Results, orientation: str) -> str:
    """The 95% distance over the formula's, across the masses."""
    return span(results.rows("measured_reach", kind="summary", orientation=orientation)["over_formula_95"])


def methods(results: Results) -> str:
    """Each method's sensitivity, cost and power to separate signals."""

    def summary(method: str) -> pd.Series:
        return results.row("efficiency", kind="summary", method=method)

    def scatter(method: str) -> str:
        mass, time = summary(method)[["chirp_mass_spread", "merger_time_spread"]]
        return f"{number(100 * mass, 1)}%, {number(time, 1)} s"

    def equal_reach(method: str) -> str:
        start = results.row("measured_cost", kind="search", method=method)["equal_reach_start_hz"]
        if pd.isna(start):
            return "outside the banks timed"
        return f"{speed_up(results, method, 'equal_reach')} (from {number(start)} Hz)"

    return _by_method(
        "",
        {
            "Signals injected": lambda method: number(summary(method)["signals"]),
            "SNR at which half are found": lambda method: snr_needed(results, method),
            "SNR at which 95% are found": lambda method: snr_needed(results, method, "95"),
            "Scatter in chirp mass and merger time": scatter,
            "Speed-up over the filter on the same band": lambda name: speed_up(results, name, "same_band"),
            "Speed-up over the filter of equal reach": equal_reach,
        },
    )


def false_alarms(results: Results) -> str:
    """The count at every rate that was tried, and whether it agrees."""
    table, rows = results.rows("false_alarms"), []
    for rate, counts in table.groupby("far_per_day", sort=False):
        label = f"{rate:g} a day" if rate >= 1 else f"1 in {1 / rate:g} days"  # type: ignore[operator]
        cells = (
            f"{row['count']} for {number(row['expected'])}" + ("" if row["agrees"] else ", **disagrees**")
            for row in counts.to_dict("records")
        )
        rows.append([label, *cells])
    searched = table.drop_duplicates("method").to_dict("records")
    return markdown_table(
        ["Stated rate", *(f"`{row['method']}`, {row['days']:g} days" for row in searched)], rows
    )


def robustness(results: Results, measure: str) -> str:
    """The `snr` needed over that in clean data, or the `alarms` over those stated, under each fault.

    Only the levels that `deep` was tried at are shown. The figure has the others.
    """
    table = results.rows("robustness")
    tried = table[(table["method"] == "deep") & table["signals"].notna()]
    table = tried if len(tried) else table

    def cell(method: str, fault: str, level: float) -> str:
        row = results.row("robustness", method=method, fault=fault, level=level)
        if pd.isna(row["signals"]):
            return "not run"
        if measure == "snr":
            return loss(results, method, fault, level).replace(MISSING, "beyond the SNRs tried")
        return with_interval(row[[f"alarms_over_stated{end}" for end in ("", "_low", "_high")]])

    rows: dict[str, Callable[[str], str]] = {
        label(level): partial(cell, fault=fault, level=level)
        for fault, label in _FAULTS.items()
        for level in sorted(set(table.loc[table["fault"] == fault, "level"]), reverse=fault == "duty_cycle")
        if (fault, measure) != ("none", "snr")
    }
    return _by_method("Fault", rows, (*_METHODS, FILTER) if measure == "snr" else _METHODS)


def _faulty_side(results: Results) -> str:
    """What each fault in one side of the triangle does to `deep`."""
    rows = []
    for fault, label in _SIDE_FAULTS.items():
        row = results.row("robustness", fault=fault)
        if pd.isna(row["signals"]):
            return MISSING
        found, warned = (
            f"{row[share] * row[tries]:.0f} of {row[tries]:.0f}"
            for share, tries in (("efficiency", "signals"), ("warned", "searches"))
        )
        cost = with_interval(row[[f"cpu_over_clean{end}" for end in ("", "_low", "_high")]])
        rows.append([label, found, number(row["false_rows"]), warned, "1" if fault == "sound" else cost])
    return markdown_table(["One side", "Found", "False rows", "Warned", "CPU time over clean"], rows)


def reach(results: Results) -> str:
    """The distances at which the paper's method finds 95% and half of the signals."""
    rows = []
    for mass in results.rows("measured_reach", kind="summary")["chirp_mass"].unique():
        rms, random = (
            results.row("measured_reach", kind="summary", chirp_mass=mass, orientation=orientation)
            for orientation in ("rms", "random")
        )
        distances = (
            f"{with_error(row[f'distance_{percent}_mpc'], row[f'distance_{percent}_error_mpc'])} "
            f"({row[f'over_formula_{percent}']:.2f})"
            for row in (rms, random)
            for percent in (95, 50)
        )
        biases = f"{100 * rms['chirp_mass_bias']:.2f}%", f"{rms['merger_time_bias']:z.0f} s"
        rows.append([f"{mass:g}", *distances, *biases])
    headings = ["95%, root-mean-square orientation", "50%", "95%, random orientations", "50%"]
    return markdown_table(["Chirp mass", *headings, "Bias in mass", "Bias in merger time"], rows)


def volume_over_formula(results: Results) -> str:
    """<VT> for random orientations over the formula's, across the masses measured."""
    measured, formula = (
        results.rows("measured_limits", kind="rate", efficiency=name).set_index("chirp_mass")
        for name in ("random", "formula")
    )
    ratios = measured["volume_time_gpc3_yr"] / formula["volume_time_gpc3_yr"]
    return span(ratios[~measured["extrapolated"]])


VALUES = (
    snr_needed,
    speed_up,
    recovered,
    loss,
    over_formula,
    methods,
    false_alarms,
    robustness,
    _faulty_side,
    reach,
    volume_over_formula,
)
