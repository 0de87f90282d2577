import fcntl
import gzip
import subprocess
import sys
import tracemalloc

import h5py
import numpy as np
import pytest
from chirptrack.errors import InputError
from chirptrack.io import text_strain
from chirptrack.io.sources import open_strain
from frames import write_frame
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

START, RATE = 1_126_259_447, 256
NOISE = np.random.default_rng(2).normal(0, 1e-21, 32 * RATE)
FLAGS = [b"DATA", b"CBC_CAT1", b"CBC_CAT2", b"CBC_CAT3", b"BURST_CAT1", b"BURST_CAT2", b"BURST_CAT3"]
GWOSC_HEADER = (
    "Gravitational wave strain for GW150914_R1 for H1 (see http://losc.ligo.org)\n"
    f"This file has {RATE} samples per second\nstarting GPS {START} duration 32"
)


def write_gwosc(path, samples=NOISE, start=START, rate=RATE, quality=None):
    with h5py.File(path, "w") as file:
        file.create_dataset("strain/Strain", data=samples).attrs.update(Xstart=start, Xspacing=1 / rate)
        file["meta/Detector"] = "H1"
        if quality is not None:
            file["quality/simple/DQmask"] = quality
            file["quality/simple/DQShortnames"] = FLAGS
            file["quality/injections/Injmask"] = np.full(32, 23)
    return path


def pieces(*inputs, **options):
    [source] = open_strain(inputs, **options)
    return source.read(0, 2e9)


def times(*inputs, **options):
    return [(piece.start - START, piece.end - START) for piece in pieces(*inputs, **options)]


def assert_is_noise(found, start=START, rate=RATE):
    [piece] = found
    assert (piece.detector, piece.start) == ("H1", start)
    assert piece.sample_rate == pytest.approx(rate, rel=0 if rate % 1 == 0 else 1e-8, abs=0)
    assert_array_equal(piece.samples, NOISE, strict=True)


@pytest.mark.parametrize("suffix", ["hdf5", "gwf", "txt"])
def test_gwoscs_three_forms_give_the_samples_that_gwpy_reads(shared_data, suffix):
    from gwpy.timeseries import TimeSeries

    stem = shared_data / "formats/H-H1_GWOSC_4KHZ_R1-1126259447-32"
    expected = TimeSeries.read(f"{stem}.hdf5", format="hdf5.gwosc")
    [piece] = pieces(f"{stem}.{suffix}")
    assert (piece.detector, piece.start, piece.sample_rate) == ("H1", START, 4096)
    assert_array_equal(piece.samples, expected.value)


def test_real_data_is_all_live_despite_its_injection_mask(shared_data):
    sources = open_strain([shared_data / "gw170817"])
    found = [(piece.detector, len(piece.samples)) for source in sources for piece in source.read(0, 2e9)]
    assert found == [("H1", 32 * 4096), ("L1", 32 * 4096)]


@pytest.mark.parametrize("suffix", ["hdf5", "txt", "csv"])
@pytest.mark.parametrize(("start", "rate"), [(START, RATE), (START + 0.37, 1000), (START + 0.5, 100 / 3)])
def test_what_gwpy_writes_is_read_at_any_rate_and_start(tmp_path, suffix, start, rate):
    from gwpy.timeseries import TimeSeries

    TimeSeries(NOISE, t0=start, sample_rate=rate, name="H1:STRAIN").write(tmp_path / f"H1.{suffix}")
    assert_is_noise(pieces(tmp_path / f"H1.{suffix}"), start, rate)


@pytest.mark.parametrize("suffix", ["hdf", "txt"])
def test_what_pycbc_writes_is_read(tmp_path, suffix):
    from pycbc.types import TimeSeries

    TimeSeries(NOISE, delta_t=1 / RATE, epoch=START).save(str(tmp_path / f"a.{suffix}"))
    assert_is_noise(pieces(tmp_path / f"a.{suffix}", detector="H1"))


@pytest.mark.parametrize("suffix", ["txt", "txt.gz"])
def test_text_takes_its_labels_from_a_header_a_name_or_the_user(tmp_path, suffix):
    headed, named, bare = (tmp_path / f"{stem}.{suffix}" for stem in ("a", f"H-H1_SIM-{START}-32", "b"))
    np.savetxt(headed, NOISE, header=GWOSC_HEADER)
    np.savetxt(named, NOISE)
    np.savetxt(bare, NOISE)
    assert_is_noise(pieces(headed))
    assert_is_noise(pieces(named))
    assert_is_noise(pieces(named, gps_start=START + 0.25), start=START + 0.25)
    assert_is_noise(pieces(bare, detector="H1", gps_start=START, sample_rate=RATE))
    with pytest.raises(InputError, match="--sample-rate"):
        pieces(bare, gps_start=START)
    with pytest.raises(InputError, match="--gps-start"):
        pieces(bare, sample_rate=RATE)


