"""Template banks from PyCBC's `pycbc_geom_nonspinbank` (arXiv:2309.15808, App. C)."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from chirptrack.errors import InputError
from chirptrack.forecast import bank_launcher
from chirptrack.physics.noise import NoiseCurve

_PROGRAM = "pycbc_geom_nonspinbank"


@dataclass(frozen=True, eq=False)
class Bank:
    """A bank's lattice and, if they were placed, its templates as rows of two component masses.

    The paper counts the points in the lattice, some of which match no real binary.
    """

    lattice_points: int
    masses: np.ndarray | None
    one_in: int = 1

    @property
    def templates(self) -> int | None:
        """The size of the whole bank, which is an estimate if only a sample was placed."""
        return None if self.masses is None else self.one_in * len(self.masses)


def make_bank(
    noise: NoiseCurve | str,
    band: tuple[float, float],
    component_masses: tuple[float, float],
    *,
    minimal_match: float = 0.97,
    pn_order: str = "onePN",
    frequency_step: float = 0.001,
    seed: int = 1,
    whole_bank: bool = False,
    sample: int = 0,
) -> Bank:
    """Run PyCBC's placement for a noise curve, or for the name of one of PyCBC's noise models.

    It stops at the lattice, unless asked for the whole bank or for the templates of about
    `sample` points, spread evenly through the lattice.
    """
    points = np.inf if whole_bank else sample
    options = {
        "pn-order": pn_order,
        "f0": band[0],
        "f-low": band[0],
        "f-upper": band[1],
        "delta-f": frequency_step,
        "min-match": minimal_match,
        "random-seed": seed,
        "min-mass1": component_masses[0],
        "max-mass1": component_masses[1],
        "min-mass2": component_masses[0],
        "max-mass2": component_masses[1],
    }
    with tempfile.TemporaryDirectory(prefix="chirptrack-bank-") as name:
        output = Path(name) / "bank.hdf"
        options["output-file"] = output
        if isinstance(noise, str):
            options["psd-model"] = noise
        else:
            options["asd-file"] = _write_curve(noise, band, Path(name) / "asd.txt")
        lattice_points, one_in = _run([f"--{key}={value}" for key, value in options.items()], points)
        return Bank(lattice_points, _read_masses(output) if points else None, one_in)


def _write_curve(curve: NoiseCurve, band: tuple[float, float], path: Path) -> Path:
    curve.require_band(*band)
    rows = np.column_stack([curve.frequencies, curve.amplitudes])
    rows[0, 0] = min(rows[0, 0], band[0])  # PyCBC refuses a table that starts at 5.000000000000001 for 5 Hz
    np.savetxt(path, rows)
    return path


def _find_program() -> str:
    folders = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    program = shutil.which(_PROGRAM, path=folders)
    if program is None:
        raise InputError(f"{_PROGRAM} is neither beside {sys.executable} nor on the PATH. Install PyCBC.")
    return program


def _run(options: list[str], points: float) -> tuple[int, int]:
    launcher = [sys.executable, "-P", "-m", bank_launcher.__name__, str(points)]
    run = subprocess.run(
        [*launcher, _find_program(), "--verbose", *options],
        capture_output=True,
        text=True,
        env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    count = re.search(r"(\d+) points in the lattice", run.stdout)
    if run.returncode < 0:
        raise InputError(f"{_PROGRAM} was killed by signal {-run.returncode}. Give it more memory or time.")
    if run.returncode or count is None:
        last_line = (run.stderr.strip().splitlines() or ["no message"])[-1]
        raise InputError(f"{_PROGRAM} failed: {last_line[:300]}. Check its options: {' '.join(options)}")
    stride = re.search(r"placing one in (\d+)", run.stdout)
    return int(count[1]), int(stride[1]) if stride else 1


def _read_masses(path: Path) -> np.ndarray:
    import h5py

    with h5py.File(path) as bank:
        return np.column_stack([bank["mass1"][:], bank["mass2"][:]]).astype(float)
