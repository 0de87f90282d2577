"""The base of every section of the config, and the field types that they share."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints


class Section(BaseModel):
    """Settings that cannot change, with no unknown key and no infinite or missing number."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _rising(interval: tuple[float, float]) -> tuple[float, float]:
    if interval[0] >= interval[1]:
        raise ValueError(f"{interval[0]:g} is not below {interval[1]:g}. Give [lowest, highest]")
    return interval


def _distinct(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(values)) < len(values):
        raise ValueError("a value is repeated. Give each one once")
    return tuple(sorted(values))


def _without_nulls(entries: Any) -> Any:
    """Config files are merged, so the only way to remove a default entry is to set it to null."""
    if isinstance(entries, dict):
        return {str(name): entry for name, entry in entries.items() if entry is not None}
    return {} if entries is None else entries


NULL_REMOVES = BeforeValidator(_without_nulls)
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(ge=1)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]

Interval = Annotated[tuple[Positive, Positive], AfterValidator(_rising)]
"""[lowest, highest], both positive."""

Positives = Annotated[tuple[Positive, ...], Field(min_length=1), AfterValidator(_distinct)]
"""One or more distinct positive numbers, kept in rising order."""

CurveSpec = Text
"""A noise curve: a bundled name, `flat:LEVEL` or a file."""