def test_a_rounded_time_column_gives_the_exact_rate_and_its_holes_are_gaps(tmp_path):
    rows = np.column_stack([np.arange(len(NOISE)) / RATE, NOISE])
    np.savetxt(tmp_path / "a.txt", np.delete(rows, slice(4 * RATE, 6 * RATE), axis=0), fmt=["%.4f", "%.17g"])
    assert times(tmp_path / "a.txt", gps_start=START) == [(0, 4), (6, 32)]
    assert_array_equal(pieces(tmp_path / "a.txt")[1].samples, NOISE[6 * RATE :])


def test_a_files_own_labels_outrank_the_users_with_a_warning(tmp_path, caplog):
    assert_is_noise(pieces(write_gwosc(tmp_path / "a.h5"), detector="L1", gps_start=5.0, sample_rate=16.0))
    assert len(caplog.records) == 3


def test_unlabelled_files_that_overlap_are_not_taken_for_one_detector(tmp_path):
    for name in ("a.txt", "b.txt"):
        np.savetxt(tmp_path / name, NOISE[:99])
    with pytest.raises(InputError, match="name no detector"):
        open_strain([tmp_path], gps_start=START, sample_rate=RATE)


@pytest.mark.parametrize("samples", [NOISE.astype("f4"), NOISE.astype(">f8"), NOISE * 1e21])
def test_any_precision_or_scale_comes_back_as_float64(tmp_path, samples):
    [piece] = pieces(write_gwosc(tmp_path / "a.hdf5", samples))
    assert_array_equal(piece.samples, samples.astype(np.float64), strict=True)


@given(st.lists(st.tuples(st.integers(0, 31), st.integers(1, 12)), min_size=1, max_size=6))
def test_shuffled_repeated_and_overlapping_files_give_each_time_once(tmp_path_factory, extents):
    folder, paths, covered = tmp_path_factory.mktemp("files"), [], np.zeros(len(NOISE), bool)
    for index, (start, duration) in enumerate(extents):
        part = slice(start * RATE, (start + duration) * RATE)
        paths.append(write_gwosc(folder / f"{index}.hdf5", NOISE[part], START + start))
        covered[part] = True
    found = pieces(*paths, paths[0])
    edges = np.flatnonzero(np.diff(covered, prepend=False, append=False)) / RATE + START
    assert [time for piece in found for time in (piece.start, piece.end)] == edges.tolist()
    assert_array_equal(np.concatenate([piece.samples for piece in found]), NOISE[covered])


def test_an_overlapping_file_fills_anothers_gap(tmp_path):
    holed = np.where(np.arange(len(NOISE)) // RATE == 9, np.nan, NOISE)
    assert_is_noise(pieces(write_gwosc(tmp_path / "a.hdf5", holed), write_gwosc(tmp_path / "b.hdf5")))


def test_files_at_different_rates_stay_separate_pieces(tmp_path):
    write_gwosc(tmp_path / "a.hdf5")
    write_gwosc(tmp_path / "b.hdf5", start=START + 32, rate=RATE / 2)
    assert open_strain([tmp_path])[0].sample_rate == RATE / 2
    assert times(tmp_path) == [(0, 32), (32, 96)]


def test_nans_zeros_failed_bits_and_time_outside_segments_are_gaps(tmp_path):
    samples, quality = NOISE.copy(), np.full(32, 127)
    samples[2 * RATE : 3 * RATE], samples[5 * RATE : 6 * RATE], samples[8 * RATE : 9 * RATE] = (
        np.nan,
        0,
        np.inf,
    )
    quality[[12, 14, 16, 18]] = 0, 0b1111101, 0b1111011, 0b0000111
    path = write_gwosc(tmp_path / "a.hdf5", samples, quality=quality)
    segments = [(START + 25, START + 99), (START + 1, START + 20)]
    assert times(path, segments=segments) == [
        (1, 2),
        (3, 5),
        (6, 8),
        (9, 12),
        (13, 14),
        (15, 16),
        (17, 20),
        (25, 32),
    ]
    [source] = open_strain([path], segments=segments)
    assert source.spans == [(START + 1, START + 20), (START + 25, START + 32)]
    window = source.read(START + 12.5, START + 14.5)
    assert [(piece.start, piece.end) for piece in window] == [(START + 13, START + 14)]
    with pytest.raises(InputError, match=f"no segment overlaps.*{START}"):
        open_strain([path], segments=[(0, 10)])


def test_nothing_but_nans_gives_no_data(tmp_path):
    assert pieces(write_gwosc(tmp_path / "a.hdf5", NOISE * np.nan)) == []


@pytest.mark.parametrize("name", ["a.hdf5", "a.txt", "a.txt.gz", f"H-H1_SIM-{START}-32.txt"])
@pytest.mark.parametrize("fraction", [0, 0.6])
def test_an_empty_or_truncated_file_is_refused(tmp_path, name, fraction):
    path = tmp_path / name
    if name.endswith("hdf5"):
        write_gwosc(path)
    else:
        np.savetxt(path, NOISE, fmt="%+.9f", header=GWOSC_HEADER if name.startswith("a") else "")
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * fraction) // 13 * 13 - 3 * bool(fraction)])
    with pytest.raises(InputError, match=f"{name}.*(empty|truncated)"):
        pieces(path)


