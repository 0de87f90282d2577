# Networks of detectors side by side: those under `designs`, and each scenario that names its detectors.

NETWORK_STRETCHES = settings.designs.stretches if settings.designs else 0


rule network_trials:
    """Search each network with `deep`, to see how its threshold grows with the number of detectors."""
    input:
        "results/common/kernels/search.txt",
    output:
        table="results/common/tables/network_trials.csv",
    log:
        "results/logs/common/network_trials.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10 + NETWORK_STRETCHES * len(settings.compared_networks),
    params:
        **step(
            "study.designs.trials:network_trials",
            networks=settings.compared_networks,
            stretches=NETWORK_STRETCHES,
            target=settings.campaigns.target,
            efficiency=settings.campaigns.efficiency,
        ),
    shell:
        STEP


rule designs:
    """Each network's reach, warning time, sky area and limits, at the measured thresholds."""
    input:
        efficiency="results/common/tables/efficiency.csv",
        warnings="results/common/tables/warning_trials.csv",
        trials="results/common/tables/network_trials.csv",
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
            "study.designs.table:compare_designs",
            networks=settings.compared_networks,
            target=settings.campaigns.target,
            source=settings.alerts.source,
            watch=settings.alerts.warning,
        ),
    shell:
        STEP
