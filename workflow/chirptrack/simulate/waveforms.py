"""The strain of an injection in a detector, over any stretch of time."""

from functools import lru_cache

import numpy as np
import scipy.fft

from chirptrack.errors import InputError
from chirptrack.io.strain import Strain
from chirptrack.physics import detectors, inspiral
from chirptrack.physics.carrier import add_wave
from chirptrack.simulate.injections import Injection

MAX_LAL_SAMPLES = 2**26
_NODES_PER_E_FOLD = 400
_HANDOVER = np.array([96.0, 48.0])  # seconds before the merger


def _fade(injection: Injection, frequency: np.ndarray, top: float) -> np.ndarray:
    """Turn the signal on and off over its own time scale, 1/sqrt(fdot), so that its ends do not ring."""
    widths = [
        min(np.sqrt(inspiral.spin_up(edge, injection.chirp_mass)), 0.02 * (top - injection.low))
        for edge in (injection.low, top)
    ]
    inside = np.minimum((frequency - injection.low) / widths[0], (top - frequency) / widths[1])
    return np.sin(np.pi / 2 * np.clip(inside, 0, 1)) ** 2


def _late_share(injection: Injection, frequency: np.ndarray) -> np.ndarray:
    """The part of an `imr` signal that is made by FFT. The slow start is far cheaper by stationary phase."""
    begins, ends = inspiral.frequency_before_merger(_HANDOVER, injection.chirp_mass)
    if begins < 1.1 * injection.low:
        return np.ones(len(frequency))
    return np.sin(np.pi / 2 * np.clip((frequency - begins) / (ends - begins), 0, 1)) ** 2


def model_nodes(injection: Injection, name: str, sample_rate: float) -> tuple[np.ndarray, ...]:
    """Seconds after the merger, cycles, Hz and the complex amplitude, along a signal's smooth part."""
    top = end = injection.top(sample_rate)
    if injection.model == "imr":
        handed_over = inspiral.frequency_before_merger(_HANDOVER[1], injection.chirp_mass)
        end = min(top, max(handed_over, 1.01 * injection.low))
    count = 64 + int(_NODES_PER_E_FOLD * np.log(end / injection.low))
    frequency = np.geomspace(injection.low, end, count)
    phase, left = injection.phase_and_time(frequency)
    if injection.model == "imr":
        # By stationary phase, an amplitude A has the spectrum A exp(i pi/4 - i Psi) / (2 sqrt(fdot)).
        spectrum, delay = injection.spectrum_in(name, frequency)
        slowness = np.maximum(-np.gradient(left, frequency), 1e-30)
        amplitude = 2 * spectrum * np.exp(1j * (phase - np.pi / 4)) / np.sqrt(slowness)
        amplitude *= 1 - _late_share(injection, frequency)
        if not amplitude.any():
            return (np.empty(0),) * 3 + (amplitude[:0],)
    else:
        amplitude, delay = injection.seen_by(name, frequency)
    cycles = -(phase / (2 * np.pi) + frequency * left)
    heard = frequency / (1 - np.gradient(delay, left))
    return delay - left, cycles, heard, amplitude * _fade(injection, frequency, top)


def add_model_signal(
    analytic: np.ndarray,
    injection: Injection,
    name: str,
    start: float,
    sample_rate: float,
    nodes: tuple[np.ndarray, ...] | None = None,
) -> None:
    """Add the wave of `model_nodes`, which may be given, to complex samples whose real part is the strain."""
    after, cycles, heard, amplitude = nodes or model_nodes(injection, name, sample_rate)
    position = (injection.merger_time - start + after) * sample_rate
    add_wave(analytic, position, cycles, heard / sample_rate, amplitude)


