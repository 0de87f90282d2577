# Template banks and Fig. 14. Scenarios with the same noise curve share their banks.

from chirptrack.study.jobs import curve_folder

BANK_CURVES = {
    curve_folder(scenario.curve_for_banks): scenario.curve_for_banks
    for scenario in settings.scenarios.values()
}


rule bank:
    output:
        table="results/common/banks/{curve}/{frequency}Hz.csv",
    log:
        "results/logs/common/banks/{curve}/{frequency}Hz.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=5000 if settings.banks.placement.whole_bank else 1000,
        runtime=720 if settings.banks.placement.whole_bank else 10,
    params:
        **step(
            "study.paper.bank:bank",
            curve=lambda wildcards: BANK_CURVES[wildcards.curve],
            low_frequency=lambda wildcards: float(wildcards.frequency),
            placement=settings.banks.placement,
        ),
    shell:
        STEP


rule fig14_templates:
    input:
        banks=lambda wildcards: expand(
            rules.bank.output.table,
            curve=curve_folder(settings.scenarios[wildcards.scenario].curve_for_banks),
            frequency=[f"{low:.12g}" for low in settings.banks.low_frequencies],
        ),
    output:
        table=scenario_table("fig14_templates"),
    log:
        "results/logs/{scenario}/fig14_templates.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=2,
    params:
        **step("study.paper.templates:template_counts"),
    shell:
        STEP


figure("fig14_templates", "paper.cost:draw_templates")
