"""The model of the whole config. config.yaml holds the values and explains each one."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, field_validator

from chirptrack.study.settings import forecast
from chirptrack.study.settings.alerts import Alerts
from chirptrack.study.settings.banks import Banks
from chirptrack.study.settings.base import Positive, Section, Seed, Text
from chirptrack.study.settings.campaigns import Campaigns
from chirptrack.study.settings.datasets import Dataset

_TAKEN_NAMES = ("common", "datasets", "logs")


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise ValueError(
            f"{name!r} cannot name a folder. Use up to 64 letters, digits, - and _, "
            "starting with a letter or a digit"
        )
    if name.lower() in _TAKEN_NAMES:
        raise ValueError(f"results/{name} is kept for the study's own files. Choose another name")
    return name


def _without_nulls(entries: Any) -> Any:
    """Config files are merged, so the only way to remove a default entry is to set it to null."""
    if isinstance(entries, dict):
        return {str(name): entry for name, entry in entries.items() if entry is not None}
    return {} if entries is None else entries


FolderName = Annotated[str, AfterValidator(_folder_name)]
_NULL_REMOVES = BeforeValidator(_without_nulls)


class StudySettings(Section):
    """Every setting of the study. A step asks for a section by naming a parameter after its key."""

    seed: Seed
    shard_seconds: Positive
    scenarios: Annotated[dict[FolderName, forecast.Scenario], _NULL_REMOVES]
    datasets: Annotated[dict[FolderName, Dataset], _NULL_REMOVES]
    thresholds: forecast.Thresholds
    sources: forecast.Sources
    banks: Banks
    timing: forecast.Timing
    cost: forecast.Cost
    early_warning: forecast.EarlyWarning
    cosmology: forecast.Cosmology
    rates: forecast.Rates
    populations: Annotated[dict[Text, forecast.Population], _NULL_REMOVES]
    pbh: forecast.PrimordialBlackHoles
    campaigns: Campaigns
    alerts: Alerts

    @field_validator("populations")
    @classmethod
    def _has_a_population(cls, populations: dict[str, Any]) -> dict[str, Any]:
        if not populations:
            raise ValueError("Table I would be empty. Keep at least one population")
        return populations
