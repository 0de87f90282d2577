"""The tables and figures of the forecasts, and the ledger that is read from them."""

import math
from inspect import signature
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from chirptrack.errors import InputError
from chirptrack.forecast.matched_filter import filter_amplitude, filter_reach
from chirptrack.forecast.rates import formula_efficiency
from chirptrack.physics.inspiral import strain_amplitude
from chirptrack.physics.noise import bundled_curve
from chirptrack.study.claims import cost, ledger, rates, sensitivity, warning
from chirptrack.study.claims.claim import APPROXIMATE, AT_LEAST, CHECK, EXACT, TIMED, Claim, read_off
from chirptrack.study.claims.page import claims_page
from chirptrack.study.paper.assumptions import assumptions_of
from chirptrack.study.settings.forecast import Population, Scenario
from chirptrack.study.settings.validation import validate_config
from chirptrack.study.steps import find_step

STEPS = {
    "quoted": ("quoted:quoted_values", None),
    "fig01_chirps": ("inspirals:chirps", None),
    "fig03_band_choice": ("sensitivity:band_choice", "paper.sensitivity:draw_band_choice"),
    "fig04_reach": ("sensitivity:reach", "paper.sensitivity:draw_reach"),
    "fig05_equal_sensitivity": ("cost:equal_sensitivity", "paper.cost:draw_equal_sensitivity"),
    "fig06_speed_up": ("cost:speed_up", "paper.cost:draw_speed_up"),
    "fig09_start_frequency": ("sensitivity:start_frequency", "paper.sensitivity:draw_start_frequency"),
    "fig10_sky_grid": ("warning:sky_grid", "paper.warning:draw_sky_grid"),
    "fig11_warning_time": ("warning:warning_time", "paper.warning:draw_warning_time"),
    "fig12_merger_rates": ("rates:merger_rates", "paper.rates:draw_merger_rates"),
    "fig13_pbh_limits": ("rates:pbh_limits", "paper.rates:draw_pbh_limits"),
    "table1_populations": ("rates:population_limits", "paper.populations:draw_population_limits"),
}
FORMULA_CLAIMS = (*sensitivity.CLAIMS, *cost.CLAIMS, *warning.CLAIMS, *rates.CLAIMS)

# Made-up costs with a closed form: the speed-up over a search from 5 Hz is 2^(12 - start).
STARTS = np.array([5, 6, 7, 8, 9, 10, 11, 11.5])
TEMPLATES = pd.DataFrame(
    {"low_frequency_hz": STARTS, "high_frequency_hz": 12.0, "lattice_points": 100 * 2 ** (12 - STARTS)}
)
TIMINGS = pd.DataFrame(
    [("search", 5, 12, 1e-5), ("search", 8, 12, 5e-6), *(("filter", low, 12, 1e-7) for low in STARTS)],
    columns=["method", "low_frequency_hz", "high_frequency_hz", "cpu_s_per_s"],
)


@pytest.fixture(scope="module")
def study():
    return validate_config(yaml.safe_load((Path(__file__).parents[2] / "config.yaml").read_text()))


def compute(study, name, scenario, **changes):
    function = find_step(f"study.paper.{STEPS[name][0]}")
    given = {**dict(study), "scenario": scenario, "templates": TEMPLATES, "timings": TIMINGS, **changes}
    return function(**{key: given[key] for key in signature(function).parameters if key in given})


def has_stars(figure):
    return any(line.get_marker() == "*" for panel in figure.axes for line in panel.lines)


@pytest.fixture(scope="module")
def tables(study):
    return {
        name: {"fig14_templates": TEMPLATES} | {table: compute(study, table, scenario) for table in STEPS}
        for name, scenario in study.scenarios.items()
    }


@pytest.fixture
def rows(tables, monkeypatch):
    monkeypatch.setattr(ledger, "CLAIMS", FORMULA_CLAIMS)
    return ledger.ledger(**tables).set_index("claim", drop=False)


@pytest.mark.parametrize(
    ("claim", "published", "physical"),
    [
        ("Days from 2 to 3 Hz at chirp mass 0.4353", 3.1, 3.1),
        ("Geometry factor C for right-angled arms", 4.02, 4.02),
        ("Squared SNR lambda_min that the filter detects 95% of the time", 98.03, 98.03),
        ("Best T_FFT for chirp mass 2 from 5 Hz, in s", 14.7, 6.1),
        ("Sensitivity from 5 Hz relative to that from 2 Hz", 0.357, 1.84),
        ("Reach at chirp mass 1, in Mpc", 110, 509 / 1.188 ** (25 / 24)),
        ("Warning for GW170817 at 40 Mpc by the formula, in hours", 4.4, 5.5),
    ],
)
def test_the_ledger_reads_the_reference_values_off_the_tables(rows, claim, published, physical):
    assert list(rows.loc[claim, ["published", "physical"]]) == pytest.approx([published, physical], rel=0.02)


