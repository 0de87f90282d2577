# Compile numba's kernels once. Jobs wait for these files, but as they are `ancient` no job reruns for them.


rule compile_search:
    """Compile the kernels of the three search methods."""
    output:
        note="results/common/kernels/search.txt",
    log:
        "results/logs/common/compile_search.log",
    priority: COMPILING
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **step("study.warm_up:compile_search"),
    shell:
        STEP


use rule compile_search as compile_alerts with:
    """Compile those that the watch and the sky maps add."""
    input:
        ancient("results/common/kernels/search.txt"),
    output:
        note="results/common/kernels/alerts.txt",
    log:
        "results/logs/common/compile_alerts.log",
    priority: 0
    params:
        **step("study.warm_up_alerts:compile_alerts"),
