"""Read a user's signals to inject: a table of text, PyCBC's HDF5, or a `sim_inspiral` table."""

import difflib
import logging
import math
import re
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from chirptrack.errors import InputError
from chirptrack.io.formats.cells import SEPARATORS, Marks, is_units_row, number, plain_text, split_cells
from chirptrack.io.formats.injection_files import pycbc_injections, sim_inspiral_injections
from chirptrack.io.text import binary_format, markup_of, read_text, refuse_spreadsheet_errors
from chirptrack.physics import inspiral
from chirptrack.simulate.injections import Injection

logger = logging.getLogger(__name__)

COLUMNS = (*(field.name for field in fields(Injection)), "snr")
_TEXT_COLUMNS = tuple(field.name for field in fields(Injection) if isinstance(field.default, str))
_IN_PLANE = ("spin1x", "spin1y", "spin2x", "spin2y")
# As PyCBC, sim_inspiral and Bilby name them.
_OTHER_NAMES = {
    other: name
    for name, others in {
        "chirp_mass": "mchirp",
        "merger_time": "tc geocent_end_time geocent_time",
        "distance": "luminosity_distance",
        "low": "f_lower",
        "right_ascension": "ra longitude",
        "declination": "dec latitude",
        "inclination": "iota",
        "polarization": "psi polarisation",
        "mass1": "mass_1",
        "mass2": "mass_2",
        "spin1": "spin1z",
        "spin2": "spin2z",
        "redshift": "z",
    }.items()
    for other in others.split()
}
_KNOWN = (*COLUMNS, "mass1", "mass2", "coa_phase", *_IN_PLANE)
_LABELS = ("", "id", "index", "name", "number", "redshift", "simulation_id", "unnamed:_0")
# The largest size of each in radians. Beyond it, the angle is in degrees.
_ANGLES = dict.fromkeys(("right_ascension", "inclination", "polarization", "phase", "coa_phase"), 2 * math.pi)
_ANGLES["declination"] = math.pi / 2
_RADIANS = dict.fromkeys(("rad", "radian", "radians"), 1.0) | dict.fromkeys(
    ("deg", "degree", "degrees", "°"), math.pi / 180
)
_SCALES = (
    dict.fromkeys(_ANGLES, _RADIANS)
    | dict.fromkeys(("chirp_mass", "mass1", "mass2"), dict.fromkeys(("msun", "m_sun", "solar_masses"), 1.0))
    | {name: {"hz": 1.0} for name in ("low", "high")}
    | {
        "distance": {"kpc": 1e-3, "mpc": 1.0, "gpc": 1e3},
        "merger_time": dict.fromkeys(("s", "gps", "gps_s", "seconds"), 1.0),
    }
)


def read_injection_rows(path: Path) -> list[tuple[int, dict[str, Any]]]:
    """The line number and the given fields of each signal. Each detector's SNR is passed over."""
    path = Path(path)
    if path.is_file() and binary_format(path) == "HDF5":
        rows = _foreign_rows(pycbc_injections(path))
    elif markup_of(text := read_text(path)) == "XML":
        rows = _foreign_rows(sim_inspiral_injections(text, path))
    else:
        rows = _text_rows(plain_text(text), path)
    if tilted := sum(any(row.get(name) for name in _IN_PLANE) for _, row in rows):
        logger.warning("%d signals of %s have spin in the orbit's plane, which is left out.", tilted, path)
    return [(line, _as_fields(row, f"{path}, line {line}")) for line, row in rows]


def signal_rows(
    text: str, path: Path, wanted: Sequence[str], header: tuple[int, str, list[str]] | None = None
) -> list[tuple[int, dict[str, Any]]]:
    """The same for the `wanted` columns of any table of signals, whose other columns are passed over.

    A `header` that the table lacks is the index of the line before the rows, a separator and the cells.
    """
    rows = _text_rows(text, path, (*wanted, "mass1", "mass2"), header)
    return [(line, _as_fields(row, f"{path}, line {line}", wanted)) for line, row in rows]