def test_only_the_banks_that_were_left_out_are_not_computed(rows):
    missing = rows.index[rows["verdict"] == "not computed"]
    assert list(missing) == [f"Templates from {low} to 12 Hz" for low in (2, 3, 4)]


def test_every_claim_has_its_own_name():
    assert len({claim.claim for claim in ledger.CLAIMS}) == len(ledger.CLAIMS) >= 25


@pytest.mark.parametrize(
    ("tolerance", "published", "physical", "verdict"),
    [
        (APPROXIMATE, 1, 124, "reproduced"),
        (APPROXIMATE, 76, 126, "reproduced only under the published assumptions"),
        (APPROXIMATE, 74, 126, "not reproduced"),
        (APPROXIMATE, 100, math.nan, "not computed"),
        (TIMED, 49, 201, "not reproduced"),
        (TIMED, 49, 51, "reproduced"),
        (EXACT, 101, 99, "not reproduced"),
        (AT_LEAST, 1e6, 99, "reproduced only under the published assumptions"),
    ],
)
def test_the_verdict_follows_from_the_values(tolerance, published, physical, verdict):
    assert Claim("", "", 100, tolerance, (), float, "").verdict(published, physical) == verdict


@pytest.mark.parametrize(
    ("published", "physical", "kind", "standing"),
    [
        (100, 100, {}, "reproduced"),
        (100, 500, {}, "reproduced only under the published assumptions"),
        (500, 100, {}, "understated by the paper"),
        (10, 100, {}, "reached only with other settings than the paper's"),
        (10, 10, {}, "not reproduced"),
        (100, 100, {"kind": CHECK}, "our own checks"),
    ],
)
def test_only_what_follows_from_the_papers_settings_is_reproduced(published, physical, kind, standing):
    claim = Claim("", "", 100, APPROXIMATE, (), float, "", favours=1, **kind)
    assert claim.standing(published, physical) == standing


def test_a_finding_counts_once_as_its_worst_row_and_our_checks_not_at_all():
    columns = {"finding": list("aabbcd"), "follows": ["yes", "no", "yes", "better", "yes", "no"]}
    claims = pd.DataFrame(columns | {"kind": [ledger.PAPER] * 5 + [CHECK]})
    assert ledger.tally(claims, "follows") == {"yes": 1, "better": 1, "unknown": 0, "no": 1}


def test_table_i_is_that_of_the_lightest_masses_and_not_of_a_real_population(study, rows, shared_data):
    assert (
        0.85
        < rows.loc["Table I if every source had its model's lightest mass, over the paper's", "published"]
        < 1
    )
    masses = shared_data / "populations" / "startrack-bns-chirp-masses.txt"
    populations = {"real": Population(predicted_rate=10, masses_file=str(masses))}
    table = compute(study, "table1_populations", study.scenarios["published"], populations=populations)
    assert table["rate_limit_per_gpc3_yr"].item() < 430 / 2


def test_the_papers_rate_limit_does_not_give_its_limit_on_black_holes(rows):
    own = rows.loc["Limit on f_PBH at mass 1 that the paper's own limit on the rate gives", "published"]
    assert own == pytest.approx(2.7e-5, rel=0.02)
    assert rows.loc["Limit on f_PBH for two black holes of mass 1", "follows"] == "no"
    assert rows.loc["Limit on f_PBH for two black holes of mass 1", "verdict"] == "not reproduced"


def test_in_a_narrow_band_the_filters_least_h0_is_that_of_a_source_at_its_reach():
    curve, band = bundled_curve("et-d"), (8, 8.001)
    expected = strain_amplitude(8, 2, filter_reach(curve, 2, *band, 8))
    assert filter_amplitude(curve, 2, *band, 8) / expected == pytest.approx(1, rel=1e-3)


def test_at_equal_h0_the_filter_reaches_farther_and_pays_for_its_conditioning(study):
    timings = pd.concat([TIMINGS, TIMINGS[2:].assign(method="conditioning", cpu_s_per_s=3e-5)])
    table = compute(study, "fig05_equal_sensitivity", study.scenarios["published"], timings=timings)
    (row,) = table[table["equal_h0"] & (table["search_start_hz"] == 5)].itertuples()
    assert row.h0_loss == pytest.approx(1, abs=1e-4) and row.sensitivity_loss > 1.3
    assert row.speed_up == pytest.approx(2 ** (12 - row.filter_start_hz) + 3)


