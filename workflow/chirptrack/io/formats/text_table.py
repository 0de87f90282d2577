"""Find the header, the rows and the columns of numbers in the text of a table."""

import logging
import math
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from chirptrack.errors import InputError
from chirptrack.io.formats.cells import (
    MISSING,
    ROW_OVER_TITLE,
    Marks,
    best_separator,
    is_units_row,
    number,
    split_cells,
)

logger = logging.getLogger(__name__)

_MAX_HEADER_LINES = 10_000
_SAMPLED_ROWS = 100
_EMPTY_CELLS = 3  # fewer blank lines in a row than this are only spacing
_COMMENT = re.compile(r"[#%].*")
_STARTS_AS_NUMBER = re.compile(r"[-+]?[.,]?\d\S*$")


@dataclass(frozen=True)
class _Layout:
    """The line at which the rows begin, counted from zero, and which of their cells are numbers."""

    first: int
    separator: str
    width: int
    numeric: list[int]


def parse_table(text: str, path: str | Path, gaps: bool) -> tuple[np.ndarray, list[str], list[str]]:
    """The columns of numbers, the lines above them, and the columns' names if the header has them."""
    top = list(islice(_lines(text), _MAX_HEADER_LINES))
    layout = _find_layout(top, path)
    above = top[: layout.first] if layout else top
    header = [line.strip(" ") for line in above if line.strip('#%,;" \t')]
    if layout is None:
        return np.empty((0, 0)), header, []
    values, kept = _read_quickly(text, layout, gaps) or _read_forgivingly(text, layout, path, gaps)
    names = column_names(header, layout.width)
    return values, header, [names[index] for index in kept] if names else column_names(header, len(kept))


def column_names(header: list[str], width: int) -> list[str]:
    """The names in the last line of a header, or none unless it has one for each column."""
    line = header[-1].lstrip("#% ") if header else ""
    for separator in (r"\t", ";", ",", r"\s+(?![\s(\[])"):
        cells = [name.strip(" \t\"'") for name in re.split(separator, line)]
        # pandas leaves the name of its index empty; a spreadsheet pads the line with empty cells.
        for names in (cells, [name for name in cells if name]):
            if line and len(names) == width:
                above = column_names(header[:-1], width) if is_units_row(names) else []
                return [f"{name} ({unit})" for name, unit in zip(above, names, strict=False)] or names
    return []


