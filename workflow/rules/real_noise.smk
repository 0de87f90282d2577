# False alarms and sensitivity in a folder of real strain, if the config names one.

REAL_NOISE = settings.real_noise
REAL_NOISE_TABLE = "results/common/tables/real_noise.csv"


rule search_real_noise:
    """Run one of the searches on every stretch, as it is and with signals added."""
    input:
        "results/common/kernels/search.txt",
    output:
        table="results/common/shards/real_noise/{index}.csv",
    log:
        "results/logs/common/real_noise/{index}.log",
    wildcard_constraints:
        index=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        **step("study.real_noise:search_real_noise", index=lambda wildcards: int(wildcards.index)),
        strain=real_noise_hash,
    shell:
        STEP


rule real_noise:
    """Set each search's false alarms beside Poisson's law."""
    input:
        searches=expand(rules.search_real_noise.output.table, index=range(len(REAL_NOISE.searches))),
    output:
        table=reported(REAL_NOISE_TABLE),
    log:
        "results/logs/common/real_noise.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=400,
        runtime=2,
    params:
        **step("study.real_noise:real_noise_table"),
    shell:
        STEP
