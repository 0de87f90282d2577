"""Settings of the searches of a user's own strain."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, field_validator, model_validator

from chirptrack.study.settings.base import Count, Interval, NonNegative, Positive, Section, Text
from chirptrack.study.settings.designs import DetectorName, Place


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Texts = Annotated[tuple[Text, ...], BeforeValidator(_listed)]
Detector = Annotated[str, StringConstraints(pattern=r"^[A-Z][0-9]$")]
_Spin = Annotated[float, Field(ge=0, le=1)]


class OpenData(Section):
    """The strain around a published event, to download from GWOSC."""

    event: Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_.-]+$")]
    detectors: Annotated[tuple[Detector, ...], BeforeValidator(_listed), Field(min_length=1)]
    duration: Count = 32


class Dataset(Section):
    """One search. The keys from `strain` to `sky_frame` mean what the options of `chirptrack search` do."""

    strain: Texts = ()
    chirp_mass: Interval | None = None
    band: Interval | None = None
    method: Literal["paper", "weighted", "deep"] = "weighted"
    channels: Texts = ()
    segments: Text | None = None
    detector: DetectorName | None = None
    gps_start: NonNegative | None = None
    sample_rate: Positive | None = None
    max_far: Positive | None = None
    max_spin: tuple[_Spin, _Spin] | None = None
    sky_maps: bool = False
    sites: tuple[tuple[DetectorName, Place], ...] = ()
    sky_frame: Literal["icrs", "lal"] | None = None
    gwosc: OpenData | None = None
    shards: Annotated[int, Field(ge=1, le=10_000)] = 1
    threads: Count = 1
    mem_mb: Count = 2000
    runtime: Count = 60

    @field_validator("sites", mode="before")
    @classmethod
    def _as_pairs(cls, sites: Any) -> Any:
        """They are written as `NAME: [...]`, but a dataset must be hashable."""
        return tuple(sites.items()) if isinstance(sites, dict) else sites

    @model_validator(mode="before")
    @classmethod
    def _with_the_commands_defaults(cls, given: Any) -> Any:
        """A search that chooses its own masses or band is `deep`, and needs more memory."""
        if isinstance(given, dict) and None in (given.get("chirp_mass"), given.get("band")):
            return {"method": "deep", "mem_mb": 4000} | given
        return given

    @model_validator(mode="after")
    def _can_make_sky_maps(self) -> Self:
        if self.sky_maps and self.method != "deep":
            raise ValueError("sky_maps needs the coherent follow-up. Add `method: deep`")
        return self

    @model_validator(mode="after")
    def _has_strain(self) -> Self:
        if not self.strain and self.gwosc is None:
            raise ValueError("there is no data. Give `strain: FILES`, or `gwosc:` with an event to download")
        return self

    def search_options(self) -> list[str]:
        """The options of `chirptrack search`, written so that no value can pass for an option."""
        pairs = {"--chirp-mass": self.chirp_mass, "--band": self.band}
        words = [word for option, pair in pairs.items() if pair for word in (option, *map(str, pair))]
        words += [f"--channel={channel}" for channel in self.channels]
        for key in ("method", "segments", "detector", "gps_start", "sample_rate", "max_far", "sky_frame"):
            if (value := getattr(self, key)) is not None:
                words.append(f"--{key.replace('_', '-')}={value}")
        if self.max_spin:
            words += ["--max-spin", *map(str, self.max_spin)]
        for name, degrees in self.sites:
            words += ["--site", name, *(f"{angle:f}" for angle in degrees)]  # -1e-05 would be an option
        return [*words, "--sky-maps"] if self.sky_maps else words
