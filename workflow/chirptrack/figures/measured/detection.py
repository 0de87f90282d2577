"""What each method costs, how often it is wrong, and how faint a signal it finds."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from chirptrack.figures.points import draw_points, method_name, method_style, of_kind
from chirptrack.figures.style import GREY, legend_above, new_figure, plain_log_ticks

_FILTER = "matched filter"


def _snr_ticks(panel: Axes) -> None:
    plain_log_ticks(panel.xaxis)
    panel.xaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 6, 8)))


def draw_false_alarms(table: pd.DataFrame) -> Figure:
    """The candidates counted in noise, and their ratio to the number promised."""
    figure, (counted, ratio) = new_figure(2, size=(7.6, 3.3), sharex=True)
    span = np.array([table["far_per_day"].min() / 1.4, table["far_per_day"].max() * 1.4])
    for panel, centre in ((counted, span), (ratio, np.ones(2))):
        panel.fill_between(
            span, centre / 1.5, centre * 1.5, color="#E8E8E8", lw=0, label="Within a factor of 1.5"
        )
        panel.plot(span, centre, color=GREY, linewidth=0.8)
        panel.set(xscale="log", xlim=span, xlabel="Stated false-alarm rate [per day]")
        plain_log_ticks(panel.xaxis)
    for index, (method, rows) in enumerate(table.groupby("method", sort=False)):
        label = f"{method_name(method)}, {rows['days'].iloc[0]:g} days"
        beside = rows["far_per_day"] * 1.06 ** (index - (table["method"].nunique() - 1) / 2)
        for panel, unit, stated in ((counted, "days", rows["far_per_day"]), (ratio, "expected", beside)):
            points = rows[["count", "count_low", "count_high"]].div(rows[unit], axis=0).assign(stated=stated)
            draw_points(panel, points, "stated", "count", label=label, **method_style(method))
    counted.set(yscale="log", ylabel="Candidates under that rate [per day]")
    counted.set_ylim(span[0] / 3, max(2 * span[1], (table["count_high"] / table["days"]).max()))
    plain_log_ticks(counted.yaxis)
    ratio.set(ylabel="Counted over expected", ylim=(0, None))
    legend_above(figure, columns=2)
    return figure


def draw_efficiency(table: pd.DataFrame) -> Figure:
    """The fraction found against SNR."""
    figure, (panel,) = new_figure(size=(5.8, 3.6))
    bins = of_kind(table, "bin")
    for method, curve in of_kind(table, "curve").groupby("method", sort=False):
        if method == _FILTER:
            panel.plot(curve["snr"], curve["efficiency"], "--", color="black", label="Ideal matched filter")
            continue
        style = method_style(method)
        panel.plot(curve["snr"], curve["efficiency"], color=style["color"], linewidth=1.1)
        draw_points(
            panel, bins[bins["method"] == method], "snr", "efficiency", label=method_name(method), **style
        )
    days = table["days_per_false_alarm"].max()
    panel.set(xscale="log", xlabel="Optimal SNR in the band", ylim=(-0.03, 1.03))
    panel.set_ylabel(f"Fraction found at one false alarm in {days:g} days")
    _snr_ticks(panel)
    legend_above(figure)
    return figure


def draw_cost(table: pd.DataFrame) -> Figure:
    """CPU time against the SNR needed. Upright lines join each method to the filter of equal reach."""
    figure, (panel,) = new_figure(size=(5.8, 3.8))
    curve, banks = of_kind(table, "curve"), of_kind(table, "bank")
    panel.plot(curve["snr_50"], curve["cpu_s_per_day"], color="black", linewidth=1.1)
    panel.plot(banks["snr_50"], banks["cpu_s_per_day"], "D", color="black", label="PyCBC's filter")
    beside: dict = {"xytext": (6, 3), "textcoords": "offset points", "fontsize": 8.5}
    for bank in banks.itertuples():
        panel.annotate(f"from {bank.low_frequency_hz:g} Hz", (bank.snr_50, bank.cpu_s_per_day), **beside)
    for row in of_kind(table, "search").to_dict("records"):
        style, snr, cost = method_style(row["method"]), row["snr_50"], row["cpu_s_per_day"]
        panel.errorbar(
            snr, cost, xerr=row["snr_50_error"], linestyle="none", label=method_name(row["method"]), **style
        )
        panel.plot([snr, snr], [cost, cost * row["speed_up_equal_reach"]], ":", color=style["color"], lw=1)
    panel.set(xscale="log", yscale="log", ylabel="CPU time for a day of strain [s]")
    panel.set_xlabel("Optimal SNR in the whole band at which half are found")
    panel.margins(y=0.08)
    panel.set_xlim(table["snr_50"].min() / 1.15, table["snr_50"].max() * 1.45)
    _snr_ticks(panel)
    legend_above(figure)
    return figure
