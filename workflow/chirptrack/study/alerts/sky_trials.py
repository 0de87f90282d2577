"""Trials of the sky map, from causally conditioned data and a first guess near the true chirp."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chirptrack.coherent.demodulation import Chirps
from chirptrack.conditioning.baseband import Sampling
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.conditioning.causal import Stream, data_since
from chirptrack.io.noise_curves import load_curve
from chirptrack.physics import inspiral, post_newtonian
from chirptrack.physics.spins import SpinPrior
from chirptrack.simulate.injections import Injection, optimal_snr
from chirptrack.sky.fit import Fit, fit_source
from chirptrack.sky.posterior import locate, locate_early
from chirptrack.sky.track import trace
from chirptrack.study.alerts.fisher import fisher_area
from chirptrack.study.alerts.scene import Scene, draw_source, outcome
from chirptrack.study.settings.alerts import AlertSource, AreaTrials, CalibrationTrials

_GUESS_ERROR = 0.7  # radians in each offset
_HEADROOM = 1.08  # of the band over the source's last frequency


def _frequency(injection: Injection, seconds_before: float) -> float:
    eta = inspiral.symmetric_mass_ratio(injection.mass_ratio)
    return float(post_newtonian.frequency_at(seconds_before, injection.chirp_mass, eta))


def _streams(scene: Scene, distance: float, high: float) -> list[Stream]:
    sampling = Sampling.for_band(scene.injection.low, high)
    return [
        Stream(source, sampling, scene.injection.merger_time - scene.start) for source in scene.at(distance)
    ]


def _known_at(streams: Sequence[Stream], scene: Scene, seconds_before: float) -> list[Conditioned]:
    for stream in streams:
        stream.advance(scene.injection.merger_time - seconds_before)
    return data_since(streams, scene.start)


def _fit(
    data: Sequence[Conditioned], injection: Injection, spins: SpinPrior, rng: np.random.Generator
) -> Fit:
    eta = inspiral.symmetric_mass_ratio(injection.mass_ratio)
    chirp = Chirps.of(injection.chirp_mass, injection.merger_time, eta, injection.spin1, injection.spin2)
    track = trace(data, chirp, spins=spins)
    assert track is not None
    errors = np.array([_GUESS_ERROR, _GUESS_ERROR, min(_GUESS_ERROR, 0.3 / np.sqrt(track.prior[1]))])
    fit = fit_source(data, track.moved(rng.normal(0, errors)), spins=spins)
    assert fit is not None
    return fit


def area_trial(*, trial: int, rng: np.random.Generator, source: AlertSource, area: AreaTrials) -> list[dict]:
    """One source's sky map, as an alert would give it, at each distance and time and in each network."""
    injection, curve = draw_source(source, rng), load_curve(source.curve)
    high = _HEADROOM * _frequency(injection, min(area.seconds_before))
    names = sorted({name for network in area.networks for name in network})
    scene = Scene(injection, source.curve, names, high, int(rng.integers(2**32)))
    rows = []
    for distance in area.distances:
        placed, streams = replace(injection, distance=distance), _streams(scene, distance, high)
        for seconds in sorted(area.seconds_before, reverse=True):
            data, top = _known_at(streams, scene, seconds), _frequency(injection, seconds)
            for network in area.networks:
                used = [one for one in data if one.detector in network]
                found = locate_early(_fit(used, placed, source.spins, rng), [one.detector for one in used])
                row = {
                    "network": "+".join(network),
                    "distance_mpc": distance,
                    "seconds_before": seconds,
                    "optimal_snr": optimal_snr(placed, network, curve, (placed.low, top)),
                    "fisher_area_deg2": fisher_area(placed, network, curve, top),
                }
                rows.append(row | outcome(found, placed))
    return rows


def calibration_trial(
    *, trial: int, rng: np.random.Generator, source: AlertSource, calibration: CalibrationTrials
) -> dict:
    """The sky map of one source from the prior, among those above one of `least_snrs`.

    Sources that are even in volume and above an SNR have orientations in proportion to the cube of their
    SNR at a fixed distance, and an SNR whose inverse cube is uniform.
    """
    network = calibration.networks[trial % len(calibration.networks)]
    seconds, least = rng.choice(calibration.seconds_before), rng.choice(calibration.least_snrs)
    curve = load_curve(source.curve)
    while True:
        injection = draw_source(source, rng)
        band = (injection.low, _frequency(injection, seconds))
        snr = optimal_snr(injection, network, curve, band)
        # No interferometer's response exceeds that of a right-angled one to a face-on source overhead.
        ceiling = (
            optimal_snr(replace(injection, orientation="rms"), network, curve, band)
            / inspiral.RMS_ORIENTATION
        )
        if rng.uniform() < (snr / ceiling) ** 3:
            break
    wanted = least / (1 - rng.uniform()) ** (1 / 3)
    injection = replace(injection, distance=injection.distance * snr / wanted)
    high = _HEADROOM * band[1]
    scene = Scene(injection, source.curve, network, high, int(rng.integers(2**32)))
    data = _known_at(_streams(scene, injection.distance, high), scene, seconds)
    found = locate(_fit(data, injection, source.spins, rng), [one.detector for one in data])
    row = {"network": "+".join(network), "distance_mpc": injection.distance, "seconds_before": seconds}
    return row | {"optimal_snr": wanted} | outcome(found, injection)