def test_a_table_is_read_as_a_power_law_and_never_extrapolated():
    table = pd.DataFrame({"x": [4, 1], "y": [64, 1]})
    assert read_off(table, "y", x=2) == pytest.approx(8)
    assert math.isnan(read_off(table, "y", x=4.1))


def test_the_page_lists_each_claim_under_its_verdict(rows):
    rows.loc[rows.index[0], "why"] = "a | b\n<c>"
    sections = claims_page(claims=rows).split("\n## ")
    by_title = {section.partition("\n")[0].lower(): section for section in sections}
    for claim, verdict in rows["verdict"].items():
        assert f"| {claim} (" in by_title[verdict]
    assert r"| a \| b &lt;c> |" in by_title[rows["verdict"].iloc[0]]
    assert "| 1056637 (exact) |" in by_title["not computed"]


def test_the_speed_up_at_equal_reach(tables):
    table = tables["published"]["fig05_equal_sensitivity"]
    (row,) = table[table["equal_reach"] & (table["search_start_hz"] == 5)].itertuples()
    assert row.sensitivity_loss == pytest.approx(1, abs=1e-4)
    assert row.speed_up == pytest.approx(2 ** (12 - row.filter_start_hz))
    assert table.loc[table["filter_start_hz"] > 11.5, "speed_up"].isna().all()


def test_a_file_of_masses_is_limited_by_their_mean_volume(study, tmp_path):
    (tmp_path / "masses.txt").write_text("chirp mass\n1.7\n0.96\n0.96\n")
    populations = {"mine": Population(predicted_rate=10, masses_file=str(tmp_path / "masses.txt"))}
    table = compute(study, "table1_populations", study.scenarios["published"], populations=populations)
    expected = 3 / (2 / 408 + 1 / 75)
    assert table["rate_limit_per_gpc3_yr"].item() == pytest.approx(expected, rel=0.02)
    assert table["years_to_exclude"].item() == pytest.approx(expected / 10, rel=0.02)


@pytest.mark.parametrize(
    ("text", "message"), [("1.4 1.3\n", "one chirp mass on each line"), ("-1\n", "of -1")]
)
def test_a_bad_file_of_masses_is_refused(study, tmp_path, text, message):
    (tmp_path / "masses.txt").write_text(text)
    populations = {"mine": Population(predicted_rate=10, masses_file=str(tmp_path / "masses.txt"))}
    with pytest.raises(InputError, match=message):
        compute(study, "table1_populations", Scenario(), populations=populations)


def test_half_the_efficiency_doubles_the_limit(study):
    efficiency = formula_efficiency(bundled_curve("et-d"), (5, 12))
    whole, half = (
        compute(study, "fig12_merger_rates", Scenario(), efficiency=function)["rate_limit_per_gpc3_yr"]
        for function in (efficiency, lambda *source: efficiency(*source) / 2)
    )
    np.testing.assert_allclose(half, 2 * whole)


@pytest.mark.parametrize("name", [name for name, (_, drawing) in STEPS.items() if drawing])
def test_cosmic_explorer_needs_only_its_curve_and_is_never_extrapolated(study, name):
    table = compute(study, name, Scenario(curve="ce-40km"))
    assert not (table.filter(regex="(low|start)_hz") < 5).any(axis=None)
    assert not np.isinf(table.select_dtypes("number")).any(axis=None)
    figure = find_step(f"figures.{STEPS[name][1]}")(table)
    figure.draw_without_rendering()
    assert figure.axes[0].has_data()
    assert not has_stars(figure)


@pytest.mark.parametrize(
    "name", [name for name in STEPS if name[3:5] in ("04", "05", "06", "09", "10", "11", "12")]
)
def test_the_papers_stars_are_drawn_on_its_own_noise(tables, name):
    assert has_stars(find_step(f"figures.{STEPS[name][1]}")(tables["published"][name]))


@pytest.mark.parametrize("name", ["published", "physical"])
def test_the_tabulated_reach_gives_the_formulas_limits_far_beyond_its_masses(study, name):
    scenario = study.scenarios[name]
    assumed = assumptions_of(scenario, study.thresholds, study.sources)
    direct = formula_efficiency(assumed.curve, assumed.band, assumed.detection)
    pbh = study.pbh.model_copy(update={"points": 4, "equal_masses": (0.001, 10)})
    tabulated, expected = (
        compute(study, "fig13_pbh_limits", scenario, pbh=pbh, efficiency=each) for each in (None, direct)
    )
    pd.testing.assert_frame_equal(tabulated, expected, rtol=1e-11, atol=0)