def _foreign_rows(rows: list[dict[str, Any]]) -> list[tuple[int, dict[str, Any]]]:
    """What we simulate of another program's rows. An absent angle or spin is zero, as it is there."""
    converted = []
    for row in rows:
        given = {_OTHER_NAMES.get(name, name): value for name, value in row.items() if value is not None}
        # Their `phase` is not ours, and an unset frequency or mass is zero.
        wanted = set(_KNOWN) - {"phase", "snr", *_TEXT_COLUMNS}
        wanted -= {name for name in ("low", "mass1", "mass2") if not given.get(name)}
        fixed: dict[str, Any] = dict.fromkeys(
            ("inclination", "polarization", "coa_phase", "spin1", "spin2"), 0.0
        )
        fixed |= {"sky_frame": "lal"}
        if given.get("q"):
            fixed["mass_ratio"] = min(float(given["q"]), 1 / float(given["q"]))
        converted.append(fixed | {name: float(given[name]) for name in wanted & given.keys()})
    return list(enumerate(converted, start=1))


def _as_fields(row: dict[str, Any], place: str, wanted: Sequence[str] = ()) -> dict[str, Any]:
    """A row with only the `wanted` fields, or else those of an `Injection` and its SNR."""
    if "coa_phase" in row:  # that of the orbit
        row.setdefault("phase", 2 * row["coa_phase"] % (2 * math.pi))
    if "mass1" in row and "mass2" in row:
        lighter, heavier = sorted((row["mass1"], row["mass2"]))
        if not lighter > 0:
            raise InputError(f"{place}: mass1 and mass2 must be positive, not {lighter:g}.")
        row |= {"chirp_mass": inspiral.chirp_mass_of(heavier, lighter), "mass_ratio": lighter / heavier}
        if row["mass1"] < row["mass2"]:
            row["spin1"], row["spin2"] = row.get("spin2", 0.0), row.get("spin1", 0.0)
    for choices in (("chirp_mass",), ("merger_time",), ("distance", "snr"))[: 2 if wanted else 3]:
        if not any(name in row for name in choices):
            raise InputError(f"{place} has no {' or '.join(choices)}. Give one for each signal.")
    return {name: value for name, value in row.items() if name in (wanted or COLUMNS)}


def _text_rows(
    text: str, path: Path, wanted: Sequence[str] = (), layout: tuple[int, str, list[str]] | None = None
) -> list[tuple[int, dict[str, Any]]]:
    refuse_spreadsheet_errors(text, path)
    if markup := markup_of(text):
        raise InputError(f"{path} is {markup}. Give a CSV table, PyCBC's HDF5 or a sim_inspiral table.")
    lines = text.split("\n")
    top, separator, header = layout or _find_header(lines, path)
    rows = [
        (line_number, cells)
        for line_number, line in enumerate(lines[top + 1 :], start=top + 2)
        if not line.lstrip().startswith("#") and (cells := split_cells(line, separator))
    ]
    if rows and is_units_row(rows[0][1]):
        units = rows.pop(0)[1] + [""] * len(header)
        header = [f"{name} ({unit.strip('[]()-')})" for name, unit in zip(header, units, strict=False)]
    for line_number, cells in rows:
        if any(cells[len(header) :]) or (separator == " " and len(cells) < len(header)):
            raise InputError(
                f"{path}, line {line_number} has {'more' if len(cells) > len(header) else 'fewer'} cells "
                "than the header. Write numbers as 1234.5, with no comma, and one in each column."
            )
    columns, marks = _columns(header, [cells for _, cells in rows], path, wanted), Marks()
    read = [(at, _row(columns, cells, marks, f"{path}, line {at}")) for at, cells in rows]
    marks.require_clear()
    return read


