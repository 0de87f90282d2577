"""All that a search is told, checked before any strain is read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chirptrack.errors import InputError
from chirptrack.io.arguments import plain_number
from chirptrack.io.strain import StrainSource
from chirptrack.physics import post_newtonian
from chirptrack.physics.spins import USUAL_SPINS, SpinPrior

METHODS = ("paper", "weighted", "deep")
DAY = 86400.0
DEFAULT_MAX_FAR = 10 / DAY
_NARROWEST_BAND = 0.01  # of its top


@dataclass(frozen=True)
class Request:
    """Detector-frame chirp masses in solar masses, a band in Hz, and false alarms per second."""

    chirp_mass: tuple[float, float]
    band: tuple[float, float]
    method: str = "weighted"
    max_far: float = DEFAULT_MAX_FAR
    threads: int = 1
    spins: SpinPrior = USUAL_SPINS

    def __post_init__(self) -> None:
        object.__setattr__(self, "chirp_mass", _interval(self.chirp_mass, "chirp mass range", "solMass"))
        object.__setattr__(self, "band", _interval(self.band, "band", "Hz"))
        object.__setattr__(self, "max_far", plain_number(self.max_far, "Hz", "false-alarm rate"))
        low, high = self.band
        if high - low < _NARROWEST_BAND * high:
            raise InputError(f"the band {low:g} to {high:g} Hz is too narrow. Make it at least 1% wide.")
        if self.method not in METHODS:
            raise InputError(f"the method {self.method!r} is unknown. Use one of {', '.join(METHODS)}.")
        if not 0 < self.max_far < np.inf:
            raise InputError(f"the largest false-alarm rate must be positive, not {self.max_far * DAY:g}.")
        if self.threads < 1:
            raise InputError(f"the number of threads must be at least 1, not {self.threads}.")
        end = post_newtonian.highest_frequency(self.chirp_mass[1])
        if high > end:
            raise InputError(
                f"the track of chirp mass {self.chirp_mass[1]:g} ends at {end:.3g} Hz, below the band's "
                f"top of {high:g} Hz. Lower the top of the band or the largest mass."
            )

    @property
    def order(self) -> int:
        """Twice the post-Newtonian order of the tracks."""
        return 0 if self.method == "paper" else post_newtonian.FULL_ORDER

    @property
    def longest_track(self) -> float:
        """Seconds from the bottom of the band to the merger, for the lightest mass."""
        return float(post_newtonian.seconds_left(self.band[0], self.chirp_mass[0]))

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
