# Networks of detectors side by side: those under `designs`, and each scenario that names its detectors.


rule designs:
    """Each network's reach, warning time, sky area and limits, at the measured thresholds."""
    input:
        efficiency="results/common/tables/efficiency.csv",
        warnings="results/common/tables/warning_trials.csv",
    output:
        table=reported("results/common/tables/designs.csv"),
    log:
        "results/logs/common/designs.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=600,
        runtime=20,
    params:
        **step(
            "study.designs:compare_designs",
            networks=settings.compared_networks,
            target=settings.campaigns.target,
            source=settings.alerts.source,
            high_frequency=settings.alerts.warning.high_frequency,
        ),
    shell:
        STEP
