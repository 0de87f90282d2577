# Early warning and sky maps, measured on simulated strain.

ALERTS = settings.alerts

campaign(
    "warning_trials",
    "study.alerts.warning_trials:warning_trial",
    trials=ALERTS.warning.sources * len(ALERTS.warning.distances),
    seconds_per_trial=3 * len(ALERTS.warning.detectors),
    mem_mb=1500,
    source=ALERTS.source,
    warning=ALERTS.warning,
)
table_rule(
    "measured_warning",
    "study.alerts.tables:measured_warning",
    common=True,
    inputs={"trials": "warning_trials"},
    source=ALERTS.source,
    high_frequency=ALERTS.warning.high_frequency,
)
figure("measured_warning", "measured.alerts:draw_measured_warning")

campaign(
    "sky_area_trials",
    "study.alerts.sky_trials:area_trial",
    trials=ALERTS.area.sources,
    seconds_per_trial=2 + 0.35 * ALERTS.area.maps_per_source,
    mem_mb=2000,
    source=ALERTS.source,
    area=ALERTS.area,
)
table_rule(
    "sky_area",
    "study.alerts.tables:sky_area",
    common=True,
    inputs={"trials": "sky_area_trials"},
    source=ALERTS.source,
)
figure("sky_area", "measured.alerts:draw_sky_area")

campaign(
    "sky_calibration_trials",
    "study.alerts.sky_trials:calibration_trial",
    trials=ALERTS.calibration.sources,
    seconds_per_trial=0.7,
    mem_mb=1500,
    source=ALERTS.source,
    calibration=ALERTS.calibration,
)
table_rule(
    "sky_calibration",
    "study.alerts.tables:sky_calibration",
    common=True,
    inputs={"trials": "sky_calibration_trials", "warnings": "warning_trials"},
)
figure("sky_calibration", "measured.alerts:draw_sky_calibration")
