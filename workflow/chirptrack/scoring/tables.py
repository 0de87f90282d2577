"""Read the two tables that a score compares, and the span that was searched."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from chirptrack.errors import InputError
from chirptrack.io.formats.cells import best_separator, number, plain_text, split_cells
from chirptrack.io.text import binary_format, markup_of, read_text
from chirptrack.physics import inspiral
from chirptrack.physics.cosmology import redshift_at
from chirptrack.physics.spins import effective_spin
from chirptrack.simulate.tables import read_injection_rows, signal_rows

_FITTED = ("merger_time", "chirp_mass", "mass_ratio", "chi_eff")
_CANDIDATE = ("far", "frequency", "snr", *_FITTED, *(f"{name}_error" for name in _FITTED))
_SOURCE = ("merger_time", "chirp_mass", "mass_ratio", "spin1", "spin2", "distance", "snr", "redshift")
# Those that a score needs of the 25 columns in ET's first mock data challenge (arXiv:2506.12237).
_PLACES = {2: "merger_time", 4: "mass1", 5: "mass2", 9: "spin1", 13: "spin2", 16: "redshift", 17: "distance"}
_CHALLENGE = [(_PLACES | {23: "snr"}).get(place, "") for place in range(25)]


def read_candidates(path: Path) -> pd.DataFrame:
    """The rows of a `candidates.csv`, or of any table with a merger time, a chirp mass and a `far`."""
    rows = signal_rows(plain_text(read_text(path)), path, _CANDIDATE)
    for line, row in rows:
        if "far" not in row:
            raise InputError(
                f"{path}, line {line} has no far. Give a search's candidates first, then the sources."
            )
    return _checked(rows, _CANDIDATE, path)


def read_sources(path: Path) -> pd.DataFrame:
    """The true sources, with redshifted masses. `is_challenge` marks those of ET's mock data challenge."""
    is_challenge = False
    if (path.is_file() and binary_format(path) == "HDF5") or markup_of(text := read_text(path)) == "XML":
        rows = read_injection_rows(path)
    else:
        header = _challenge_header(plain_text(text))
        rows, is_challenge = signal_rows(plain_text(text), path, _SOURCE, header), header is not None
    table = _checked(rows, _SOURCE, path)
    table["redshift"] = table["redshift"].fillna(pd.Series(redshift_at(table["distance"].to_numpy())))
    if is_challenge:
        table["chirp_mass"] *= 1 + table["redshift"]
    ratio = np.minimum(table["mass_ratio"], 1 / table["mass_ratio"])
    spin = effective_spin(table["mass_ratio"], table.pop("spin1"), table.pop("spin2"))
    return table.assign(mass_ratio=ratio, chi_eff=spin, is_challenge=is_challenge)


def _challenge_header(text: str) -> tuple[int, str, list[str]] | None:
    """The line before the first row, the separator and the columns, if the layout is the challenge's."""
    lines = text.split("\n", 200)[:200]
    separator = best_separator([line for line in lines if line.strip()] or [""])
    for index, line in enumerate(lines):
        values = [number(cell) for cell in split_cells(line, separator)]
        if len(values) == len(_CHALLENGE) and None not in values[:-1]:
            _, start, merger, end = np.array(values[:4], float)
            return (index - 1, separator, _CHALLENGE) if merger / 2 < start <= merger <= end + 1 else None
    return None


def _checked(rows: list[tuple[int, dict]], columns: tuple[str, ...], path: Path) -> pd.DataFrame:
    for line, row in rows:
        if not (0 < row["chirp_mass"] < np.inf and np.isfinite(row["merger_time"])):
            raise InputError(f"{path}, line {line}: a chirp mass must be positive, and a merger time finite.")
    return pd.DataFrame([row for _, row in rows], columns=list(columns), dtype=float)


def searched_span(candidates: Path) -> tuple[float, float, float] | None:
    """The GPS start and end of a search and the bottom of its band, from the record beside its candidates."""
    path = candidates.with_name("search.json")
    if not path.exists():
        return None
    try:
        record = json.loads(read_text(path))
        return float(record["span"][0]), float(record["span"][1]), float(record["band"][0])
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(f"{path} does not say what was searched. Give --span START END.") from error


def in_span(sources: pd.DataFrame, start: float, end: float, low: float = np.inf) -> pd.Series:
    """Which sources merge between two GPS times, or later but were above `low` Hz by then.

    The challenge's SNRs are those of whole signals, so a source of its that merges later does not count.
    """
    early = inspiral.time_to_merger(low, sources["chirp_mass"]) * ~sources["is_challenge"]
    return (sources["merger_time"] >= start) & (sources["merger_time"] - early < end)