def _find_header(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    """The index, separator and cells of the line that names most columns, even after `savetxt`'s #."""
    candidates = [
        (index, separator, cells)
        for index, line in enumerate(lines[:200])
        for separator in SEPARATORS
        if (cells := _header_cells(re.sub(r"^ *#+ *", "", line), separator))
    ]
    if not candidates:
        raise InputError(
            f"{path} is empty. Give a header such as chirp_mass,merger_time,snr and a row for each signal."
        )

    def known(candidate: tuple[int, str, list[str]]) -> tuple[bool, int, bool]:
        count = sum(_name_and_unit(cell)[0] in _KNOWN for cell in candidate[2])
        is_live = not lines[candidate[0]].lstrip().startswith("#")
        return is_live and count > 1, count, is_live

    best = max(candidates, key=known)
    if not known(best)[1]:
        raise InputError(
            f"{path} has no header that names its columns. Add one such as chirp_mass,merger_time,snr."
        )
    return best


def _header_cells(line: str, separator: str) -> list[str]:
    return split_cells(re.sub(r" +(?=[(\[])", "", line), separator)


def _name_and_unit(cell: str) -> tuple[str, str]:
    """The column and the unit that a header's cell names, as in `Dec [deg]` or `distance_gpc`."""
    name, _, unit = re.sub(r"\s*[(\[/]\s*", "(", cell.lower().strip()).partition("(")
    name, unit = (re.sub(r"[\s-]+", "_", word.strip(")] ")) for word in (name, unit))
    stem, _, suffix = name.rpartition("_")
    if not unit and suffix in _SCALES.get(_OTHER_NAMES.get(stem, stem), {}):
        name, unit = stem, suffix
    return _OTHER_NAMES.get(name, name), unit


def _columns(
    header: list[str], rows: list[list[str]], path: Path, wanted: Sequence[str]
) -> dict[int, tuple[str, float]]:
    """The name and the scale of each column that is used. Unknown numbers may be a misspelt column."""
    columns: dict[int, tuple[str, float]] = {}
    for index, (name, unit) in enumerate(map(_name_and_unit, header)):
        if name in (wanted or _KNOWN):
            scales = _SCALES.get(name, {unit: 1.0})
            if unit and unit not in scales:
                raise InputError(f"{path} gives its {name} in {unit!r}. Use {' or '.join(scales)}.")
            if name in dict(columns.values()):
                raise InputError(f"{path} has the column {name} twice. Remove one.")
            columns[index] = name, scales.get(unit, 1.0)
        elif not wanted and name not in _LABELS and not name.startswith("snr_"):
            cells = [cell for row in rows for cell in row[index : index + 1] if cell]
            numeric = 2 * sum(number(cell) is not None for cell in cells) > len(cells)
            close = difflib.get_close_matches(
                name, COLUMNS if numeric else _TEXT_COLUMNS, 1, 0.6 if numeric else 0.8
            )
            if numeric or close:
                remedy = f"Did you mean {close[0]}?" if close else f"Use these: {', '.join(COLUMNS)}."
                raise InputError(f"{path} has the unknown column {name[:40]!r}. {remedy}")
            logger.info("The column %r of %s holds words, and is passed over.", name[:40], path)
    return columns


def _row(columns: dict[int, tuple[str, float]], cells: list[str], marks: Marks, place: str) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for index, cell in enumerate(cells):
        if index not in columns or not cell:
            continue
        name, scale = columns[index]
        if name in _TEXT_COLUMNS:
            row[name] = cell.lower().rstrip(".")
            continue
        if (value := number(cell)) is None:
            raise InputError(f"{place}: the {name} {cell[:40]!r} is not a number such as 1234.5.")
        marks.note(cell, f"{place}, column {name}")
        row[name] = value * scale
        if scale == 1 and abs(value) > _ANGLES.get(name, math.inf) + 0.01:
            raise InputError(
                f"{place}: the {name} {cell} is too large for radians. If it is in degrees, head its column "
                f"'{name} (deg)', and the other angles likewise."
            )
    return row
