"""Searches of Gaussian noise, in which every candidate is a false alarm."""

import numpy as np

from chirptrack.study.campaigns.trials.blind import DAY, Setup, new_seed
from chirptrack.study.settings.campaigns import FalseAlarms, Target

RATES_PER_DAY = (10, 5, 2, 1, 1 / 2, 1 / 4, 1 / 7, 1 / 15, 1 / 30)


def noise_trial(
    trial: int, rng: np.random.Generator, target: Target, false_alarms: FalseAlarms
) -> list[dict[str, object]]:
    """The number of candidates under each false-alarm rate, in one stretch that the methods share."""
    setup = Setup.of(target)
    source = setup.source(false_alarms.days * DAY, new_seed(rng))
    strain = source.read(*source.spans[0])
    rows: list[dict[str, object]] = []
    for method, stretches in false_alarms.stretches.items():
        if trial < stretches:
            rates = DAY * setup.search(strain, method, max_far=RATES_PER_DAY[0] / DAY).candidates["far"]
            rows += [
                {
                    "method": method,
                    "days": false_alarms.days,
                    "far_per_day": rate,
                    "count": (rates <= rate).sum(),
                }
                for rate in RATES_PER_DAY
            ]
    return rows
