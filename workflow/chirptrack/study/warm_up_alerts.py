"""As `warm_up`, for the watch and the sky maps. It is a module apart, as the paper's figures need neither."""

import numpy as np

from chirptrack.study.alerts.warning_trials import warning_trial
from chirptrack.study.settings.alerts import AlertSource, WarningTrials


def compile_alerts() -> str:
    """Watch the last half hour of a near source, up to its first sky map."""
    source = AlertSource(curve="et-d", chirp_mass=1.2, lowest_mass_ratio=0.5, low_frequency=6)
    warning = WarningTrials(
        sources=1, detectors=("E1",), distances=(40,), chirp_masses=(1.1, 1.3), high_frequency=10
    )
    row = warning_trial(trial=0, rng=np.random.default_rng(0), source=source, warning=warning)
    return f"compiled, and warned {row['warning_time_s']:.0f} s before the merger\n"
