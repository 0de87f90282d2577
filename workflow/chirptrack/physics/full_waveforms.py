"""LAL's waveforms of the inspiral, merger and ringdown, for spins along the orbit's axis."""

import numpy as np

from chirptrack.physics import inspiral

_RINGDOWN = 0.093  # cycles in the light-crossing time GM/c^3, for equal masses without spin


def full_spectrum(
    frequency: np.ndarray,
    chirp_mass: float,
    mass_ratio: float,
    spins: tuple[float, float],
    approximant: str,
) -> np.ndarray:
    """The spectrum of h+, per Hz, of a face-on binary at 1 Mpc whose wave peaks near time 0.

    The frequencies must rise, and the phase is referred to the first. `spins` has the heavier body's first.
    """
    import lal
    import lalsimulation

    frequencies = lal.CreateREAL8Vector(len(frequency))
    frequencies.data = frequency
    masses = sorted(inspiral.component_masses(chirp_mass, mass_ratio), reverse=True)
    plus, _ = lalsimulation.SimInspiralChooseFDWaveformSequence(
        0.0,
        *(mass * lal.MSUN_SI for mass in masses),
        *(0.0, 0.0, spins[0]),
        *(0.0, 0.0, spins[1]),
        0.0,
        1e6 * lal.PC_SI,
        0.0,
        None,
        getattr(lalsimulation, approximant),
        frequencies,
    )
    return np.array(plus.data.data)


def ringdown_frequency(chirp_mass: float, mass_ratio: float = 1.0) -> float:
    """Roughly the Hz at which the merged black hole rings. By twice that, nothing is left of the wave."""
    return float(
        _RINGDOWN / inspiral.SOLAR_MASS_SECONDS / sum(inspiral.component_masses(chirp_mass, mass_ratio))
    )
