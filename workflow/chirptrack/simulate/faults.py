"""What goes wrong in a detector: gaps, glitches, lines and changes of noise level."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from chirptrack.physics.noise import NoiseCurve

_STEP_SECONDS = 2.0  # a sharper step would spread the seismic wall over the band


@dataclass(frozen=True)
class Glitch:
    """A sine-Gaussian burst at a GPS time, with its optimal SNR and central frequency in Hz."""

    time: float
    snr: float
    frequency: float
    quality: float = 5.0

    def add_to(self, samples: np.ndarray, start: float, sample_rate: float, curve: NoiseCurve) -> None:
        """Add the burst to samples that begin at GPS `start`."""
        width = self.quality / (2 * np.pi * self.frequency)
        centre = self.time - start
        first = max(int((centre - 9 * width) * sample_rate), 0)
        stop = min(int((centre + 9 * width) * sample_rate) + 2, len(samples))
        if first >= stop:
            return
        frequency = np.linspace(
            max(curve.frequencies[0], 0.01), min(curve.frequencies[-1], sample_rate / 2), 4096
        )
        power = np.pi / 2 * width**2 * np.exp(-((2 * np.pi * width * (frequency - self.frequency)) ** 2))
        unit_snr = np.sqrt(4 * np.trapezoid(power / curve.psd(frequency), frequency))
        offset = np.arange(first, stop) / sample_rate - centre
        burst = np.exp(-0.5 * (offset / width) ** 2) * np.sin(2 * np.pi * self.frequency * offset)
        samples[first:stop] += self.snr / unit_snr * burst


@dataclass(frozen=True)
class Line:
    """A spectral line, with its SNR in one second, that wanders by `wander` Hz over `period` seconds."""

    frequency: float
    snr: float
    wander: float = 0.0
    period: float = 3600.0

    def strain(self, elapsed: np.ndarray, curve: NoiseCurve) -> np.ndarray:
        """The line at these seconds into the simulation."""
        swing = self.wander * self.period * np.sin(2 * np.pi * elapsed / self.period)
        return self.snr * curve.asd(self.frequency) * np.sin(2 * np.pi * self.frequency * elapsed + swing)


@dataclass(frozen=True)
class Faults:
    """One detector's faults.

    `gaps` are GPS intervals. Each of `level_steps` is a GPS time and the factor by which the noise
    amplitude changes there. The amplitude also swings by a factor exp(+-`drift`) every `drift_period` s.
    """

    gaps: tuple[tuple[float, float], ...] = ()
    glitches: tuple[Glitch, ...] = ()
    lines: tuple[Line, ...] = ()
    level_steps: tuple[tuple[float, float], ...] = ()
    drift: float = 0.0
    drift_period: float = 7200.0

    def noise_level(self, elapsed: np.ndarray, origin: float) -> np.ndarray:
        """The noise amplitude relative to the curve, at these seconds after GPS `origin`."""
        exponent = self.drift * np.sin(2 * np.pi * elapsed / self.drift_period)
        for time, factor in self.level_steps:
            exponent += np.log(factor) * ndtr((elapsed - (time - origin)) / _STEP_SECONDS)
        return np.exp(exponent)


def random_gaps(
    start: float, duration: float, duty_cycle: float, mean_length: float, rng: np.random.Generator
) -> tuple[tuple[float, float], ...]:
    """Gaps of random lengths and places that leave exactly `duty_cycle` of the time live."""
    missing = (1 - duty_cycle) * duration
    if missing <= 0:
        return ()
    count = max(round(missing / mean_length), 1)
    lengths = missing * rng.dirichlet(np.ones(count))
    between = (duration - missing) * rng.dirichlet(np.ones(count + 1))[:-1]
    ends = start + np.cumsum(between + lengths)
    return tuple(zip((ends - lengths).tolist(), ends.tolist(), strict=True))


def random_glitches(
    start: float, duration: float, per_hour: float, band: tuple[float, float], rng: np.random.Generator
) -> tuple[Glitch, ...]:
    """A Poisson train of glitches across a band. The number above an SNR falls as 1/SNR from 6 to 6000."""
    return tuple(
        Glitch(
            time=start + rng.uniform(0, duration),
            snr=6 / rng.uniform(1e-3, 1),
            frequency=rng.uniform(*band),
            quality=rng.uniform(3, 20),
        )
        for _ in range(rng.poisson(per_hour * duration / 3600))
    )
