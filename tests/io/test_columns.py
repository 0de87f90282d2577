"""Strain from pandas, NumPy and MATLAB, and arguments from GWpy."""

from datetime import datetime

import h5py
import numpy as np
import pandas as pd
import pytest
from chirptrack.errors import InputError
from chirptrack.io.memory import as_sources
from chirptrack.io.sources import open_strain
from chirptrack.search.request import Request
from numpy.testing import assert_array_equal
from scipy.io import savemat, wavfile

START, RATE = 1_800_000_000, 32
NOISE = np.random.default_rng(5).normal(0, 1e-21, 16 * RATE)
TIMES = START + np.arange(len(NOISE)) / RATE
LABELS = {"detector": "E1", "gps_start": START, "sample_rate": RATE}


def samples_in(path, **labels):
    """The samples at `TIMES`, with NaN in the gaps."""
    [source] = open_strain([path], **LABELS | labels)
    values = np.full(len(TIMES), np.nan)
    for piece in source.read(0, 3e9):
        assert piece.sample_rate == RATE
        values[np.flatnonzero(piece.start == TIMES)[0] + np.arange(len(piece.samples))] = piece.samples
    return values


def frame(values, **more):
    return pd.DataFrame({"time": TIMES, "strain": values, **more})


@pytest.mark.parametrize("gap", [slice(0), slice(100, 164), slice(0, 200), slice(7, 8)])
@pytest.mark.parametrize(
    "save",
    [
        lambda values, path: frame(values).to_csv(path),
        lambda values, path: frame(values).to_csv(path, index=False, header=False),
        lambda values, path: frame(values).to_csv(path, sep="\t"),
        lambda values, path: frame(values).to_csv(path, sep=";", decimal=",", index=False, na_rep="NA"),
        lambda values, path: frame(values, site="E1")[["site", "strain", "time"]].to_csv(path),
        lambda values, path: frame(values)[["strain"]].to_csv(path, index=False),
        lambda values, path: pd.Series(values).to_csv(path),
        lambda values, path: pd.Series(values).to_csv(path, index=False),
        lambda values, path: pd.Series(values).to_csv(path, index=False, header=False),
        lambda values, path: pd.Series(values).to_csv(path, header=False),
        lambda values, path: pd.Series(values, index=TIMES).to_csv(path),
        lambda values, path: pd.DataFrame(np.c_[TIMES, values]).to_csv(path),
        lambda values, path: pd.DataFrame(np.c_[TIMES, values]).to_csv(path, index=False),
    ],
)
def test_what_pandas_saves_has_the_same_samples_at_the_same_times(tmp_path, save, gap):
    values = NOISE.copy()
    values[gap] = np.nan
    save(values, tmp_path / "a.csv")
    assert_array_equal(samples_in(tmp_path / "a.csv"), values)


def test_dropped_rows_and_cells_left_empty_between_spaces_are_gaps(tmp_path):
    values = np.where((TIMES >= START + 2) & (TIMES < START + 3), np.nan, NOISE)
    pd.Series(values, name="strain").dropna().to_csv(tmp_path / "dropped.csv")
    frame(values).to_csv(tmp_path / "spaces.txt", sep=" ", index=False)
    for path in tmp_path.iterdir():
        assert_array_equal(samples_in(path), values)


def test_a_spreadsheets_empty_cells_in_one_column_are_a_gap(tmp_path, caplog):
    values = np.where((TIMES >= START + 2) & (TIMES < START + 3), np.nan, NOISE)
    (tmp_path / "a.csv").write_text("\n".join(map(str, values)).replace("nan", ""))
    assert_array_equal(samples_in(tmp_path / "a.csv"), values)
    assert "32 blank lines" in caplog.text


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["h"] = NOISE[None]


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npy", lambda path: np.save(path, NOISE)),
        ("a.npy", lambda path: np.save(path, np.c_[TIMES, NOISE])),
        ("a.npy", lambda path: np.save(path, np.array([TIMES - START, NOISE]))),
        ("a.npy", lambda path: np.save(path, frame(NOISE).to_records())),
        ("a.npz", lambda path: np.savez(path, NOISE, rate=RATE)),
        ("a.npz", lambda path: np.savez(path, TIMES, NOISE)),
        ("a.npz", lambda path: np.savez_compressed(path, h=NOISE, t=TIMES)),
        ("a.npz", lambda path: np.savez(path, psd=np.ones(9), strain=NOISE)),
        ("a.npz", lambda path: np.savez(path, noise=-NOISE, strain=NOISE)),
        ("a.npz", lambda path: np.savez(path, E2=-NOISE, E1=NOISE)),
        ("a.mat", lambda path: savemat(path, {"data": NOISE, "fs": RATE, "note": "mock"})),
        ("a.mat", matlab_73),
    ],
)
def test_arrays_are_read_alone_or_from_their_folder(tmp_path, name, save):
    save(tmp_path / name)
    assert_array_equal(samples_in(tmp_path), NOISE)


