"""Decode users' text files, and read tables of numbers from them."""

import codecs
import gzip
import os
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from chirptrack.errors import InputError
from chirptrack.io.formats.cells import plain_text
from chirptrack.io.formats.text_table import column_names, parse_table

MAX_TEXT_BYTES = 64 * 2**20

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|VALUE!|DIV/0!|REF!|NUM!|NULL!|NAME\?)")
_ROW_NUMBER_NAME = re.compile(r"|index|unnamed: 0|row|sample|[in]", re.IGNORECASE)
_SIGNATURES = {
    b"\x89HDF": "HDF5",
    b"IGWD\0": "a frame file",
    b"\x93NUMPY": "a NumPy array",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"MATLAB 7.3 MAT": "a MATLAB file",
    b"RIFF": "WAV audio",
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"PAR1": "a Parquet table",
    b"%PDF": "a PDF document",
}


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of numbers, and the lines of text (comments, titles, column names) above them."""

    values: np.ndarray
    header: list[str]
    names: tuple[str, ...] = ()
    """The columns' names as they are written."""

    @property
    def column_names(self) -> list[str]:
        """The lower-case names of the columns, or none unless the header has one for each."""
        return [name.lower() for name in self.names or column_names(self.header, self.values.shape[1])]

    def without_index(self) -> "Table":
        """The table without a first column that its header shows to number the rows, as pandas writes."""
        if len(self.names) > 1 and is_row_numbers(self.names[0], self.values[:, 0]):
            return Table(self.values[:, 1:], self.header, self.names[1:])
        return self


def is_row_numbers(name: str, values: np.ndarray) -> bool:
    """Whether a column has the name of an index, or none, and counts upwards far below any GPS time."""
    if not _ROW_NUMBER_NAME.fullmatch(name) or values.ndim != 1 or values.dtype.kind == "c":
        return False
    steps = np.diff(values)
    return bool(
        0 <= values[0] < 1e8 and np.all(values == np.round(values)) and (not len(steps) or steps.min() == 1)
    )


def split_choice(spec: str | Path) -> tuple[Path, str]:
    """A file and the part of it that `FILE:PART` picks. A name that exists is never split."""
    whole = Path(spec).expanduser()
    file, _, part = str(whole).rpartition(":")
    while file and not os.path.exists(whole):
        if os.path.isfile(file):
            return Path(file), part
        file, _, more = file.rpartition(":")
        part = f"{more}:{part}"
    return whole, ""


def binary_format(path: str | Path) -> str | None:
    """What a file is in words, if it begins as one of the usual binary formats does."""
    start = _read_bytes(path, 16)
    return next((name for mark, name in _SIGNATURES.items() if start.startswith(mark)), None)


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
        kind = binary_format(path) if os.path.isfile(path) else None
        raise InputError(
            f"{path} is not a text file{f', but {kind}' if kind else ''}. "
            "Check the name, or save it as plain text or CSV."
        )
    return text


def peek_text(path: str | Path) -> str:
    """The first few thousand characters of a file, for telling its format."""
    return _decode(_read_bytes(path, 8192))


def read_table(path: str | Path, *, max_bytes: int = MAX_TEXT_BYTES, gaps: bool = False) -> Table:
    """A table of numbers, separated by spaces, tabs, commas or semicolons. It may have no rows.

    Text above the first row is the header, and columns of words are left out. An empty cell is NaN if
    there may be `gaps`. Anything else but numbers and comments is refused.
    """
    text = plain_text(read_text(path, max_bytes=max_bytes))
    if markup := markup_of(text):
        raise InputError(f"{path} is {markup}, not a table. Save its numbers as columns of plain text.")
    if gaps and "#N/A" in text:
        text = text.replace("#N/A", "NaN")
    refuse_spreadsheet_errors(text, path)
    values, header, names = parse_table(text, path, gaps)
    return Table(values, header, tuple(names))


def markup_of(text: str) -> str | None:
    """JSON, XML or a web page, if the text begins as one does."""
    start = re.sub(r"(?m)^\s*(//|```).*", "", text[:2000]).lstrip().lower()
    if re.match(r"<(!doctype )?html", start):
        return "a web page"
    return (
        "XML"
        if re.match(r"<[?!]|<ligo_lw", start)
        else "JSON"
        if re.match(r'{\s*["}]|\[\s*[\[{]', start)
        else None
    )


def refuse_spreadsheet_errors(text: str, path: str | Path) -> None:
    """A cell such as #N/A would pass for a comment, and its row would vanish."""
    if error := _SPREADSHEET_ERROR.search(text):
        line = text.count("\n", 0, error.start()) + 1
        raise InputError(f"{path}, line {line}: {error[0]} is a spreadsheet's error. Correct or remove it.")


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
