"""PyCBC's matched filter in the same gaps and drifting noise, as a control (arXiv:2309.15808, Sec. IV D).

It is the plain filter: one noise spectrum for the whole stretch, and zeros in the gaps. All else is in its
favour. It has the true template and spectrum, the Earth stands still, and the gaps are cut after whitening.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.fft
from scipy.optimize import brentq
from scipy.signal.windows import tukey

from chirptrack.physics.inspiral import component_masses, time_to_merger
from chirptrack.simulate.source import DEFAULT_START, SimulatedSource
from chirptrack.study.campaigns.trials.blind import Setup, log_uniform, new_seed
from chirptrack.study.campaigns.trials.efficiency import draw_signals, stretch_length
from chirptrack.study.campaigns.trials.robustness import draw_faults
from chirptrack.study.settings.campaigns import FILTER, Robustness, Target

_THRESHOLD = 8.0  # SNR in clean data, as in the paper
_SNRS = (6.0, 24.0)
_TAPER = 32.0  # s at each end, to keep the seismic wall out of the band
_STEADY = 300.0  # s over which the variance of the filter's output is measured
_COINCIDENCE = 0.25  # s

Filter = Callable[[SimulatedSource, np.ndarray], np.ndarray]


def _true_filter(setup: Setup, duration: float) -> Filter:
    """The squared SNR against merger time of a source's strain, of which only some samples are live."""
    from pycbc.filter import matched_filter
    from pycbc.types import FrequencySeries
    from pycbc.waveform import get_fd_waveform_sequence

    mass, rate = setup.chirp_masses[0], setup.sample_rate
    size = 2 * scipy.fft.next_fast_len(int((duration + time_to_merger(setup.band[1], mass)) * rate / 2), True)
    frequencies = scipy.fft.rfftfreq(size, 1 / rate)
    inside = (frequencies >= setup.band[0]) & (frequencies <= setup.band[1])
    whitening, template = np.zeros(len(frequencies)), np.zeros(len(frequencies), np.complex64)
    whitening[inside] = 1 / setup.curve.asd(frequencies[inside])
    mass1, mass2 = component_masses(mass, 1.0)
    waveform, _ = get_fd_waveform_sequence(
        approximant="TaylorF2", mass1=mass1, mass2=mass2, sample_points=frequencies[inside]
    )
    template[inside] = waveform.numpy() * whitening[inside]

    def power(source: SimulatedSource, live: np.ndarray) -> np.ndarray:
        samples = source.read(*source.spans[0])[0].samples
        spectrum = scipy.fft.rfft(samples * tukey(len(samples), 2 * _TAPER / duration), size)
        white = scipy.fft.irfft((spectrum * whitening).astype(np.complex64), size)[: len(live)] * live
        series = (
            FrequencySeries(each, frequencies[1]) for each in (template, scipy.fft.rfft(white, size) / rate)
        )
        return np.abs(matched_filter(*series).numpy()) ** 2

    return power


def _threshold(noise_power: np.ndarray, rate: float) -> float:
    """The squared SNR that this noise passes as often as steady noise passes `_THRESHOLD`."""
    block = round(_STEADY * rate)
    means = noise_power[: len(noise_power) // block * block].reshape(-1, block).mean(axis=1, dtype=float)

    def excess(level: float) -> float:
        return float(np.exp(_THRESHOLD**2 / 2 - level / means).mean() - 1)

    return brentq(excess, 0, _THRESHOLD**2 * means.max())


def control_trial(
    trial: int, rng: np.random.Generator, target: Target, robustness: Robustness
) -> pd.DataFrame:
    """The rows of `robustness_trial`, for signals of one mass. The false-alarm rate is held fixed."""
    control, setup = robustness.control, Setup.of(target)
    mass = float(np.interp(trial + 0.5, (0, control.stretches), setup.chirp_masses))
    setup = replace(setup, chirp_masses=(mass, mass))
    duration, seed, rate = stretch_length(setup, robustness), new_seed(rng), setup.sample_rate
    drawn = [
        replace(each, mass_ratio=1.0, orientation="rms")
        for each in draw_signals(setup, robustness, "pn", rng)
    ]
    snrs, power = log_uniform(_SNRS, len(drawn), rng), _true_filter(setup, duration)
    nearby = np.arange(-round(_COINCIDENCE * rate), round(_COINCIDENCE * rate) + 1)
    rows: list[dict[str, object]] = []
    for fault, level in control.conditions:
        faults = draw_faults(fault, level, setup, robustness, rng)
        silence, unbroken = setup.source(duration, None, faults=faults), replace(faults, gaps=())
        live = np.zeros(int(duration * rate), bool)
        for first, stop in np.round((np.array(silence.spans) - DEFAULT_START) * rate).astype(int):
            live[first:stop] = True
        heard = [(each, snr) for each, snr in zip(drawn, snrs, strict=True) if setup.snr(each, silence) > 0]
        signals = [setup.at_snr(each, snr, silence) for each, snr in heard]
        threshold = _threshold(power(setup.source(duration, seed, faults=unbroken), live), rate)
        measured = power(setup.source(duration, seed, signals, unbroken), live)
        case = {"method": FILTER, "fault": fault, "level": level}
        for signal, snr in heard:
            loudest = measured[round((signal.merger_time - DEFAULT_START) * rate) + nearby].max()
            found = {"snr": snr, "found_far": 0.0 if loudest > threshold else np.nan}
            rows.append({"merger_time": signal.merger_time, **found, "kind": "signal", **case})
        rows.append({"kind": "noise", "live_days": live.sum() / rate / 86400, **case})
    return pd.DataFrame(rows)
