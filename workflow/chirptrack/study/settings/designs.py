"""Settings of networks of detectors, and of the comparison between them."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from chirptrack.errors import InputError
from chirptrack.io.noise_curves import load_curve
from chirptrack.physics.detectors import Site, is_null_stream, known_detectors, standard_name
from chirptrack.study.settings.base import NULL_REMOVES, CurveSpec, Positive, Section, Text


def _on_earth(degrees: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    try:
        Site(*degrees)
    except InputError as error:
        raise ValueError(str(error)) from None
    return degrees


def _readable(curve: str) -> str:
    try:
        load_curve(curve)
    except InputError as error:
        raise ValueError(str(error)) from None
    return curve


def _detector_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or is_null_stream(name):
        raise ValueError(f"{name!r} cannot name a detector. Use a letter, then letters, digits or _; not E0")
    return name


DetectorName = Annotated[str, AfterValidator(_detector_name)]
Place = Annotated[tuple[float, float, float, float], AfterValidator(_on_earth)]
"""Degrees north, degrees east, and each arm's degrees east of north."""


class Interferometer(Section):
    """A detector's noise, which is that of right-angled arms, and its site unless its name has one."""

    curve: Annotated[CurveSpec, AfterValidator(_readable)]
    site: Place | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_curve_alone(cls, given: Any) -> Any:
        return {"curve": given} if isinstance(given, str) else given


def _each_with_a_curve(detectors: Any) -> Any:
    if isinstance(detectors, list | str) or (
        isinstance(detectors, dict) and detectors and all(each is None for each in detectors.values())
    ):
        raise ValueError("give each detector its curve, as in {ET_SARD: et-15km, CE: ce-40km}")
    return detectors


def _placed(detectors: dict[str, Interferometer]) -> dict[str, Interferometer]:
    if not detectors:
        raise ValueError("name at least one detector")
    if len(set(map(standard_name, detectors))) < len(detectors):
        raise ValueError("two of these names stand for one detector. Give each once")
    for name, interferometer in detectors.items():
        if interferometer.site is None and standard_name(name) not in known_detectors():
            raise ValueError(
                f"the site of {name} is unknown. Use one of {', '.join(known_detectors())}, or write "
                f"{name}: {{curve: CURVE, site: [LATITUDE, LONGITUDE, X_ARM, Y_ARM]}}"
            )
    return detectors


Detectors = Annotated[
    dict[DetectorName, Interferometer],
    NULL_REMOVES,
    BeforeValidator(_each_with_a_curve),
    AfterValidator(_placed),
]


class Designs(Section):
    """The networks that the figure `designs` compares, and the sources that it compares them on."""

    networks: Annotated[dict[Text, Detectors], NULL_REMOVES]
    stretches: Annotated[int, Field(ge=0)]
    orientations: Annotated[int, Field(ge=10, le=20_000)]
    sky_areas: Annotated[int, Field(ge=10)]
    distance: Positive
    seconds_before: Positive
    black_hole_mass: Positive

    @model_validator(mode="after")
    def _has_a_network(self) -> Self:
        if not self.networks:
            raise ValueError("the figure would be empty. Keep at least one of the networks")
        return self
