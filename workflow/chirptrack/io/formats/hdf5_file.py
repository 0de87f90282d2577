"""Open HDF5 files for reading, however they are locked, with errors that a user can act on."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from chirptrack.errors import InputError

FORMAT_VERSION = 1


@contextmanager
def open_hdf5(path: str | Path) -> Iterator[h5py.File]:
    """Open a file read-only and without a lock. Refuse one that a newer chirptrack wrote."""
    try:
        with _open(path) as file:
            _require_known_format(file, path)
            yield file
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"cannot open {path}. Check its name and permissions.") from error
    except OSError as error:
        raise InputError(
            f"{path} is truncated, damaged or not HDF5. Copy or download it again. HDF5 says: {error}"
        ) from error


def as_text(value: object) -> str:
    """An HDF5 string, which h5py returns as bytes or as text."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _open(path: str | Path) -> h5py.File:
    try:
        return h5py.File(path, "r", locking=False)
    except OSError:
        # HDF5 insists on the same locking as any handle that this process already holds.
        return h5py.File(path, "r")


def _require_known_format(file: h5py.File, path: str | Path) -> None:
    if "chirptrack_version" in file.attrs and file.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(
            f"{path} is in format {file.attrs['format_version']}, from chirptrack "
            f"{as_text(file.attrs['chirptrack_version'])}. This version reads formats up to "
            f"{FORMAT_VERSION}: upgrade chirptrack."
        )
