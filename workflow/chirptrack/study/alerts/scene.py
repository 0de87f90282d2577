"""A source made by LAL, in noise that lasts from its entering the band until its merger."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chirptrack.io.memory import ArraySource
from chirptrack.io.noise_curves import load_curve
from chirptrack.io.strain import Strain, StrainSource
from chirptrack.simulate.injections import Injection, randomly_oriented, randomly_spun
from chirptrack.simulate.source import DEFAULT_START, SimulatedSource
from chirptrack.sky.healpix import SkyMap
from chirptrack.study.settings.alerts import AlertSource


def draw_source(source: AlertSource, rng: np.random.Generator) -> Injection:
    """A source at 1 Mpc with a random mass ratio, merger time, position, orientation and spins."""
    injection = Injection(
        source.chirp_mass,
        merger_time=DEFAULT_START + rng.uniform(0, 86400),
        distance=1.0,
        low=source.low_frequency,
        mass_ratio=rng.uniform(source.lowest_mass_ratio, 1),
        model="lal",
    )
    return randomly_spun(randomly_oriented(injection, rng), source.spins, rng)


class Scene:
    """Noise and a signal up to `high` Hz, kept apart so that the source can be put at any distance."""

    def __init__(
        self, injection: Injection, curve: str, names: Sequence[str], high: float, seed: int
    ) -> None:
        self.injection = replace(injection, high=1.05 * high)
        self.start = float(np.floor(injection.time_at(injection.low)))
        end = injection.merger_time
        rate = 8.0 * np.ceil(2.4 * high / 8)
        self._parts = {
            name: [
                SimulatedSource(
                    name,
                    load_curve(curve),
                    start=self.start,
                    duration=end - self.start,
                    sample_rate=rate,
                    seed=noise,
                    injections=signals,
                ).read(self.start, end)[0]
                for noise, signals in ((seed, []), (None, [self.injection]))
            ]
            for name in names
        }

    def at(self, distance: float) -> list[StrainSource]:
        """Each detector's strain, with the source at a distance in Mpc."""
        scale = self.injection.distance / distance
        return [
            ArraySource(Strain(name, noise.start, noise.sample_rate, noise.samples + scale * signal.samples))
            for name, (noise, signal) in self._parts.items()
        ]


def outcome(found: SkyMap, injection: Injection) -> dict[str, float]:
    """The area, and the probability that the posterior puts before the truth in each parameter."""
    return {
        "snr": found.snr,
        "area_deg2": found.area(),
        "sky_level": float(found.credible_level(injection.right_ascension, injection.declination)),
        "merger_time_level": found.merger_time.share_below(injection.merger_time),
        "distance_level": found.distance.share_below(injection.distance),
    }
