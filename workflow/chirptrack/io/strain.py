"""Strain in memory, and the interface through which a search reads it piece by piece."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np


@dataclass(frozen=True, eq=False)
class Strain:
    """Evenly sampled strain from one detector. `start` is the GPS time of the first sample."""

    detector: str
    start: float
    sample_rate: float
    samples: np.ndarray

    @property
    def end(self) -> float:
        """The GPS time one sample after the last."""
        return self.start + len(self.samples) / self.sample_rate


class StrainSource(Protocol):
    """One detector's strain, of any length, read on demand."""

    @property
    def detector(self) -> str:
        """The detector's prefix, such as E1."""

    @property
    def sample_rate(self) -> float:
        """The lowest sample rate in the data, in Hz."""

    @property
    def spans(self) -> list[tuple[float, float]]:
        """Sorted, disjoint GPS intervals outside which there is no data, known without reading it."""

    def read(self, start: float, end: float) -> list[Strain]:
        """The good data in [start, end), as finite, gap-free float64 pieces in time order.

        Adjoining files come back as one piece. Callers must not change the samples.
        """
