"""Strain as text, with or without GWOSC's header."""

import re
from pathlib import Path

import numpy as np

from chirptrack.errors import InputError
from chirptrack.io.blocks import Block
from chirptrack.io.formats.column_strain import column_blocks
from chirptrack.io.labels import Labels
from chirptrack.io.text import Table, peek_text, read_table

MAX_TEXT_STRAIN_BYTES = 512 * 2**20
"""Enough for GWOSC's 4096 s files at 4096 Hz."""

_COMPLEX = re.compile(r"^[^#%\n]*\d ?[-+] ?[\d.]+(e[-+]?\d+)?[ij]\)?$", re.MULTILINE)


def text_blocks(path: Path, labels: Labels) -> list[Block]:
    """Index a text file. Empty cells, and rows missing from a time column, are gaps."""
    if _COMPLEX.search(peek_text(path)):
        raise InputError(f"{path} holds complex data, not strain. Give a real-valued time series.")
    table = _read(path)
    if len(table.values) < 2 or not table.values.size:
        raise InputError(
            f"{path} holds no column of strain. Give a frame, an HDF5 file, or one sample a line."
        )
    return column_blocks(
        path, _columns(table), lambda: _columns(_read(path)), labels, "\n".join(table.header)
    )


def _read(path: Path) -> Table:
    return read_table(path, max_bytes=MAX_TEXT_STRAIN_BYTES, gaps=True)


def _columns(table: Table) -> list[tuple[str, np.ndarray]]:
    return list(zip(table.names or [""] * table.values.shape[1], table.values.T, strict=True))
