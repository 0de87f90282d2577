"""Read the arrays in NumPy's and MATLAB's files, as named columns."""

import zipfile
import zlib
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from chirptrack.errors import InputError
from chirptrack.io.formats.hdf5_file import open_hdf5

ARRAY_SUFFIXES = (".npy", ".npz", ".mat")
_MOST_COLUMNS = 64


def is_array_file(path: Path) -> bool:
    """Whether a file is named as NumPy and MATLAB name theirs."""
    return path.suffix.lower() in ARRAY_SUFFIXES


def read_columns(path: Path) -> list[tuple[str, np.ndarray]]:
    """The name and the values of each column of numbers. Those of a matrix or a `.npy` have no name."""
    columns = []
    for name, values in _arrays(path).items():
        if values.dtype.names:
            columns += [(field, values[field]) for field in values.dtype.names]
        elif (values := np.squeeze(values)).ndim == 2 and min(values.shape) <= _MOST_COLUMNS:
            columns += [("", column) for column in (values if len(values) < values.shape[1] else values.T)]
        else:
            columns.append((name, values))
    columns = [(name, values) for name, values in columns if values.size > 1 and values.dtype.kind in "fiuc"]
    if not columns:
        raise InputError(f"{path} holds no array of numbers. Save a plain array, not a struct or an object.")
    return columns


def _arrays(path: Path) -> dict[str, Any]:
    if h5py.is_hdf5(path):  # as MATLAB's are from version 7.3
        with open_hdf5(path) as file:
            return {name: item[()] for name, item in file.items() if isinstance(item, h5py.Dataset)}
    try:
        if path.suffix.lower() == ".mat":
            return _matlab_arrays(path)
        held = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(held, np.ndarray):
            return {"": held}
        with held:
            return {name: value for name, value in held.items() if isinstance(value, np.ndarray)}
    except (ValueError, EOFError, OSError, IndexError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path} is truncated, holds Python objects, or is not the NumPy or MATLAB file that its name "
            "says. Save it again as plain arrays."
        ) from error


def _matlab_arrays(path: Path) -> dict[str, Any]:
    from scipy.io.matlab import MatReadError, loadmat

    try:
        return {name: value for name, value in loadmat(path).items() if isinstance(value, np.ndarray)}
    except MatReadError as error:
        raise ValueError(error) from error
