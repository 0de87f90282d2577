"""All that a search is told, checked before any strain is read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from chirptrack.errors import InputError
from chirptrack.io.arguments import plain_number
from chirptrack.io.strain import StrainSource
from chirptrack.physics import post_newtonian
from chirptrack.physics.full_waveforms import ringdown_frequency
from chirptrack.physics.spins import USUAL_SPINS, SpinPrior, _is_unequal

METHODS = ("paper", "weighted", "deep")
DAY = 86400.0
DEFAULT_MAX_FAR = 10 / DAY
_NARROWEST_BAND = 0.01  # of its top


@dataclass(frozen=True)
class Request:
    """Detector-frame chirp masses in solar masses, a band in Hz, and false alarms per second.

    A band that was chosen from the noise has a `history`: the seconds of a track that are worth keeping.
    Each mass then takes the part of the band that suits it, as it always does for `deep`.
    """

    chirp_mass: tuple[float, float]
    band: tuple[float, float]
    method: str = "weighted"
    max_far: float = DEFAULT_MAX_FAR
    threads: int = 1
    spins: SpinPrior = USUAL_SPINS
    history: float = np.inf
    _untrusted: float = field(default=0.0, repr=False, compare=False)
    """The share of the squared SNR that a chosen band leaves out, as the waveform fails there."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "chirp_mass", _interval(self.chirp_mass, "chirp mass range", "solMass"))
        object.__setattr__(self, "band", _interval(self.band, "band", "Hz"))
        object.__setattr__(self, "max_far", plain_number(self.max_far, "Hz", "false-alarm rate"))
        low, high = self.band
        if high - low < _NARROWEST_BAND * high:
            raise InputError(f"the band {low:g} to {high:g} Hz is too narrow. Make it at least 1% wide.")
        if self.method not in METHODS:
            raise InputError(f"the method {self.method!r} is unknown. Use one of {', '.join(METHODS)}.")
        if self.method != "deep" and _is_unequal(self.spins):
            raise InputError(
                f"the method {self.method} follows the tracks of equal masses, and would miss mass ratios "
                "under 0.1. Use --method deep."
            )
        if not 0 < self.max_far < np.inf:
            raise InputError(f"the largest false-alarm rate must be positive, not {self.max_far * DAY:g}.")
        if self.threads < 1:
            raise InputError(f"the number of threads must be at least 1, not {self.threads}.")
        end = post_newtonian.highest_frequency(self.chirp_mass[1])
        if high > end and not self.in_ranges:
            raise InputError(
                f"the track of chirp mass {self.chirp_mass[1]:g} ends at {end:.3g} Hz, below the band's "
                f"top of {high:g} Hz. Lower the top of the band or the largest mass, or use --method deep."
            )
        if ringdown_frequency(self.chirp_mass[1]) < low:
            raise InputError(
                f"chirp mass {self.chirp_mass[1]:g} merges below the band's bottom of {low:g} Hz. Lower "
                f"that, or the largest mass to under {ringdown_frequency(1.0) / low:.0f}."
            )

    @property
    def in_ranges(self) -> bool:
        """Whether the masses are split into ranges, each with its own part of the band."""
        return self.method == "deep" or self.history < np.inf

    @property
    def order(self) -> int:
        """Twice the post-Newtonian order of the tracks."""
        return 0 if self.method == "paper" else post_newtonian.FULL_ORDER

    @property
    def longest_track(self) -> float:
        """Seconds from the bottom of the band to the merger, for the lightest mass."""
        low = min(self.band[0], post_newtonian.highest_frequency(self.chirp_mass[0]))
        return min(float(post_newtonian.seconds_left(low, self.chirp_mass[0])), self.history)

    def check_sources(self, sources: Sequence[StrainSource]) -> None:
        """Refuse strain that cannot hold the band."""
        if not any(source.spans for source in sources):
            raise InputError("there is no strain to search. Check the inputs and the segment list.")
        for source in sources:
            if self.band[1] > source.sample_rate / 2:
                raise InputError(
                    f"the band's top, {self.band[1]:g} Hz, is above the Nyquist frequency of "
                    f"{source.detector}, {source.sample_rate / 2:g} Hz. Lower it, or give faster strain."
                )


@dataclass(frozen=True)
class Wishes:
    """A `Request` whose masses, band or method may be None, and are then chosen for the strain.

    The method is then `weighted` if the masses and the band are both given, and `deep` otherwise or
    for very unequal masses.
    """

    chirp_mass: tuple[float, float] | None = None
    band: tuple[float, float] | None = None
    method: str | None = None
    max_far: float = DEFAULT_MAX_FAR
    threads: int = 1
    spins: SpinPrior = USUAL_SPINS

    def __post_init__(self) -> None:
        if self.method is None:
            given = self.chirp_mass is not None and self.band is not None and not _is_unequal(self.spins)
            object.__setattr__(self, "method", "weighted" if given else "deep")
        # What is given is checked now, beside stand-ins that suit anything.
        masses, band = self.chirp_mass, self.band
        checked = self.request(
            (1e-3, 1e-3) if masses is None else masses, (1e-3, 1e-2) if band is None else band
        )
        object.__setattr__(self, "chirp_mass", None if masses is None else checked.chirp_mass)
        object.__setattr__(self, "band", None if band is None else checked.band)

    def request(
        self, chirp_mass: tuple[float, float], band: tuple[float, float], history: float = np.inf
    ) -> Request:
        """The request for these masses and this band."""
        return Request(chirp_mass, band, str(self.method), self.max_far, self.threads, self.spins, history)


def _interval(values: Sequence[float], name: str, unit: str) -> tuple[float, float]:
    try:
        low, high = (plain_number(value, unit, name) for value in values)
    except (TypeError, ValueError) as error:
        raise InputError(f"the {name} must be two numbers, not {values!r}. Give it in {unit}.") from error
    if not (0 < low < np.inf and 0 < high < np.inf):
        raise InputError(f"the {name} {low:g} to {high:g} must be positive and finite.")
    if low > high:
        raise InputError(f"the {name} {low:g} to {high:g} is reversed. Give the smaller value first.")
    return low, high
