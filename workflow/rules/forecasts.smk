# The paper's formulas: Figs. 1-6 and 9-13, and Table I. Each takes a second or two, so none is submitted.

# Each table's function in chirptrack.study.paper, and its drawing in chirptrack.figures.
COMMON_FORECASTS = {
    "fig01_chirps": ("inspirals:chirps", "inspirals:draw_chirps"),
    "fig02_durations": ("inspirals:durations", "inspirals:draw_durations"),
}
SCENARIO_FORECASTS = {
    "fig03_band_choice": ("sensitivity:band_choice", "sensitivity:draw_band_choice"),
    "fig04_reach": ("sensitivity:reach", "sensitivity:draw_reach"),
    "fig09_start_frequency": ("sensitivity:start_frequency", "sensitivity:draw_start_frequency"),
    "fig10_sky_grid": ("warning:sky_grid", "warning:draw_sky_grid"),
    "fig11_warning_time": ("warning:warning_time", "warning:draw_warning_time"),
    "fig12_merger_rates": ("rates:merger_rates", "rates:draw_merger_rates"),
    "fig13_pbh_limits": ("rates:pbh_limits", "rates:draw_pbh_limits"),
    "table1_populations": ("rates:population_limits", "populations:draw_population_limits"),
}
COST_FORECASTS = {
    "fig05_equal_sensitivity": ("cost:equal_sensitivity", "cost:draw_equal_sensitivity"),
    "fig06_speed_up": ("cost:speed_up", "cost:draw_speed_up"),
}
COST_INPUTS = {"templates": table("fig14_templates"), "timings": table("timings")}

for name, (function, drawing) in (COMMON_FORECASTS | SCENARIO_FORECASTS | COST_FORECASTS).items():
    folder = "common" if name in COMMON_FORECASTS else "{scenario}"
    figure(name, drawing)

    rule:
        name:
            name
        input:
            **(COST_INPUTS if name in COST_FORECASTS else {}),
        output:
            table=common_table(name) if name in COMMON_FORECASTS else scenario_table(name),
        log:
            f"results/logs/{folder}/{name}.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=300,
            runtime=2,
        params:
            **step(f"study.paper.{function}"),
        shell:
            STEP


rule timings:
    """Time PyCBC's matched filter and our search, for Figs. 5 and 6."""
    output:
        table=common_table("timings"),
    log:
        "results/logs/common/timings.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **step("study.paper.timing:timings"),
    shell:
        STEP
