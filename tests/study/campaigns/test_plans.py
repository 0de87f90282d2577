import pytest
from chirptrack.errors import InputError


def test_the_default_campaigns_are_as_large_as_the_docs_say(study):
    plan = study().campaigns
    paper = plan.crowding.methods["paper"]
    assert paper.simulations >= 50 and len(paper.snrs) == 3
    assert len(paper.counts) >= 8 and (min(paper.counts), max(paper.counts)) == (1, 100)
    assert min(plan.false_alarms.stretches.values()) * plan.false_alarms.days >= 90
    assert len(plan.reach.chirp_masses) >= 4


def test_the_cluster_config_enlarges_every_campaign(study):
    default, cluster = study().campaigns, study("cluster").campaigns
    for name in ("crowding", "reach", "efficiency", "robustness"):
        assert len(getattr(cluster, name).cases) >= 10 * len(getattr(default, name).cases)


def test_the_order_of_the_methods_in_a_config_changes_no_trial(study):
    runs = study().campaigns.efficiency
    written = runs.model_dump()
    written["methods"] = dict(reversed(written["methods"].items()))
    assert type(runs).model_validate(written).cases == runs.cases


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"target": {"curve": "ce-40km"}}, "campaigns.target: noise curve ce-40km covers 5"),
        ({"reach": {"curve": "no-such-curve"}}, "campaigns.reach: .*no-such-curve"),
        ({"target": {"band": [4, 9]}}, "filter_starts must lie in target.band"),
        ({"crowding": {"band": [5, 7]}}, "start_frequencies must lie in the band"),
        ({"false_alarms": {"stretches": {"paper": 0, "weighted": 0, "deep": 0}}}, "no method would run"),
        ({"efficiency": {"methods": {"shallow": {"snrs": [5, 9], "stretches": 1}}}}, "'weighted' or 'deep'"),
        ({"robustness": {"methods": {"paper": {"duty_cycle": [80]}}}}, "duty_cycle.0 cannot be 80"),
    ],
)
def test_an_impossible_campaign_is_refused_before_any_job(study, changes, message):
    with pytest.raises(InputError, match=message):
        study(**changes)


def test_figure_8_has_the_papers_method_alone(study):
    crowding = study().campaigns.crowding
    paper, others = crowding.split()
    assert set(paper.methods) == {"paper"} and paper.cases + others.cases == crowding.cases
