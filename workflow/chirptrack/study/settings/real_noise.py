"""Settings of the test of false alarms and sensitivity on real strain."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from chirptrack.study.settings.base import Interval, NonNegative, Positive, Section, Text


class RealSearch(Section):
    """One search of every stretch. With a network `snr`, each is searched again with a signal added."""

    method: Literal["paper", "weighted", "deep"]
    chirp_mass: Interval | None = None
    band: Interval | None = None
    snr: Positive | None = None

    @model_validator(mode="after")
    def _can_draw_signals(self) -> Self:
        if self.snr and not (self.chirp_mass and self.band):
            raise ValueError("signals of an `snr` are drawn from `chirp_mass` and `band`. Give both")
        return self


class RealNoise(Section):
    """A folder of strain, or of folders that each hold one stretch, and a table of the mergers in it."""

    folder: Text | None = None
    events: Text | None = None
    seconds_around: NonNegative = 2
    signals: Annotated[int, Field(ge=1, le=1000)] = 2
    searches: tuple[RealSearch, ...] = ()
