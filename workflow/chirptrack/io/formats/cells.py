"""Split the lines of a user's table into cells, and read numbers as people and spreadsheets write them."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from chirptrack.errors import InputError

SEPARATORS = (";", "\t", ",", " ")
"""In order of preference. A space stands for any run of white space."""
MISSING = frozenset(("", "na", "n/a", "<na>", "null", "none"))
ROW_OVER_TITLE = 5
"""How much more a line without words says about a table's shape than one that may be a title."""

_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u200b": None, "\ufeff": None})
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_FORTRAN_EXPONENT = str.maketrans("dD", "ee")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[,. '])\d{3}(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d*)?")
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_UNIT = re.compile(
    r"|-|\[.*\]|\(.*\)|1/.*|(gps )?s(ec(onds?)?)?|.*hz.*|[kmg]pc|m_?sun|rad(ians?)?|deg(rees?)?|°"
)


def plain_text(text: str) -> str:
    """Text without the typography and the code fence that it gains on its way through a page or a chat."""
    if not text.isascii():
        # A superscript must not pass for one more digit.
        text = unicodedata.normalize("NFKC", re.sub("[²³¹⁰⁴-⁹⁻]+", r"^\g<0>", text)).translate(_TYPOGRAPHY)
    return _CODE_FENCE.sub("", text) if "```" in text else text


def split_cells(line: str, separator: str) -> list[str]:
    """A line's cells, without their quotes. A line of nothing but separators has none."""
    if separator == " ":
        cells = re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip(" \t\"'") for cell in cells]
    return cells if any(cells) else []


def best_separator(lines: Sequence[str]) -> str:
    """The separator that, in most lines, leaves the most digits in cells that are numbers."""

    def digits(line: str, separator: str) -> int:
        return sum(
            sum(map(str.isdigit, cell)) for cell in split_cells(line, separator) if number(cell) is not None
        )

    votes: Counter[str] = Counter()
    for line in lines:
        vote = max((mark for mark in SEPARATORS if mark in f"{line} "), key=partial(digits, line))
        votes[vote] += 1 if re.search(r"[^\W\deEdD]", line) else ROW_OVER_TITLE
    best = max(SEPARATORS, key=votes.__getitem__)
    lined_up = best == "\t" and len({line.count("\t") for line in lines[-8:]}) > 1
    return " " if lined_up else best


def number(cell: str) -> float | None:
    """A cell's value, or None. A lone point or comma marks decimals; `Marks` says if that is in doubt."""
    try:
        return float(cell)
    except ValueError:
        grouped = _GROUPED.fullmatch(cell)
    if grouped and not _EITHER_MARK.fullmatch(cell):
        cell = cell.replace(grouped["mark"], "")
    with suppress(ValueError):
        return float(cell.replace(",", ".").translate(_FORTRAN_EXPONENT))
    return None


def is_units_row(cells: list[str]) -> bool:
    """Whether a row gives the units of the columns that are named above it."""
    return bool(cells) and all(_UNIT.fullmatch(cell.lower()) for cell in cells)


class Marks:
    """Tell from all of a table's numbers whether 1,250 and 1.250 can only be a little over one."""

    def __init__(self) -> None:
        self._doubtful: dict[str, str] = {}
        self._decimal_comma = False

    def note(self, cell: str, place: str) -> None:
        """Take note of a cell that is a number. `place` leads the message about it."""
        if either := _EITHER_MARK.fullmatch(cell):
            mark = "comma" if either[1] == "," else "point"
            self._doubtful.setdefault(mark, f"{place}: the {mark} in {cell!r}")
        elif cell.count(",") == 1 and cell.rfind(",") > cell.rfind("."):
            self._decimal_comma = True

    def require_clear(self) -> None:
        """Refuse a mark that is not the table's decimal mark and may be either."""
        if doubt := self._doubtful.get("point" if self._decimal_comma else "comma"):
            raise InputError(f"{doubt} may mark decimals or thousands. Write numbers as 1234.5.")
