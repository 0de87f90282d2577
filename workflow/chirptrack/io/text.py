"""Decode users' text files, and read tables of numbers from them."""

import codecs
import gzip
import os
import re
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from chirptrack.errors import InputError

MAX_TEXT_BYTES = 64 * 2**20

_MAX_HEADER_LINES = 10_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(r"[#%].*")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|VALUE!|DIV/0!|REF!|NUM!|NULL!|NAME\?)")
_STARTS_AS_NUMBER = re.compile(r"[-+]?[.,]?\d")
_GROUPED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u200b": None, "\ufeff": None})
_FORTRAN_EXPONENT = str.maketrans("dD", "ee")


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of numbers, and the lines of text (comments, titles, column names) above them."""

    values: np.ndarray
    header: list[str]

    @property
    def column_names(self) -> list[str]:
        """The lower-case names in the last header line, or none unless it has one for each column."""
        line = self.header[-1].lstrip("#% ").lower() if self.header else ""
        for separator in (r"\t", ";", ",", r"\s+(?![\s(\[])"):
            cells = [name.strip(" \t\"'") for name in re.split(separator, line)]
            # pandas leaves the name of its index empty; a spreadsheet pads the line with empty cells.
            for names in ([name for name in cells if name], cells):
                if len(names) == self.values.shape[1]:
                    return names
        return []


def read_text(path: str | Path, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """A file's text with Unix line ends, whether it is UTF-8, UTF-16, Windows-1252 or gzipped."""
    too_large = os.path.isfile(path) and os.path.getsize(path) > max_bytes
    raw = b"" if too_large else _read_bytes(path, max_bytes + 1)
    if too_large or len(raw) > max_bytes:
        raise InputError(
            f"{path} holds more than {max_bytes / 2**20:g} MiB of text, which is the limit. Check that it "
            "is the right file; split long strain into several files, or save it as HDF5."
        )
    text = _decode(raw)
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Check the name, or save it as plain text.")
    return text


def peek_text(path: str | Path) -> str:
    """The first few thousand characters of a file, for telling its format."""
    return _decode(_read_bytes(path, 8192))


def read_table(path: str | Path, *, max_bytes: int = MAX_TEXT_BYTES) -> Table:
    """A table of numbers, separated by spaces, tabs, commas or semicolons. It may have no rows.

    Text above the first row is the header. Below it, anything but numbers and comments is refused.
    """
    text = read_text(path, max_bytes=max_bytes)
    refuse_spreadsheet_errors(text, path)
    header: list[str] = []
    above = ""
    for first, line in enumerate(_lines(text)):
        if _starts_table(line):
            if _is_spoilt_row(above, line):
                raise _not_a_number(path, first, _cells(above)[0])
            try:
                # NumPy reads a regular table many times faster than the forgiving parser.
                delimiter = "," if "," in _COMMENT.sub("", line) else None
                return Table(np.loadtxt(_lines(text), delimiter=delimiter, skiprows=first, ndmin=2), header)
            except ValueError:
                return Table(_parse_rows(path, text, first, len(_cells(line))), header)
        if _cells(line.lstrip("#% ")):
            header.append(line.strip())
        above = line
        if len(header) > _MAX_HEADER_LINES:
            break
    return Table(np.empty((0, 0)), header)


def refuse_spreadsheet_errors(text: str, path: str | Path) -> None:
    """A cell such as #N/A would pass for a comment, and its row would vanish."""
    if error := _SPREADSHEET_ERROR.search(text):
        line = text.count("\n", 0, error.start()) + 1
        raise InputError(f"{path}, line {line}: {error[0]} is a spreadsheet's error. Correct or remove it.")


def _lines(text: str) -> Iterator[str]:
    """Split a megabyte at a time, since a list of every line of long strain would take gigabytes."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**20)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def _read_bytes(path: str | Path, count: int) -> bytes:
    try:
        with open(path, "rb") as file:
            return (gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file).read(count)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is a truncated or damaged gzip file. Copy or download it again.") from error
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check its name and permissions.") from error


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:2].count(0) == 1 and raw[2:4].count(0) == 1:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    if encoding:
        text = raw.decode(encoding, errors="replace")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _cells(line: str) -> list[str]:
    """Split a row. A comma is a decimal mark where something else separates the cells."""
    line = _COMMENT.sub("", line.translate(_TYPOGRAPHY)).strip().strip(",; \t")
    if ";" in line:
        cells = line.split(";")
    elif re.search(r"\",|,\"", line):
        cells = re.findall(r'"[^"]*"|[^,]+', line)
    elif re.search(r"[^,\s]\s+[^,\s]", line) and not re.search(r",\s|\s,", line):
        cells = line.split()
    else:
        cells = line.split(",")
    cells = [cell.strip(" \t\"'") for cell in cells]
    return cells if any(cells) else []


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".").translate(_FORTRAN_EXPONENT))
    except ValueError:
        return None


def _starts_table(line: str) -> bool:
    """Whether a line is data. A mistyped first row counts, so that it is reported and not skipped."""
    cells = _cells(line)
    numeric = [_number(cell) is not None or bool(_STARTS_AS_NUMBER.match(cell)) for cell in cells]
    if len(cells) == 1 and " " in cells[0]:
        return False
    return bool(cells) and numeric[0] and 2 * sum(numeric) > len(cells)


def _is_spoilt_row(line: str, first_row: str) -> bool:
    """Whether the line above a table is its true first row: past its first cell, it is like the next."""
    cells, below = _cells(line)[1:], _cells(first_row)[1:]
    if not below or len(cells) not in (len(below), len(below) + 1):
        return False
    pairs = zip(map(_number, cells[-len(below) :]), map(_number, below), strict=True)
    return all(one and other and 1e-3 < abs(one / other) < 1e3 for one, other in pairs)


def _not_a_number(path: str | Path, line: int, cell: str) -> InputError:
    return InputError(
        f"{path}, line {line}: {cell[:40]!r} is not a number. "
        "Correct it, remove its column, or start the line with # to skip it."
    )


def _parse_rows(path: str | Path, text: str, first: int, width: int) -> np.ndarray:
    values = array("d")
    ambiguous, has_decimal_comma = "", False
    for number, line in enumerate(islice(_lines(text), first, None), start=first + 1):
        cells = _cells(line)
        for cell in cells:
            value = _number(cell)
            if value is None:
                raise _not_a_number(path, number, cell)
            values.append(value)
            if _GROUPED_THOUSANDS.fullmatch(cell):
                ambiguous = ambiguous or f"line {number}: the comma in {cell!r}"
            elif "," in cell:
                has_decimal_comma = True
        if cells and len(cells) != width:
            raise InputError(
                f"{path}, line {number}: {len(cells)} columns, where line {first + 1} has {width}. "
                "Correct the row; if it is the last, the file may be truncated."
            )
    if ambiguous and not has_decimal_comma:
        raise InputError(f"{path}, {ambiguous} may mark decimals or thousands. Write numbers as 1234.5.")
    return np.reshape(values, (-1, width))
