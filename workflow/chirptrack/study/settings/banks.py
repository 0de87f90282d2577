"""Settings of the template banks, apart from the rest so that no other edit rebuilds a bank."""

from typing import Literal, Self

from pydantic import model_validator

from chirptrack.study.settings.base import Interval, Positive, Positives, Probability, Section, Seed


class Placement(Section):
    """The options of `pycbc_geom_nonspinbank` that all banks share."""

    high_frequency: Positive
    component_masses: Interval
    minimal_match: Probability
    pn_order: Literal["onePN", "onePointFivePN", "twoPN", "twoPointFivePN", "threePN", "threePointFivePN"]
    frequency_step: Positive
    seed: Seed
    whole_bank: bool


class Banks(Section):
    """One bank for each low frequency (Fig. 14)."""

    low_frequencies: Positives
    placement: Placement

    @model_validator(mode="after")
    def _starts_below_the_top(self) -> Self:
        top = self.placement.high_frequency
        if self.low_frequencies[-1] >= top:
            raise ValueError(f"low_frequencies must all be below placement.high_frequency, {top:g} Hz")
        return self
