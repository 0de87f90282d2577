"""One template bank. This module imports little, as a change to any of it rebuilds every bank."""

import pandas as pd

from chirptrack.forecast.banks import make_bank
from chirptrack.io.noise_curves import load_curve
from chirptrack.study.settings.banks import Placement

PYCBC_MODEL = "pycbc:"
_COLUMNS = ["curve", "low_frequency_hz", "high_frequency_hz", "lattice_points", "templates_placed"]


def bank(*, curve: str, low_frequency: float, placement: Placement) -> pd.DataFrame:
    """The size of one bank, in one row; or no row if the curve starts above `low_frequency`."""
    noise = curve.removeprefix(PYCBC_MODEL) if curve.startswith(PYCBC_MODEL) else load_curve(curve)
    if not isinstance(noise, str) and noise.frequencies[0] > low_frequency * (1 + 1e-9):
        return pd.DataFrame(columns=_COLUMNS)
    band = (low_frequency, placement.high_frequency)
    made = make_bank(noise, band, **placement.model_dump(exclude={"high_frequency"}))
    return pd.DataFrame([[curve, *band, made.lattice_points, made.templates]], columns=_COLUMNS)
