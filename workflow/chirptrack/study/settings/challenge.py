"""Settings of the mock challenge."""

from typing import Annotated

from pydantic import Field

from chirptrack.study.settings.base import CurveSpec, NonNegative, Positive, Section
from chirptrack.study.settings.designs import DetectorName


class MockChallenge(Section):
    """Some seconds of a realistic sky. With none, there is no challenge."""

    duration: NonNegative = 0
    detectors: Annotated[tuple[DetectorName, ...], Field(min_length=1)] = ("E1", "E2", "E3")
    curve: CurveSpec = "et-d"
    sample_rate: Positive = 256
    shards: Annotated[int, Field(ge=1, le=10_000)] = 1
    days_per_false_alarm: Positive = 30

    def simulate_options(self) -> list[str]:
        """The options of `chirptrack simulate`."""
        words = [f"--duration={self.duration}", f"--sample-rate={self.sample_rate}", f"--curve={self.curve}"]
        return [*words, "--detector", *self.detectors]
