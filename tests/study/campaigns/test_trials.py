"""Single trials of each campaign, on the real search."""

import numpy as np
import pandas as pd
import pytest
from chirptrack.errors import InputError
from chirptrack.physics.inspiral import component_masses
from chirptrack.study.campaigns.tables.robustness import robustness_curves
from chirptrack.study.campaigns.trials.control import control_trial
from chirptrack.study.campaigns.trials.cost import time_both
from chirptrack.study.campaigns.trials.efficiency import efficiency_trial
from chirptrack.study.campaigns.trials.false_alarms import noise_trial
from chirptrack.study.campaigns.trials.overlaps import crowding_trial
from chirptrack.study.campaigns.trials.reach import reach_trial
from chirptrack.study.campaigns.trials.robustness import robustness_trial
from chirptrack.study.campaigns.trials.separation import separate_signals
from chirptrack.study.claims.claim import rows_with


def rng():
    return np.random.default_rng(3)


def test_figure_7_has_a_loud_pixel_at_each_injection(study):
    separation = study(separation={"signals": 4}).campaigns.separation
    table = separate_signals(1, separation)
    injections, pixels = rows_with(table, kind="injection"), rows_with(table, kind="pixel")
    assert injections["found"].tolist() == [1] * 4
    steady = 0.4 * separation.amplitude * np.sqrt(separation.duration) / separation.noise_level
    assert injections["snr"].between(steady, 1.3 * steady).all()  # the amplitude grows during the chirp
    for signal in injections.itertuples():
        near = pixels[(pixels["frequency_hz"] - signal.frequency_hz).abs() < 0.02]
        assert near["critical_ratio"].max() > 8 > 4 * pixels["critical_ratio"].median()


@pytest.mark.parametrize(("snr", "found"), [(58, 3), (2, 0)])
def test_overlapping_signals_are_found_if_loud_and_not_if_faint(study, snr, found):
    crowding = study(crowding={"methods": {"paper": {"snrs": [snr], "counts": [3]}}}).campaigns.crowding
    row = crowding_trial(0, rng(), crowding)
    assert (row["signals"], row["found"], row["chance"]) == (3, found, 0)


def test_signals_that_cannot_last_long_enough_are_refused(study):
    with pytest.raises(InputError, match="shortest_signal"):
        crowding_trial(0, rng(), study(crowding={"shortest_signal": 1e7}).campaigns.crowding)


@pytest.mark.parametrize(("ratios", "found"), [([0.4, 0.6], 12), ([5, 6], 0)])
def test_sources_well_inside_the_formulas_reach_are_found_and_those_far_beyond_are_not(study, ratios, found):
    small = study("small", reach={"rms_distances": ratios})
    table = reach_trial(0, rng(), small.campaigns.reach, small.thresholds, small.sources.band)
    assert (table["distance"] / table["formula_reach"]).between(*ratios).all()
    assert table["found_chirp_mass"].count() == found


@pytest.mark.parametrize(("snrs", "fraction"), [([50, 60], 1), ([3, 4], 0)])
def test_lal_signals_are_found_if_loud_and_not_if_faint(study, snrs, fraction):
    plan = study("small", efficiency={"methods": {"weighted": {"snrs": snrs}}}).campaigns
    table = efficiency_trial(plan.efficiency.cases.index("weighted"), rng(), plan.target, plan.efficiency)
    assert table["snr"].between(*snrs).all()
    assert table["found_far"].notna().mean() == fraction


def test_each_method_searches_only_its_own_number_of_stretches(study):
    plan = study("small", false_alarms={"days": 1, "stretches": {"paper": 1}}).campaigns
    first, second = (pd.DataFrame(noise_trial(n, rng(), plan.target, plan.false_alarms)) for n in (0, 1))
    assert set(first["method"]) - set(second["method"]) == {"paper"}
    assert second["count"].is_monotonic_decreasing and second["count"].iloc[0] > 0


def test_every_fault_meets_the_same_signals_at_the_same_snr_in_live_data(study):
    plan = study("small").campaigns
    table = robustness_trial(0, rng(), plan.target, plan.robustness)
    snrs = rows_with(table, kind="signal").pivot(index="merger_time", columns="fault", values="snr").dropna()
    assert snrs.shape[0] > 5 and snrs.shape[1] == 5
    assert np.ptp(snrs.to_numpy(), axis=1).max() < 1e-6
    live = rows_with(table, kind="noise").set_index("fault")["live_days"]
    assert live["duty_cycle"] == pytest.approx(0.8 * live["none"])


def test_the_filter_that_is_timed_recovers_the_signals(study):
    plan = study("small").campaigns
    bank = pd.DataFrame([component_masses(mass, 0.8) for mass in (1.0, 2.0)], columns=["mass1", "mass2"])
    bank = bank.assign(low_frequency_hz=8.0, templates=3000)
    table = time_both(1, plan.target, plan.cost, ["paper"], [bank]).set_index("method")
    assert 0.88 < table.loc["matched filter", "share_of_snr_recovered"] < 1.06
    assert table.index.tolist() == ["paper", "matched filter"]


def test_the_control_loses_what_a_plain_matched_filter_must(study):
    control = {"stretches": 1, "duty_cycle": [], "drift": [0.5]}
    robustness = {"days": 0.25, "spacing": 200, "drift_period": 7200, "control": control}
    plan = study("small", robustness=robustness).campaigns
    trials = control_trial(0, rng(), plan.target, plan.robustness)
    table = robustness_curves(trials.assign(trial=0, under_10_a_day=np.nan, under_1_a_day=np.nan))
    assert table["snr_50"][0] == pytest.approx(8, rel=0.1)
    # Signals are short beside the drift, so the threshold follows the loudest noise, 1.5 times the usual.
    assert table["snr_over_clean"][1] == pytest.approx(1.5, rel=0.15)
    assert table["alarms_over_stated"].isna().all()


def test_deep_is_matched_to_spinning_signals(study):
    methods = {"deep": {"snrs": [20, 60], "stretches": 1}}
    plan = study("small", efficiency={"days": 0.04, "methods": methods}).campaigns
    table = efficiency_trial(plan.efficiency.cases.index("deep"), rng(), plan.target, plan.efficiency)
    assert table["found_far"].notna().tolist() == [True] * 4
