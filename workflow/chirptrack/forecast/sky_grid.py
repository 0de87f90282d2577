"""The cell of a Doppler grid on the sky (arXiv:2309.15808, Sec. V A).

This is the spacing of a search grid. It is the same at any distance, and is no credible region.
"""

import numpy as np

from chirptrack.physics.inspiral import Values

WHOLE_SKY = 4 * np.pi * (180 / np.pi) ** 2  # square degrees
_ORBITAL_SPEED = 0.993e-4  # the Earth's, over that of light


def sky_points(frequency: Values, coherent_time: Values) -> Values:
    """4 pi N_D^2, where the Earth's orbit shifts the frequency by up to N_D bins; at least one."""
    return np.maximum(4 * np.pi * (frequency * coherent_time * _ORBITAL_SPEED) ** 2, 1.0)


def sky_cell_area(frequency: Values, coherent_time: Values) -> Values:
    """Square degrees for each point of the grid."""
    return WHOLE_SKY / sky_points(frequency, coherent_time)
