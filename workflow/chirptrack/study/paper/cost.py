"""Figs. 5 and 6: our search's speed-up over a matched filter that starts higher in frequency.

The paper equates the least h0 that each finds. The filter's h0 is steady across the band and the Hough's is
that at its start, so equal h0 is not equal distance, and the tables give both. The filter's cost is its
bank's lattice count times the measured cost of one template, plus that of conditioning the data, which our
time includes too. Between banks it is interpolated, and beyond them left empty.
"""

import numpy as np
import pandas as pd

from chirptrack.errors import InputError
from chirptrack.forecast.matched_filter import filter_amplitude, filter_reach
from chirptrack.forecast.reach import hough_reach
from chirptrack.io.noise_curves import load_curve
from chirptrack.physics.inspiral import paper_fft_length, strain_amplitude
from chirptrack.study.paper.assumptions import detection_of
from chirptrack.study.settings.forecast import Cost, Scenario, Thresholds

_STEPS = 56  # of the filter's start, across the band


def _between_banks(starts: np.ndarray, table: pd.DataFrame, column: str) -> np.ndarray:
    known = table.sort_values("low_frequency_hz")
    logs = np.log(known[column].to_numpy(float))
    return np.exp(np.interp(starts, known["low_frequency_hz"], logs, left=np.nan, right=np.nan))


def _comparisons(
    masses: tuple[float, ...],
    scenario: Scenario,
    thresholds: Thresholds,
    cost: Cost,
    templates: pd.DataFrame,
    timings: pd.DataFrame,
) -> pd.DataFrame:
    curve = load_curve(scenario.curve_for_cost)
    filters = timings[timings["method"] == "filter"]
    conditioning = timings[timings["method"] == "conditioning"]
    searches = timings[timings["method"] == "search"]
    searches = searches[searches["low_frequency_hz"] * (1 + 1e-9) >= curve.frequencies[0]]
    if searches.empty:
        raise InputError(
            f"noise curve {curve.name} starts at {curve.frequencies[0]:g} Hz, above every search that was "
            "timed. Add a higher frequency to timing.search_starts."
        )
    lowest, top = searches["low_frequency_hz"].min(), searches["high_frequency_hz"].max()
    banks = templates["low_frequency_hz"].to_numpy(float)
    grid = np.union1d(np.linspace(lowest, top, _STEPS, endpoint=False), banks[banks >= lowest])
    fine = np.linspace(lowest, top, 64 * _STEPS, endpoint=False)

    tables = []
    for low, search_cost in zip(searches["low_frequency_hz"], searches["cpu_s_per_s"], strict=True):
        for mass in masses:
            fft_length = paper_fft_length(top, mass)
            if scenario.cost_fft_length:  # set for one mass; others keep the same ratio to Eq. 8
                fft_length *= scenario.cost_fft_length / paper_fft_length(top, cost.chirp_mass)
            reach = hough_reach(curve, mass, low, top, detection_of(thresholds), fft_length)
            reaches = filter_reach(curve, mass, fine, top, thresholds.filter_snr)
            equal = np.interp(-reach, -reaches, fine, left=np.nan, right=np.nan)
            h0 = strain_amplitude(low, mass, reach)
            amplitudes = filter_amplitude(curve, mass, fine, top, thresholds.filter_snr)
            equal_h0 = np.interp(h0, amplitudes, fine, left=np.nan, right=np.nan)
            starts = np.union1d(grid, [start for start in (equal, equal_h0) if np.isfinite(start)])
            filter_h0 = filter_amplitude(curve, mass, starts, top, thresholds.filter_snr)
            filtered = filter_reach(curve, mass, starts, top, thresholds.filter_snr)
            counts = _between_banks(starts, templates, "lattice_points")
            filter_cost = counts * _between_banks(starts, filters, "cpu_s_per_s")
            if len(conditioning):
                filter_cost += _between_banks(starts, conditioning, "cpu_s_per_s")
            columns = {
                "curve": curve.name,
                "chirp_mass": mass,
                "search_start_hz": low,
                "t_fft_s": fft_length,
                "reach_mpc": reach,
                "filter_start_hz": starts,
                "has_bank": np.isin(starts, banks),
                "equal_reach": starts == equal,
                "filter_reach_mpc": filtered,
                "sensitivity_loss": filtered / reach,
                "templates": counts,
                "filter_cpu_s_per_s": filter_cost,
                "search_cpu_s_per_s": search_cost,
                "speed_up": filter_cost / search_cost,
                "h0": h0,
                "filter_h0": filter_h0,
                "h0_loss": h0 / filter_h0,
                "equal_h0": starts == equal_h0,
            }
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def equal_sensitivity(
    *, scenario: Scenario, thresholds: Thresholds, cost: Cost, templates: pd.DataFrame, timings: pd.DataFrame
) -> pd.DataFrame:
    """Fig. 5: h0, reach and speed-up against the filter's start, for one mass and each start of ours."""
    return _comparisons((cost.chirp_mass,), scenario, thresholds, cost, templates, timings)


def speed_up(
    *, scenario: Scenario, thresholds: Thresholds, cost: Cost, templates: pd.DataFrame, timings: pd.DataFrame
) -> pd.DataFrame:
    """Fig. 6: the same for several masses and the lowest start of our search."""
    table = _comparisons(cost.chirp_masses, scenario, thresholds, cost, templates, timings)
    return table[table["search_start_hz"] == table["search_start_hz"].min()].reset_index(drop=True)
