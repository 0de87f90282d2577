"""Trials of the watch: a blind replay of one source at each distance, up to its first alert."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from chirptrack.io.noise_curves import load_curve
from chirptrack.search.request import Request
from chirptrack.simulate.injections import Injection, optimal_snr
from chirptrack.study.alerts.scene import Scene, draw_source, outcome
from chirptrack.study.settings.alerts import AlertSource, WarningTrials
from chirptrack.watch.watcher import MONTH, Notice, Watcher

_UNDETECTABLE_SNR = 8.0
_SAME_MASS, _SAME_TIME = 0.01, 0.05  # as shares of the chirp mass and of the time left


def _is_of(notice: Notice, injection: Injection) -> bool:
    if notice.sky is None:
        return False
    left = injection.merger_time - notice.data_end
    return (
        abs(notice.sky.chirp_mass.mean / injection.chirp_mass - 1) < _SAME_MASS
        and abs(notice.sky.merger_time.mean - injection.merger_time) < _SAME_TIME * left
    )


def _first_alert(scene: Scene, distance: float, source: AlertSource, warning: WarningTrials) -> dict:
    injection, curve = replace(scene.injection, distance=distance), load_curve(source.curve)
    band = (source.low_frequency, warning.high_frequency)

    def snr_by(time: float) -> float:
        return optimal_snr(injection, warning.detectors, curve, band, [(scene.start, time)])

    row: dict = {"distance_mpc": distance, "warning_time_s": 0.0, "other_alerts": 0}
    row |= {"network": "+".join(warning.detectors), "final_snr": snr_by(injection.merger_time)}
    if snr_by(injection.merger_time) <= _UNDETECTABLE_SNR:
        return row
    watcher = Watcher(
        Request(warning.chirp_masses, band, max_far=1 / MONTH, spins=source.spins), background=False
    )
    watcher.offer(scene.at(distance))
    # Leaving out the looks at a source that is still too faint saves time, and can only delay its alert.
    watcher.progress.looked = brentq(
        lambda time: snr_by(time) - _UNDETECTABLE_SNR, scene.start, injection.merger_time, xtol=1
    )
    others = 0
    while (now := watcher.next_look()) is not None:
        for notice in watcher.look(now):
            if notice.sky is not None and _is_of(notice, injection):
                row |= {"warning_time_s": injection.merger_time - now, "optimal_snr": snr_by(now)}
                row |= {"other_alerts": others, "merger_time_error_s": notice.sky.merger_time.error}
                return row | outcome(notice.sky, injection)
            others += 1
    return row | {"other_alerts": others}


def warning_trial(
    *, trial: int, rng: np.random.Generator, source: AlertSource, warning: WarningTrials
) -> dict:
    """One source at one of the distances, in turn. A source that is missed has a warning time of zero."""
    injection = draw_source(source, rng)
    scene = Scene(
        injection, source.curve, warning.detectors, warning.high_frequency, int(rng.integers(2**32))
    )
    return _first_alert(scene, warning.distances[trial % len(warning.distances)], source, warning)