def _lines(text: str) -> Iterator[str]:
    """Split a megabyte at a time, since a list of every line of long strain would take gigabytes."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**20)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def _find_layout(top: list[str], path: str | Path) -> _Layout | None:
    lines = {index: line for index, whole in enumerate(top) if (line := _COMMENT.sub("", whole)).strip()}
    with_digits = list(
        islice((index for index in lines if re.search(r"\d|nan", lines[index])), _SAMPLED_ROWS)
    )
    empty = [index for index in lines if lines[index] == '""']
    if not with_digits or (empty and with_digits == [0]):  # a long gap may come first
        return _Layout(empty[0], " ", 1, [0]) if empty else None
    separator = best_separator([lines[index] for index in with_digits])
    rows = {
        index: cells
        for index, line in lines.items()
        if index <= with_digits[-1] and (cells := split_cells(line, separator) or [""] * (line == '""'))
    }
    first = _first_row(rows, path, from_pandas=separator != " " or top[0] == "0")
    if first is None:
        return None
    sample = [cells for index, cells in rows.items() if index >= first]
    width = max(Counter(map(len, sample)).most_common(1)[0][0], len(sample[0]))
    numeric = [
        column
        for column in range(width)
        if sum(_kind(cells[column]) for cells in sample if column < len(cells)) >= 0
    ]
    if separator == " " and len(set(map(len, sample))) > 1:  # a number in a remark is no column
        numeric = [column for at, column in enumerate(numeric) if column == numeric[0] + at]
    return _Layout(first, separator, width, numeric) if numeric else None


def _kind(cell: str) -> int:
    """1 for a number, even a mistyped one, 0 for an empty cell, and -1 for words."""
    if cell.lower() in MISSING:
        return 0
    return 1 if number(cell) is not None or (_STARTS_AS_NUMBER.match(cell) and not _is_date(cell)) else -1


def _is_date(cell: str) -> bool:
    return bool(re.match(r"\d+[-/:]\d+[-/:]\d", cell))


def _first_row(rows: dict[int, list[str]], path: str | Path, from_pandas: bool) -> int | None:
    """The first row that is mostly numbers, or that has them where most rows do.

    A spoilt row above it counts too, so that it is reported and not taken for a title.
    """
    shapes = {index: _shape(cells) for index, cells in rows.items()}
    counts: Counter[tuple[frozenset[int], bool]] = Counter()
    for places, has_words in reversed(shapes.values()):
        counts[places, has_words] += bool(places) * (1 if has_words else ROW_OVER_TITLE)
    usual, indices = counts.most_common(1)[0][0], list(rows)
    if not usual[0]:
        return None
    at = next(
        at
        for at, (index, (places, has_words)) in enumerate(shapes.items())
        if (places, has_words) == usual
        or (len(usual[0]) > 1 and usual[0] <= places)
        or (0 in places and sum(map(_kind, rows[index])) > 0)
    )
    while at and _is_spoilt_row(rows[indices[at - 1]], rows[indices[at]]):
        at -= 1
    if from_pandas and at == 0 and len(indices) > 1 and _numbers_columns(rows[indices[0]], rows[indices[1]]):
        logger.info("The first line of %s numbers its columns, as pandas does, and is no row.", path)
        at = 1
    return indices[at]


def _shape(cells: list[str]) -> tuple[frozenset[int], bool]:
    """Where a row has numbers, and whether it has words."""
    kinds = list(map(_kind, cells))
    return frozenset(at for at, kind in enumerate(kinds) if kind > 0), -1 in kinds


def _is_spoilt_row(cells: list[str], below: list[str]) -> bool:
    """Whether a line is like the row below it, but for an empty cell or a word."""
    if len(cells) == len(below) and min(map(_kind, cells)) >= 0:
        return True
    words = [word for cell in cells for word in cell.split() or [""]]
    if len(below) == 1:  # a title such as "Version 1.2" has a capital
        words = [word for word in words if "." in word and not words[0].istitle()][:1]
    if len(words) - len(below) not in (0, 1):
        return False
    pairs = zip(map(number, words[-len(below) :]), map(number, below), strict=True)
    alike = [bool(one and other and 1e-3 < abs(one / other) < 1e3) for one, other in pairs]
    return all(alike[len(alike) > 1 :])


def _numbers_columns(cells: list[str], below: list[str]) -> bool:
    """Whether a row is the 0,1,... that pandas gives columns without names."""
    names = cells[not cells[0] :]
    counts_on = all(cell.isdigit() and len(cell) < 7 for cell in below)
    return bool(names) and names == [str(at) for at in range(len(names))] and not (cells[0] and counts_on)


def _read_quickly(text: str, layout: _Layout, gaps: bool) -> tuple[np.ndarray, list[int]] | None:
    """NumPy reads a regular table many times faster than the forgiving parser."""
    if not (gaps and layout.width == 1 and "\n" * (_EMPTY_CELLS + 1) in text):
        with suppress(ValueError):
            delimiter = None if layout.separator == " " else layout.separator
            values = np.loadtxt(_lines(text), delimiter=delimiter, skiprows=layout.first, ndmin=2)
            return values, list(range(values.shape[1]))
    return None


def _rows(text: str, layout: _Layout, path: str | Path, gaps: bool) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and cells. A lone empty cell is "" from pandas, and nothing from Excel."""
    needed, blank = layout.numeric[-1] + 1, 0
    for line_number, whole in enumerate(islice(_lines(text), layout.first, None), start=layout.first + 1):
        line = _COMMENT.sub("", whole)
        cells = split_cells(line, layout.separator) or [""] * (layout.width == 1 and line == '""')
        if not cells:
            blank += not whole
            continue
        if gaps and layout.width == 1 and blank >= _EMPTY_CELLS:
            logger.warning("%s: the %d blank lines before line %d are a gap.", path, blank, line_number)
            yield from [(line_number, [""])] * blank
        blank = 0
        if gaps and layout.separator == " " and len(cells) == layout.width - 1 and line.endswith(" "):
            cells.append("")
        if len(cells) != layout.width:
            cells = split_cells(line, best_separator([line]))
            if len(cells) < needed or (
                needed == layout.width and any(_kind(c) > 0 for c in cells[needed:][:1])
            ):
                if bad := next((cell for cell in cells[:needed] if _kind(cell) < 0), None):
                    raise _not_a_number(path, line_number, bad)
                raise InputError(
                    f"{path}, line {line_number}: {len(cells)} columns, where the table has {layout.width}. "
                    "Correct the row; if it is the last, the file may be truncated."
                )
        yield line_number, cells


def _read_forgivingly(
    text: str, layout: _Layout, path: str | Path, gaps: bool
) -> tuple[np.ndarray, list[int]]:
    """The table's values and the columns that they come from. A column with no number is left out."""
    values, marks = array("d"), Marks()
    faults: dict[int, tuple[int, str]] = {}
    filled: set[int] = set()
    for line_number, cells in _rows(text, layout, path, gaps):
        for column in layout.numeric:
            value = number(cell := cells[column])
            if value is not None:
                filled.add(column)
                if len(cell) <= 8 or "," in cell:
                    marks.note(cell, f"{path}, line {line_number}")
            elif cell.lower() in MISSING:
                if not gaps:
                    faults.setdefault(column, (line_number, cell))
            elif (
                column not in filled and line_number > layout.first + 1 and _kind(cell) < 0
            ):  # a late remark?
                faults.setdefault(column, (line_number, cell))
            else:
                raise _not_a_number(path, line_number, cell)
            values.append(math.nan if value is None else value)
    marks.require_clear()
    if spoilt := filled & faults.keys():
        raise _not_a_number(path, *min(faults[column] for column in spoilt))
    if words := [str(column + 1) for column in range(layout.width) if column not in layout.numeric]:
        logger.info("Column %s of %s holds words, and is passed over.", ", ".join(words), path)
    table = np.reshape(values, (-1, len(layout.numeric)))
    return table[:, np.isin(layout.numeric, list(filled))], sorted(filled)


def _not_a_number(path: str | Path, line: int, cell: str) -> InputError:
    fault = f"{cell[:40]!r} is not a number" if cell else "a cell is empty"
    return InputError(f"{path}, line {line}: {fault}. Correct it, or start the line with # to skip it.")