def late_signal(injection: Injection, name: str, origin: float, sample_rate: float) -> Strain:
    """What `model_nodes` leaves of an `imr` signal, sampled on the grid that passes through GPS `origin`."""
    lowest = max(injection.low, inspiral.frequency_before_merger(_HANDOVER[0], injection.chirp_mass) / 1.1)
    pad = 4 + 4 / np.sqrt(inspiral.spin_up(lowest, injection.chirp_mass))
    before = 1.2 * inspiral.time_to_merger(lowest, injection.chirp_mass) + pad
    start = origin + np.floor((injection.merger_time - before - origin) * sample_rate) / sample_rate
    length, top = scipy.fft.next_fast_len(int((before + pad) * sample_rate), True), injection.top(sample_rate)
    bins = np.arange(int(np.ceil(lowest * length / sample_rate)), int(top * length / sample_rate))
    spectrum, frequency = np.zeros(length // 2 + 1, complex), bins * sample_rate / length
    wave, delay = injection.spectrum_in(name, frequency)
    wave *= _fade(injection, frequency, top) * _late_share(injection, frequency)
    spectrum[bins] = wave * np.exp(-2j * np.pi * frequency * (injection.merger_time - start + delay))
    return Strain(name, start, sample_rate, scipy.fft.irfft(spectrum, length) * sample_rate)


@lru_cache(maxsize=1)
def _lal_polarisations(injection: Injection, sample_rate: float, length: int) -> tuple[np.ndarray, ...]:
    import lal
    import lalsimulation

    step, top = sample_rate / length, injection.top(sample_rate)
    bins = np.arange(int(np.ceil(injection.low / step)), int(top / step))
    frequencies = lal.CreateREAL8Vector(len(bins))
    frequencies.data = bins * step
    masses = sorted(inspiral.component_masses(injection.chirp_mass, injection.mass_ratio), reverse=True)
    # The spectrum goes as 1/sqrt(fdot). By default LAL takes that fdot as Newtonian while the phase is
    # 3.5PN, which in time is a wave 0.5% weaker than h0 at 8 Hz. This makes the two agree.
    options = lal.CreateDict()
    lalsimulation.SimInspiralWaveformParamsInsertPNAmplitudeOrder(options, 7)
    plus, cross = lalsimulation.SimInspiralChooseFDWaveformSequence(
        injection.phase / 2,
        *(mass * lal.MSUN_SI for mass in masses),
        *(0.0, 0.0, injection.spin1),
        *(0.0, 0.0, injection.spin2),
        0.0,
        injection.distance * 1e6 * lal.PC_SI,
        0.0 if injection.orientation == "rms" else injection.inclination,
        options,
        lalsimulation.TaylorF2,
        frequencies,
    )
    fade = _fade(injection, bins * step, top)
    return bins, plus.data.data * fade, cross.data.data * fade


def _lal_geometry(injection: Injection, name: str, frequency: np.ndarray) -> list[np.ndarray]:
    """F+, Fx and the delay from LAL, at the time when the signal passes each frequency."""
    import lal

    if injection.orientation == "rms":
        return [np.array(value) for value in (inspiral.RMS_ORIENTATION, 0.0, 0.0)]
    site = detectors.lal_detector(name)
    *sky, polarization = injection.lal_angles()
    passing = injection.time_at(frequency)
    times = np.linspace(passing[0], passing[-1], 2 + int((passing[-1] - passing[0]) / 60))
    values = [
        (
            *lal.ComputeDetAMResponse(site.response, *sky, polarization, lal.GreenwichMeanSiderealTime(time)),
            lal.TimeDelayFromEarthCenter(site.location, *sky, time),
        )
        for time in times
    ]
    return [np.asarray(np.interp(passing, times, column)) for column in np.transpose(values)]


def lal_signal(injection: Injection, name: str, origin: float, sample_rate: float) -> Strain:
    """A whole signal from LAL's TaylorF2, sampled on the grid that passes through GPS `origin`."""
    begins, ends = injection.time_at(np.array([injection.low, injection.top(sample_rate)]))
    pad = 10 / np.sqrt(inspiral.spin_up(injection.low, injection.chirp_mass))
    start = origin + np.floor((begins - pad - origin) * sample_rate) / sample_rate
    needed = int((ends + pad - start) * sample_rate)
    if needed > MAX_LAL_SAMPLES:
        raise InputError(
            f"a LAL signal of chirp mass {injection.chirp_mass:g} from {injection.low:g} Hz needs "
            f"{needed:.3g} samples, over the limit of {MAX_LAL_SAMPLES:.3g}. The pn model has no limit."
        )
    length = scipy.fft.next_fast_len(needed, real=True)
    bins, plus, cross = _lal_polarisations(injection, sample_rate, length)
    frequency = bins * sample_rate / length
    to_plus, to_cross, delay = _lal_geometry(injection, name, frequency)
    spectrum = np.zeros(length // 2 + 1, complex)
    arrival = np.exp(-2j * np.pi * frequency * (injection.merger_time - start + delay))
    spectrum[bins] = (to_plus * plus + to_cross * cross) * arrival
    return Strain(name, start, sample_rate, scipy.fft.irfft(spectrum, length) * sample_rate)
