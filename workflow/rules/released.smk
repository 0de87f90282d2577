# Targets by the names of the first release, for the jobs that now share a rule with wildcards.

RELEASED_TARGETS = {
    **{f"bank_sample_{start}_hz": path for start, path in zip(FILTER_STARTS, BANK_SAMPLES)},
    **{f"draw_{name}": expand(rules.draw_common_figure.output, name=name) for name in COMMON_FIGURES},
    **{
        f"draw_{name}": expand(rules.draw_figure.output, scenario=SCENARIOS, name=name)
        for name in SCENARIO_FIGURES
    },
}

for target, paths in RELEASED_TARGETS.items():

    rule:
        """The files of one figure or bank sample."""
        name:
            target
        input:
            paths,
