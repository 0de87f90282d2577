"""The sky area that the Fisher matrix predicts, with the Earth's rotation. It counts one mode only."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chirptrack.physics import inspiral, post_newtonian
from chirptrack.physics.noise import NoiseCurve
from chirptrack.simulate.injections import Injection

_STEP = 1e-5


def fisher_area(injection: Injection, names: Sequence[str], curve: NoiseCurve, high: float) -> float:
    """The 90% area in square degrees, from the signal below `high` Hz, with seven other parameters free."""
    frequency = np.geomspace(injection.low, high, 600)
    weight = np.sqrt(np.abs(np.gradient(injection.time_at(frequency))) / curve.psd(frequency))

    def seen(source: Injection) -> np.ndarray:
        parts = [source.seen_by(name, frequency) for name in names]
        return np.array([weight * size * np.exp(-2j * np.pi * frequency * delay) for size, delay in parts])

    def slope(name: str) -> np.ndarray:
        above, below = (
            replace(injection, **{name: getattr(injection, name) + step}) for step in (_STEP, -_STEP)
        )
        return (seen(above) - seen(below)) / (2 * _STEP)

    steps = _STEP * np.array([[1, -1, 0, 0], [0, 0, 1, -1]])[:, :, None]
    eta = inspiral.symmetric_mass_ratio(injection.mass_ratio)
    phase, _ = post_newtonian.phase_and_time(frequency, injection.chirp_mass + steps[0], eta + steps[1])
    signal = seen(injection)
    slopes = [
        signal,
        1j * signal,
        *(1j * signal * change for change in (frequency, *(phase[::2] - phase[1::2]))),
    ]
    slopes += [slope(name) for name in ("inclination", "polarization", "right_ascension", "declination")]
    # The QR factor's last block is the root of the sky's Fisher matrix once the rest is marginalised.
    root = np.asarray(np.linalg.qr(np.reshape(slopes, (len(slopes), -1)).view(float).T, mode="r"))
    steradians = 2 * np.pi * np.log(10) * np.cos(injection.declination) / abs(root[-1, -1] * root[-2, -2])
    return float(min(steradians, 0.9 * 4 * np.pi) * (180 / np.pi) ** 2)
