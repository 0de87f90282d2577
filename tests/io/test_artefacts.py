import errno
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from chirptrack import __version__
from chirptrack.errors import InputError
from chirptrack.io import artefacts
from chirptrack.io.memory import ArraySource
from chirptrack.io.sources import open_strain
from chirptrack.io.strain import Strain
from numpy.testing import assert_array_equal

NOISE = np.random.default_rng(4).normal(0, 1e-21, 5000)
NOISE[1234:2345] = np.nan


def write(path, start=1e9, rate=100, injections=None):
    source = ArraySource(Strain("E2", start, rate, NOISE))
    artefacts.write_strain(path, source, injections=injections, settings={}, seed=1)
    return path


@pytest.mark.parametrize(("start", "rate"), [(1e9, 64), (2e9 + 0.3, 1000), (0, 100 / 3)])
def test_gwpy_and_our_reader_get_back_strain_that_was_written_in_pieces(tmp_path, monkeypatch, start, rate):
    from gwpy.timeseries import TimeSeries

    monkeypatch.setattr(artefacts, "_SAMPLES_PER_PIECE", 700)
    path = write(tmp_path / "a.hdf5", start, rate)
    series = TimeSeries.read(path, format="hdf5.gwosc")
    assert (series.t0.value, series.dt.value) == (start, 1 / rate)
    assert_array_equal(series.value, NOISE)
    before, after = open_strain([path])[0].read(0, 3e9)
    assert (before.detector, before.start) == ("E2", start)
    assert_array_equal(before.samples, NOISE[:1234])
    assert_array_equal(after.samples, NOISE[2345:])


@pytest.mark.parametrize("rows", [0, 2])
def test_injections_come_back_with_their_types(tmp_path, rows):
    table = pd.DataFrame({"mass": [1.2, np.nan], "id": [1, 2], "model": ["3.5PN", "é"], "on": [True, False]})
    path = write(tmp_path / "a.hdf5", injections=table[:rows])
    pd.testing.assert_frame_equal(artefacts.read_injections(path), table[:rows])
    assert artefacts.read_injections(write(path)).empty


def test_an_artefact_records_how_it_was_made(tmp_path):
    path, settings = tmp_path / "new/a.hdf5", {"band": np.array([4, 12]), "curve": Path("et.txt")}
    with artefacts.create_artefact(path, "peakmap", units={"time": "s"}, settings=settings, seed=2**100):
        pass
    assert artefacts.read_provenance(path) == artefacts.Provenance(
        "peakmap", 1, __version__, {"time": "s"}, {"band": [4, 12], "curve": "et.txt"}, 2**100
    )
    for read in (artefacts.read_injections, lambda path: open_strain([path])):
        with pytest.raises(InputError, match="holds peakmap, not strain"):
            read(path)


def test_a_newer_format_is_refused(tmp_path):
    path = write(tmp_path / "a.hdf5")
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    for read in (artefacts.read_injections, lambda path: open_strain([path])):
        with pytest.raises(InputError, match=r"format 99.*upgrade"):
            read(path)


def test_a_failure_in_mid_write_leaves_the_old_result_and_nothing_else(tmp_path):
    class DiskFull:
        def __str__(self):
            raise OSError(errno.ENOSPC, "No space left on device")

    artefacts.write_table(pd.DataFrame({"a": [1]}), tmp_path / "a.csv")
    write(tmp_path / "a.hdf5")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    failing = pd.DataFrame({"a": [2, DiskFull()]})
    with pytest.raises(OSError, match="No space"):
        artefacts.write_table(failing, tmp_path / "a.csv")
    with pytest.raises(OSError, match="No space"):
        write(tmp_path / "a.hdf5", start=5, injections=failing)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert before[tmp_path / "a.csv"] == b"a\n1\n"
