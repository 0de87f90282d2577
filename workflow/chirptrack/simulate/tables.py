"""Read a user's table of signals to inject."""

import csv
import difflib
from dataclasses import fields
from pathlib import Path
from typing import Any

from chirptrack.errors import InputError
from chirptrack.io.text import read_text, refuse_spreadsheet_errors
from chirptrack.simulate.injections import Injection

COLUMNS = (*(field.name for field in fields(Injection)), "snr")
_TEXT_COLUMNS = ("model", "orientation")


def read_injection_rows(path: Path) -> list[tuple[int, dict[str, Any]]]:
    """The line number and the filled cells of each row of a CSV file. Each detector's SNR is passed over."""
    text = read_text(path)
    refuse_spreadsheet_errors(text, path)
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(',; \t"') and not line.lstrip().startswith(("#", "sep="))
    ]
    if not lines:
        raise InputError(
            f"{path} is empty. Give a header such as chirp_mass,merger_time,snr and a row for each signal."
        )
    separator = max(",;\t", key=lines[0][1].count)
    names = [name.lower().replace(" ", "_") for name in _cells(lines[0][1], separator, path)]
    _check_names(names, path)
    return [
        (number, _row(names, _cells(line, separator, path), f"{path}, line {number}"))
        for number, line in lines[1:]
    ]


def _cells(line: str, separator: str, path: Path) -> list[str]:
    if separator == ";":  # where cells are split by semicolons, a comma marks decimals
        line = line.replace(",", ".")
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV table: {error}. Check the file's name.") from error
    return cells


def _check_names(names: list[str], path: Path) -> None:
    for name in filter(None, names):
        if name not in COLUMNS and not name.startswith("snr_"):
            close = difflib.get_close_matches(name, COLUMNS, 1)
            remedy = f"Did you mean {close[0]}?" if close else f"Use these: {', '.join(COLUMNS)}."
            raise InputError(f"{path} has the unknown column {name[:40]!r}. {remedy}")
        if names.count(name) > 1:
            raise InputError(f"{path} has the column {name} twice. Remove one.")


def _row(names: list[str], cells: list[str], place: str) -> dict[str, Any]:
    if any(cells[len(names) :]):
        raise InputError(f"{place} has more cells than the header. Write numbers as 1234.5, with no comma.")
    row: dict[str, Any] = {}
    for name, cell in zip(names, cells, strict=False):
        if cell and name in COLUMNS:
            try:
                row[name] = cell.lower() if name in _TEXT_COLUMNS else float(cell)
            except ValueError:
                raise InputError(
                    f"{place}: the {name} {cell[:40]!r} is not a number such as 1234.5."
                ) from None
    for choices in (("chirp_mass",), ("merger_time",), ("distance", "snr")):
        if not any(name in row for name in choices):
            raise InputError(f"{place} has no {' or '.join(choices)}. Give one for each signal.")
    return row
