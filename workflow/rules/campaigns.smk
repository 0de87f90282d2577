# Blind searches of simulated strain: Figs. 7 and 8, and what the paper predicts but does not measure.
# Each campaign's trials are costly and its table is cheap, so they are separate jobs.

from chirptrack.study.campaigns import budget

PLAN = settings.campaigns
TRIALS = "study.campaigns.trials"
SUMMARIES = "study.campaigns.tables"


def summary(name, function, drawing, inputs, **given):
    """A table that is made from a campaign's trials, and its figure."""
    table_rule(name, f"{SUMMARIES}.{function}", common=True, inputs=inputs, **given)
    figure(name, drawing)


table_rule(
    "fig07_separation",
    f"{TRIALS}.separation:separate_signals",
    common=True,
    local=False,
    mem_mb=1000,
    runtime=10,
    separation=PLAN.separation,
)
figure("fig07_separation", "paper.overlaps:draw_separation")

campaign(
    "crowding_trials",
    f"{TRIALS}.overlaps:crowding_trial",
    **budget.crowding(PLAN),
    crowding=PLAN.crowding,
)
summary("fig08_crowding", "crowding:crowding_curves", "paper.overlaps:draw_crowding", {"trials": "crowding_trials"})

campaign(
    "noise_trials",
    f"{TRIALS}.false_alarms:noise_trial",
    **budget.false_alarms(PLAN),
    target=PLAN.target,
    false_alarms=PLAN.false_alarms,
)
summary(
    "false_alarms",
    "false_alarms:false_alarm_counts",
    "measured.detection:draw_false_alarms",
    {"trials": "noise_trials"},
)

campaign(
    "reach_trials",
    f"{TRIALS}.reach:reach_trial",
    **budget.reach(PLAN),
    reach=PLAN.reach,
    whole_band=settings.sources.band,
)
summary("measured_reach", "reach:measured_reach", "measured.reach:draw_reach", {"trials": "reach_trials"})
summary(
    "measured_limits",
    "limits:measured_limits",
    "measured.reach:draw_limits",
    {"trials": "reach_trials"},
    curve=PLAN.reach.curve,
)

campaign(
    "robustness_trials",
    f"{TRIALS}.robustness:robustness_trial",
    **budget.robustness(PLAN),
    target=PLAN.target,
    robustness=PLAN.robustness,
)
summary(
    "robustness",
    "robustness:robustness_curves",
    "measured.robustness:draw_robustness",
    {"trials": "robustness_trials"},
)

BANK_SAMPLES = {
    f"bank_sample_{start:.12g}_hz".replace(".", "_"): start
    for start in sorted({PLAN.target.band[0], *PLAN.cost.filter_starts})
}
for name, start in BANK_SAMPLES.items():
    table_rule(
        name,
        "study.campaigns.bank_sample:bank_sample",
        common=True,
        local=False,
        mem_mb=2000,
        runtime=10,
        curve=PLAN.target.curve,
        band=(start, PLAN.target.band[1]),
        chirp_masses=PLAN.target.chirp_masses,
        placement=settings.banks.placement.model_copy(update={"whole_bank": False}),
    )

campaign(
    "efficiency_trials",
    f"{TRIALS}.efficiency:efficiency_trial",
    **budget.efficiency(PLAN),
    target=PLAN.target,
    efficiency=PLAN.efficiency,
)
summary(
    "efficiency",
    "efficiency:efficiency_curves",
    "measured.detection:draw_efficiency",
    {"trials": "efficiency_trials", "bank": next(iter(BANK_SAMPLES))},
    days_per_false_alarm=PLAN.efficiency.days_per_false_alarm,
)

table_rule(
    "cost_timings",
    f"{TRIALS}.cost:time_both",
    common=True,
    inputs={"samples": list(BANK_SAMPLES)},
    local=False,
    **budget.cost(PLAN),
    target=PLAN.target,
    cost=PLAN.cost,
    methods=list(dict.fromkeys(PLAN.efficiency.cases)),
)
summary(
    "measured_cost",
    "cost:measured_cost",
    "measured.detection:draw_cost",
    {"timings": "cost_timings", "efficiency": "efficiency"},
    target=PLAN.target,
)