@pytest.mark.parametrize("name", ["formats/skymaxtest_stilde_3.hdf", "noise-curves/et-d.asd.txt"])
def test_a_real_frequency_series_is_refused(shared_data, name):
    with pytest.raises(InputError, match="frequency series"):
        open_strain([shared_data / name])


def test_other_kinds_of_data_are_named_in_the_refusal(tmp_path):
    from gwpy.frequencyseries import FrequencySeries

    FrequencySeries(NOISE, df=0.25, name="asd").write(tmp_path / "frequency series.h5")
    write_gwosc(tmp_path / "complex data.h5", NOISE * 1j)
    write_gwosc(tmp_path / "shape.h5", NOISE.reshape(2, -1))
    write_gwosc(tmp_path / "empty.h5", NOISE[:0])
    np.savetxt(tmp_path / "complex data.txt", NOISE[:9] * 1j)
    np.savetxt(tmp_path / "not evenly sampled.txt", np.column_stack([np.geomspace(1, 2, 99), NOISE[:99]]))
    (tmp_path / "not a text file.bin").write_bytes(bytes(99))
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match=f"{path.name} .*{path.stem}"):
            open_strain([path])


@pytest.mark.parametrize("name", ["absent.hdf5", "*.gwf", "."])
def test_an_input_that_names_nothing_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=tmp_path.name):
        open_strain([tmp_path / name])


def test_text_past_the_limit_is_refused_even_when_gzipped(tmp_path, monkeypatch):
    monkeypatch.setattr(text_strain, "MAX_TEXT_STRAIN_BYTES", 2**20)
    (tmp_path / "a.txt").write_bytes(b"1\n" * 2**20)
    (tmp_path / "a.txt.gz").write_bytes(gzip.compress(b"1\n" * 2**20))
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="more than 1 MiB"):
            open_strain([path])


@pytest.mark.parametrize("suffix", ["hdf5", "gwf"])
def test_odd_characters_in_a_path_are_only_characters(tmp_path, suffix):
    write_gwosc(tmp_path / "a.hdf5")
    write_frame(tmp_path / "a.gwf", START, 32, {"H1:STRAIN": NOISE})
    path = (tmp_path / f"a.{suffix}").rename(tmp_path / f"données 重力 '$HOME' \"[1]*\".{suffix}")
    assert_is_noise(pieces(path))


def test_a_folders_notes_and_results_are_passed_over(tmp_path):
    write_gwosc(tmp_path / "a.hdf5")
    (tmp_path / "out").mkdir()
    for name in ("README.txt", "segments.txt", "._a.hdf5", "out/map.hdf5"):
        (tmp_path / name).write_text("not strain")
    assert_is_noise(pieces(tmp_path))


def test_a_locked_read_only_or_already_open_file_is_read(tmp_path):
    path = write_gwosc(tmp_path / "a.hdf5")
    path.chmod(0o444)
    with open(path) as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        assert_is_noise(pieces(path))
    with h5py.File(path):
        assert_is_noise(pieces(path))


def test_a_window_of_hdf5_does_not_load_the_file(tmp_path):
    path = write_gwosc(tmp_path / "a.hdf5", np.tile(NOISE, 128))
    tracemalloc.start()
    [piece] = open_strain([path])[0].read(START + 64, START + 96)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(piece.samples, NOISE)
    assert peak < path.stat().st_size / 10


def test_reading_hdf5_imports_no_heavy_library(tmp_path):
    script = (
        "import sys, chirptrack.io.artefacts, chirptrack.io.memory as memory;"
        "memory.as_sources(sys.argv[1])[0].read(0, 2e9); print(*sys.modules)"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", script, write_gwosc(tmp_path / "a.hdf5")], text=True
    )
    assert {"h5py", "gwpy", "pycbc", "lal", "astropy", "pandas", "scipy"} & set(output.split()) == {"h5py"}


@pytest.mark.parametrize("layout", ["plain", "big-endian", "compressed", "user block", "linked", "rewritten"])
def test_hdf5_gives_the_same_samples_however_it_stores_them(tmp_path, layout):
    path = tmp_path / "H1.hdf5"
    with h5py.File(path, "w", userblock_size=512 if layout == "user block" else None) as file:
        if layout == "linked":
            file["strain"] = h5py.ExternalLink(str(write_gwosc(tmp_path / "other.hdf5")), "strain")
        else:
            values = NOISE.astype(">f8" if layout == "big-endian" else "<f8")
            strain = file.create_dataset(
                "strain/Strain", data=values, compression=4 if layout == "compressed" else None
            )
            strain.attrs.update(Xstart=START, Xspacing=1 / RATE)
    [source] = open_strain([path])
    if layout == "rewritten":
        with h5py.File(path, "w") as file:
            file["padding"], file["strain/Strain"] = np.ones(999), NOISE
    assert_array_equal(source.read(START + 3, START + 9)[0].samples, NOISE[3 * RATE : 9 * RATE])