@pytest.mark.parametrize("name", ["a.csv", "a.npz", "a.h5"])
def test_several_series_in_a_file_are_channels(tmp_path, name):
    series = {"time": TIMES, "ET1": NOISE, "ET2": -NOISE}
    pd.DataFrame(series).to_csv(tmp_path / "a.csv")
    np.savez(tmp_path / "a.npz", **series)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(series)
    with pytest.raises(InputError, match=r"--channel: ET1, ET2\."):
        open_strain([tmp_path / name])
    sources = open_strain([tmp_path / name], channels=["ET1", "ET2"])
    assert [(one.detector, one.spans) for one in sources] == [
        (e, [(START, START + 16)]) for e in ("E1", "E2")
    ]
    assert_array_equal(sources[1].read(0, 3e9)[0].samples, -NOISE)


@pytest.mark.parametrize(
    ("name", "save", "message"),
    [
        ("a.txt", lambda path: np.savetxt(path, TIMES, fmt="%.1f"), "only times"),
        ("a.csv", lambda path: frame(np.nan).to_csv(path), "only times"),
        ("a.npy", lambda path: np.save(path, TIMES - START), "only times"),
        ("a.npy", lambda path: np.save(path, NOISE * 1j), "complex"),
        ("a.npy", lambda path: np.save(path, np.array([{}, {}])), "Python objects"),
        ("a.npz", lambda path: path.write_bytes(b"PK\x03\x04 cut"), "truncated"),
        ("a.mat", lambda path: savemat(path, {"s": {"h": NOISE}}), "struct"),
        ("a.wav", lambda path: wavfile.write(path, RATE, NOISE), "WAV audio. Give strain as HDF5"),
    ],
)
def test_what_cannot_be_strain_is_named(tmp_path, name, save, message):
    save(tmp_path / name)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        open_strain([tmp_path / name], **LABELS)


def test_quantities_times_flags_and_paths_are_their_plain_values(tmp_path):
    from astropy import units
    from gwpy.segments import DataQualityFlag, Segment
    from gwpy.time import LIGOTimeGPS, Time

    (tmp_path / "a.txt").write_text(f"{START + 1} {START + 9}")
    pair = (START + 1, START + 9)
    flag = DataQualityFlag(active=[(START + 1, START + 99)], known=[(0, START + 9)])
    starts = [
        START * units.s,
        LIGOTimeGPS(START),
        Time(START, format="gps"),
        datetime(2037, 1, 19, 7, 59, 42),
        "2037-01-19 07:59:42",
    ]
    segments = [flag, Segment(*pair), tmp_path / "a.txt", str(tmp_path / "a.txt"), [pair * units.s]]
    for start, given in zip(starts, segments, strict=True):
        [source] = as_sources(NOISE, sample_rate=0.032 * units.kHz, gps_start=start, segments=given)
        assert (source.spans, source.sample_rate) == ([pair], RATE)
        assert_array_equal(source.read(0, 3e9)[0].samples, NOISE[RATE : 9 * RATE])
    request = Request((1, 3) * units.solMass, (5 * units.Hz, 12 * units.Hz), max_far=86400 / units.day)
    assert (request.chirp_mass, request.band, request.max_far) == ((1, 3), (5, 12), pytest.approx(1))
    with pytest.raises(InputError, match=r"sample rate .* Hz"):
        as_sources(NOISE, sample_rate=1 * units.s)
