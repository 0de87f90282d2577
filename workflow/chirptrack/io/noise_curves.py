"""Load a noise curve by name, by level or from a user's table."""

import logging
import re
from pathlib import Path

import numpy as np

from chirptrack.errors import InputError
from chirptrack.io.text import Table, read_table
from chirptrack.physics.noise import BUNDLED_CURVES, NoiseCurve, bundled_curve, flat_curve

logger = logging.getLogger(__name__)

# Detectors' best amplitudes lie between 1e-26 and 1e-17, so their squares all lie below 1e-34.
_PSD_BELOW = 1e-30


def load_curve(spec: str | Path) -> NoiseCurve:
    """A bundled curve such as `et-d`, white noise such as `flat:8e-24`, or a file of frequency and noise."""
    if isinstance(spec, str) and spec.lower() in BUNDLED_CURVES:
        return bundled_curve(spec.lower())
    if isinstance(spec, str) and spec.lower().startswith("flat:"):
        try:
            level = float(spec.partition(":")[2])
        except ValueError:
            raise InputError(f"the level in noise curve {spec!r} is not a number. Try flat:8e-24.") from None
        return flat_curve(float(_as_amplitudes(np.array([level]), spec)[0]) if level > 0 else level)
    path = Path(spec).expanduser()
    if not path.exists():
        raise InputError(
            f"noise curve {str(spec)!r} is neither a file nor a bundled name. "
            f"Give a file, a level such as flat:8e-24, or one of {', '.join(BUNDLED_CURVES)}."
        )
    frequencies, levels = _usable_rows(*_columns(read_table(path), path), path)
    return NoiseCurve(path.name, frequencies, _as_amplitudes(levels, path))


def _columns(table: Table, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The frequency column and the noise column."""
    rows, width = table.values.shape
    if rows < 2 or width < 2:
        raise InputError(
            f"{path} is not a noise curve: it has {rows} rows of {width} numbers. "
            "Give two columns, the frequency in Hz and the ASD or PSD."
        )
    names = table.column_names
    frequency = next((index for index, name in enumerate(names) if re.match(r"freq|f\b", name)), 0)
    if names and re.search("khz", names[frequency]):
        raise InputError(f"{path} gives its frequencies in kHz. Convert them to Hz.")
    others = [index for index in range(width) if index != frequency]
    if len(others) > 1:
        # The last column of a noise budget may be the total or just one more term, so ask for a name.
        others = [index for index in others if names and re.search(r"total|sum|[ap]sd", names[index])]
        if len(others) != 1:
            raise InputError(
                f"{path} has {width} columns, and it is unclear which is the noise. Keep only the frequency "
                "and the ASD or PSD, or add a header that names one column 'total'."
            )
    return table.values[:, frequency], table.values[:, others[0]]


def _usable_rows(frequencies: np.ndarray, levels: np.ndarray, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Sort the rows, and drop repeats and the zeros or infinities that pad either end."""
    if not np.all(np.isfinite(frequencies)) or frequencies.min() < 0 or frequencies.max() < 1e-6:
        raise InputError(
            f"{path} does not start with a column of frequencies. Put the frequency in Hz first."
        )
    order = np.argsort(frequencies, kind="stable")
    frequencies, levels = frequencies[order], levels[order]
    usable = np.flatnonzero((frequencies > 0) & (levels != 0) & np.isfinite(levels))
    if len(np.unique(frequencies[usable])) < 2:
        raise InputError(f"{path} has fewer than two frequencies with noise above zero. Check the file.")
    inside = slice(usable[0], usable[-1] + 1)
    frequencies, levels = frequencies[inside], levels[inside]
    bad = np.flatnonzero(~(np.isfinite(levels) & (levels > 0)))
    if len(bad):
        raise InputError(
            f"{path} gives a noise of {levels[bad[0]]:g} at {frequencies[bad[0]]:g} Hz. "
            "It must be positive: correct or remove that row."
        )
    # Tables printed with few digits repeat a frequency on a narrow line. Keep the worse noise.
    frequencies, starts = np.unique(frequencies, return_index=True)
    return frequencies, np.maximum.reduceat(levels, starts)


def _as_amplitudes(levels: np.ndarray, name: str | Path) -> np.ndarray:
    lowest = levels.min()
    is_power = lowest < _PSD_BELOW
    kind = "a PSD (1/Hz)" if is_power else "an ASD (1/sqrt(Hz))"
    logger.info("Read %s as %s, since its lowest level is %.3g.", name, kind, lowest)
    return np.sqrt(levels) if is_power else levels
