"""What is injected: a source, its track and amplitude in a detector, and its optimal SNR."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from chirptrack.errors import InputError
from chirptrack.physics import detectors, frames, inspiral, post_newtonian
from chirptrack.physics.full_waveforms import full_spectrum, ringdown_frequency
from chirptrack.physics.noise import NoiseCurve
from chirptrack.physics.spins import SpinPrior

MODELS = ("newtonian", "pn", "lal", "imr")
ORIENTATIONS = ("sky", "rms")
_MOST_NODES = 4096


@dataclass(frozen=True)
class Injection:
    """An inspiral: detector-frame solar masses, GPS seconds at the Earth's centre, Mpc, radians and Hz.

    `model` is `newtonian`, `pn` (3.5PN), `lal` (LAL's TaylorF2 with LAL's antenna patterns) or `imr`
    (LAL's IMRPhenomD, which goes on past the last orbit to merge and ring down).
    With `orientation="rms"` the angles are ignored and the amplitude is a constant 0.4 h0, as the
    paper's reach formula assumes. The signal runs from `low` to `high`, to its last orbit, or to
    90% of the Nyquist frequency, whichever comes first. `spin1` and `spin2` are the heavier and the lighter
    body's spins along the orbit's axis. `sky_frame` is that of the position and the polarisation.
    """

    chirp_mass: float
    merger_time: float
    distance: float
    low: float
    high: float = np.inf
    mass_ratio: float = 1.0
    right_ascension: float = 0.0
    declination: float = 0.0
    inclination: float = 0.0
    polarization: float = 0.0
    phase: float = 0.0
    model: str = "pn"
    orientation: str = "sky"
    spin1: float = 0.0
    spin2: float = 0.0
    sky_frame: str = "icrs"

    def __post_init__(self) -> None:
        for name in ("chirp_mass", "distance", "low", "mass_ratio"):
            if not 0 < getattr(self, name) < np.inf:
                raise InputError(f"an injection's {name} must be positive, not {getattr(self, name)}.")
        angles = ("right_ascension", "declination", "inclination", "polarization", "phase")
        for name in ("merger_time", *angles):
            if not np.isfinite(getattr(self, name)):
                raise InputError(f"an injection's {name} must be a number, not {getattr(self, name)}.")
        for name in ("spin1", "spin2"):
            if not -1 <= getattr(self, name) <= 1:
                raise InputError(f"an injection's {name} must be from -1 to 1, not {getattr(self, name)}.")
        for name, choices in (("model", MODELS), ("orientation", ORIENTATIONS)):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} {getattr(self, name)!r} is unknown. Use {' or '.join(choices)}.")
        frames.require_frame(self.sky_frame)
        if not self.low < self.top():
            raise InputError(f"an injection starts at {self.low:g} Hz, but ends at {self.top():g} Hz.")

    def top(self, sample_rate: float = np.inf) -> float:
        """The frequency at which the signal ends."""
        total_mass = sum(inspiral.component_masses(self.chirp_mass, self.mass_ratio))
        end = inspiral.last_orbit_frequency(total_mass)
        if self.model == "imr":
            end = 2 * ringdown_frequency(self.chirp_mass, self.mass_ratio)
        return float(min(self.high, 0.45 * sample_rate, end))

    def phase_and_time(self, frequency: inspiral.Values) -> tuple[inspiral.Values, inspiral.Values]:
        """The Fourier phase and the seconds to merger at each frequency."""
        order = 0 if self.model == "newtonian" else post_newtonian.FULL_ORDER
        eta = inspiral.symmetric_mass_ratio(self.mass_ratio)
        if self.model == "imr":  # what follows the track's end takes no time to speak of
            frequency = np.minimum(frequency, post_newtonian.highest_frequency(self.chirp_mass, eta))
        return post_newtonian.phase_and_time(frequency, self.chirp_mass, eta, order, self.spin1, self.spin2)

    def time_at(self, frequency: inspiral.Values) -> inspiral.Values:
        """The GPS time at which the signal passes a frequency."""
        return self.merger_time - self.phase_and_time(frequency)[1]

    def lal_angles(self) -> tuple[float, float, float]:
        """The right ascension, declination and polarisation that LAL's antenna patterns need."""
        angles = (self.right_ascension, self.declination, self.polarization)
        return frames.lal_angles(*angles, self.sky_frame, self.merger_time)

    def seen_by(self, name: str, frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The complex amplitude and the delay in a detector, as the signal passes each frequency."""
        amplitude = inspiral.strain_amplitude(frequency, self.chirp_mass, self.distance)
        amplitude = amplitude * np.exp(1j * self.phase)
        if self.orientation == "rms":
            return inspiral.RMS_ORIENTATION * amplitude, np.zeros(len(frequency))
        site, sidereal = detectors.detector(name), detectors.sidereal_angle(self.time_at(frequency))
        angles = self.lal_angles()
        return amplitude * site.response(*angles, self.inclination, sidereal), site.delay(
            *angles[:2], sidereal
        )

    def spectrum_in(self, name: str, frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An `imr` signal's spectrum in a detector, were it to peak at time 0, and its delay there."""
        if not len(frequency):
            return np.empty(0, complex), np.empty(0)
        # The detector turns slowly, and a few frequencies in each octave follow it.
        nodes = (
            frequency
            if len(frequency) < _MOST_NODES
            else np.geomspace(frequency[0], frequency[-1], _MOST_NODES // 16)
        )
        amplitude, delay = self.seen_by(name, nodes)
        response = np.interp(
            frequency, nodes, amplitude / inspiral.strain_amplitude(nodes, self.chirp_mass, 1.0)
        )
        # The phase is referred to the first frequency, so that is always the same.
        frequencies, spins = np.append(0.99 * self.low, frequency), (self.spin1, self.spin2)
        face_on = full_spectrum(frequencies, self.chirp_mass, self.mass_ratio, spins, "IMRPhenomD")[1:]
        return face_on * response, np.interp(frequency, nodes, delay)


def randomly_oriented(injection: Injection, rng: np.random.Generator) -> Injection:
    """The same source at an isotropic sky position and orientation."""
    return replace(
        injection,
        right_ascension=rng.uniform(0, 2 * np.pi),
        declination=float(np.arcsin(rng.uniform(-1, 1))),
        inclination=float(np.arccos(rng.uniform(-1, 1))),
        polarization=rng.uniform(0, np.pi),
        phase=rng.uniform(0, 2 * np.pi),
        orientation="sky",
    )


def randomly_spun(injection: Injection, spins: SpinPrior, rng: np.random.Generator) -> Injection:
    """The same source with spins drawn from a prior."""
    limits = spins.limits(injection.chirp_mass, min(injection.mass_ratio, 1 / injection.mass_ratio))
    spin1, spin2 = rng.uniform(-limits, limits).tolist()
    return replace(injection, spin1=spin1, spin2=spin2)


def optimal_snr(
    injection: Injection,
    names: Sequence[str],
    curve: NoiseCurve,
    band: tuple[float, float],
    live: Sequence[tuple[float, float]] | None = None,
) -> float:
    """The network's matched-filter SNR within a band, over the disjoint GPS intervals in `live` if given."""
    low, high = max(band[0], injection.low), min(band[1], injection.top())
    if low >= high:
        return 0.0
    frequency = np.geomspace(low, high, 2000)
    times = injection.time_at(frequency)
    # The squared SNR is 4 |h(f)|^2 / S for each Hz, or the squared amplitude over S for each second.
    wave, steps = injection.seen_by, np.diff(times)
    if injection.model == "imr":
        wave, steps = injection.spectrum_in, 4 * np.diff(frequency)
    rate = sum(np.abs(wave(name, frequency)[0]) ** 2 for name in names) / curve.psd(frequency)
    so_far = np.concatenate([[0], np.cumsum((rate[1:] + rate[:-1]) / 2 * steps)])
    if live is None:
        return float(np.sqrt(so_far[-1]))
    return float(np.sqrt(np.diff(np.interp(np.reshape(live, (-1, 2)), times, so_far)).sum()))


def at_snr(
    injection: Injection,
    snr: float,
    names: Sequence[str],
    curve: NoiseCurve,
    band: tuple[float, float],
    live: Sequence[tuple[float, float]] | None = None,
) -> Injection:
    """The same source, moved to the distance at which `optimal_snr` is `snr`."""
    present = optimal_snr(injection, names, curve, band, live)
    if present == 0 or not snr > 0:
        raise InputError(
            f"the source merging at GPS {injection.merger_time:.0f} cannot have SNR {snr:g}: the SNR must be "
            f"positive, and the source must pass through {band[0]:g}-{band[1]:g} Hz during the data."
        )
    return replace(injection, distance=injection.distance * present / snr)
