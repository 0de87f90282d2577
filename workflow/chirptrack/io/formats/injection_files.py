"""The rows of PyCBC's HDF5 injection sets and of LIGO_LW `sim_inspiral` tables, under their own names."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from chirptrack.errors import InputError
from chirptrack.io.formats.hdf5_file import as_text, open_hdf5
from chirptrack.io.formats.ligolw_file import ligolw_tables


def pycbc_injections(path: Path) -> list[dict[str, Any]]:
    """Each parameter is a dataset, or an attribute if all share it. Importing PyCBC would take seconds."""
    with open_hdf5(path) as file:
        columns = {name: item[()] for name, item in file.items() if isinstance(item, h5py.Dataset)}
        shared = {as_text(name): file.attrs[as_text(name)] for name in file.attrs.get("static_args", ())}
        kind = as_text(file.attrs.get("injtype", "cbc"))
    if kind != "cbc" or "tc" not in columns | shared or len({np.size(each) for each in columns.values()}) > 1:
        raise InputError(f"{path} is HDF5, but not a set of binaries as pycbc_create_injections writes one.")
    rows = zip(*map(np.atleast_1d, columns.values()), strict=True) if columns else [()]
    return [shared | dict(zip(columns, row, strict=True)) for row in rows]


def sim_inspiral_injections(text: str, path: Path) -> list[dict[str, Any]]:
    """The table's rows, with the two parts of the merger time joined."""
    (rows,) = ligolw_tables(text, path, "sim_inspiral")
    if not rows:
        raise InputError(f"{path} is XML, but has no rows of a sim_inspiral table. Check the file's name.")
    for row in rows:
        if row.get("geocent_end_time") is not None:
            row["geocent_end_time"] += 1e-9 * (row.get("geocent_end_time_ns") or 0)
    return rows
