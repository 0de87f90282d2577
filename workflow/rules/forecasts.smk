# The paper's formulas: Figs. 1-6 and 9-13, and Table I. Each takes a second or two, so none is submitted.


def forecast(name, function, drawing, **options):
    """A table from `chirptrack.study.paper.MODULE:FUNCTION`, and its figure."""
    table_rule(name, f"study.paper.{function}", **options)
    figure(name, drawing)


COSTS = {"templates": "fig14_templates", "timings": "timings"}

table_rule("timings", "study.paper.timing:timings", common=True, local=False, mem_mb=1600, runtime=10)
table_rule("quoted", "study.paper.quoted:quoted_values")

forecast("fig01_chirps", "inspirals:chirps", "paper.inspirals:draw_chirps", common=True)
forecast("fig02_durations", "inspirals:durations", "paper.inspirals:draw_durations", common=True)
forecast("fig03_band_choice", "sensitivity:band_choice", "paper.sensitivity:draw_band_choice")
forecast("fig04_reach", "sensitivity:reach", "paper.sensitivity:draw_reach")
forecast("fig05_equal_sensitivity", "cost:equal_sensitivity", "paper.cost:draw_equal_sensitivity", inputs=COSTS)
forecast("fig06_speed_up", "cost:speed_up", "paper.cost:draw_speed_up", inputs=COSTS)
forecast("fig09_start_frequency", "sensitivity:start_frequency", "paper.sensitivity:draw_start_frequency")
forecast("fig10_sky_grid", "warning:sky_grid", "paper.warning:draw_sky_grid")
forecast("fig11_warning_time", "warning:warning_time", "paper.warning:draw_warning_time")
forecast("fig12_merger_rates", "rates:merger_rates", "paper.rates:draw_merger_rates")
forecast("fig13_pbh_limits", "rates:pbh_limits", "paper.rates:draw_pbh_limits")
forecast("table1_populations", "rates:population_limits", "paper.populations:draw_population_limits")
