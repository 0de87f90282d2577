import os

import lalframe
import numpy as np
import pytest
from chirptrack.errors import InputError
from chirptrack.io.memory import ArraySource
from chirptrack.io.sources import file_paths, open_strain
from chirptrack.io.strain import Strain
from frames import write_challenge_frames, write_frame
from numpy.testing import assert_array_equal

START, RATE = 1_000_000_000, 64
NOISE = np.random.default_rng(1).normal(0, 1e-21, 80 * RATE)


def times(source):
    return [(piece.start - START, piece.end - START) for piece in source.read(0, 2e9)]


def challenge(folder, detector="E1", **options):
    return write_challenge_frames(folder, Strain(detector, START, RATE, NOISE), seconds=16, **options)


def calls_to(monkeypatch, name):
    calls, original = [], getattr(lalframe, name)
    monkeypatch.setattr(lalframe, name, lambda *args: calls.append(args[1:]) or original(*args))
    return calls


@pytest.mark.parametrize("name", ["E1.lcf", "E1.ffl", "E1", ".", "E1/*.gwf", "**/E-E1*"])
def test_a_cache_a_list_a_folder_and_a_glob_give_the_frames_in_order(tmp_path, name):
    challenge(tmp_path)
    [source] = open_strain([tmp_path / name])
    [piece] = source.read(0, 2e9)
    assert (piece.detector, piece.start, piece.sample_rate) == ("E1", START, RATE)
    assert_array_equal(piece.samples, NOISE)


@pytest.mark.parametrize("suffix", [".lcf", ".ffl"])
def test_a_missing_frame_is_named_and_is_a_gap(tmp_path, caplog, suffix):
    listing = challenge(tmp_path, missing=[2]).with_suffix(suffix)
    [source] = open_strain([listing])
    assert "E-E1_STRAIN_DATA-1000000032-16.gwf" in caplog.text
    assert times(source) == [(0, 32), (48, 80)]
    assert source.spans == [(START, START + 32), (START + 48, START + 80)]
    assert file_paths([listing]) == [listing, *sorted((tmp_path / "E1").iterdir())]


@pytest.mark.parametrize("name", ["E1.lcf", "E1.ffl"])
def test_a_real_list_whose_frames_are_all_absent_is_refused(shared_data, name):
    if os.path.exists("/cvmfs/et-gw.osgstorage.org"):
        pytest.skip("the frames are mounted here")
    with pytest.raises(InputError, match=r"E-E1_STRAIN_DATA-1000000000-2048\.gwf.* and 1280 more"):
        open_strain([shared_data / "formats" / name])


def test_lists_may_be_relative_nested_shuffled_and_saved_on_windows(tmp_path):
    challenge(tmp_path / "my data")
    rows = (tmp_path / "my data/E1.ffl").read_text().replace(f"{tmp_path}/", "").splitlines()
    (tmp_path / "inner.ffl").write_text("\r\n".join(["# frames", *rows[::-1], "", "outer.txt"]), "utf-16")
    (tmp_path / "outer.txt").write_text("inner.ffl\n")
    assert times(*open_strain([tmp_path / "outer.txt"])) == [(0, 80)]


def test_a_cache_written_by_lal_is_read(tmp_path):
    from lal.utils import CacheEntry

    challenge(tmp_path)
    rows = [str(CacheEntry.from_T050017(path.as_uri())) for path in (tmp_path / "E1").iterdir()]
    (tmp_path / "frames.cache").write_text("\n".join(rows))
    assert times(*open_strain([tmp_path / "frames.cache"])) == [(0, 80)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("E E1 0 16 osdf:///x/E-E1-0-16.gwf", "line 2.*not a local file"),
        ("E E1 0", "line 2"),
        ("", "no files"),
    ],
)
def test_a_bad_list_is_refused(tmp_path, row, message):
    (tmp_path / "bad.lcf").write_text(f"# comment\n{row}\n")
    with pytest.raises(InputError, match=message):
        open_strain([tmp_path / "bad.lcf"])


def test_indexing_opens_one_frame_for_each_detector(tmp_path, monkeypatch):
    caches = [challenge(tmp_path, detector) for detector in ("E3", "E1", "E2")]
    opened = calls_to(monkeypatch, "FrameUFrFileOpen")
    assert [source.detector for source in open_strain(caches)] == ["E1", "E2", "E3"]
    assert len(opened) == 3


@pytest.mark.parametrize("frames_in_file", [1, 4])
@pytest.mark.parametrize("step", [3, 7, 21])
def test_overlapping_windows_decode_each_frame_once(tmp_path, monkeypatch, frames_in_file, step):
    for index, part in enumerate(np.split(NOISE, 5)):
        start = START + 16 * index
        write_frame(tmp_path / f"E-E1-{start}-16.gwf", start, 16, {"E1:STRAIN": part}, frames=frames_in_file)
    [source] = open_strain([tmp_path])
    decoded, descriptors = calls_to(monkeypatch, "FrFileReadREAL8TimeSeries"), len(os.listdir("/dev/fd"))
    for start in range(0, 80 - 2, step):
        [piece] = source.read(START + start, START + start + step + 2)
        assert_array_equal(piece.samples, NOISE[start * RATE : (start + step + 2) * RATE])
    assert len(decoded) == 5 * frames_in_file
    assert len(os.listdir("/dev/fd")) <= descriptors


def test_reading_backwards_gives_the_same_samples(tmp_path):
    [source] = open_strain([challenge(tmp_path)])
    for start in range(75, -1, -3):
        [piece] = source.read(START + start, START + start + 4)
        assert_array_equal(piece.samples, NOISE[start * RATE : (start + 4) * RATE])


def test_gaps_in_a_source_survive_the_frames(tmp_path):
    samples = NOISE.copy()
    samples[14 * RATE : 20 * RATE] = np.nan
    cache = write_challenge_frames(tmp_path, ArraySource(Strain("E1", START, RATE, samples)), seconds=32)
    assert times(*open_strain([cache])) == [(0, 14), (20, 80)]


def test_failed_quality_bits_in_a_gwosc_frame_are_gaps(tmp_path):
    quality = np.full(80, 127, np.int32)
    quality[10:12], quality[30], quality[40] = 0, 1, 0b0000111
    channels = {"STRAIN": NOISE, "DQMASK": quality, "INJMASK": np.full(80, 23, np.int32)}
    path = write_frame(
        tmp_path / "a.gwf", START, 80, {f"L1:GWOSC-4KHZ_R1_{k}": v for k, v in channels.items()}
    )
    assert times(*open_strain([path])) == [(0, 10), (12, 30), (31, 80)]


def test_precision_may_change_between_frames(tmp_path):
    for start, kind in ((START, np.float32), (START + 80, np.float64)):
        write_frame(tmp_path / f"E-E1-{start}-80.gwf", start, 80, {"E1:STRAIN": NOISE.astype(kind)})
    [piece] = open_strain([tmp_path])[0].read(0, 2e9)
    assert_array_equal(piece.samples, np.concatenate([NOISE.astype(np.float32), NOISE]))


def test_a_frame_between_whole_seconds_keeps_its_own_time(tmp_path):
    path = write_frame(tmp_path / f"E-E1-{START}-81.gwf", START + 0.3, 80, {"E1:STRAIN": NOISE})
    [piece] = open_strain([path])[0].read(0, 2e9)
    assert piece.start == START + 0.3
    assert_array_equal(piece.samples, NOISE)


def test_a_frame_whose_name_gives_the_wrong_time_is_refused(tmp_path):
    challenge(tmp_path)
    sorted((tmp_path / "E1").iterdir())[-1].rename(tmp_path / "E1/E-E1_STRAIN_DATA-1000000100-16.gwf")
    with pytest.raises(InputError, match=r"1000000100-16\.gwf holds 64 Hz data from GPS 1000000064"):
        times(*open_strain([tmp_path / "E1"]))


@pytest.mark.parametrize("kept", [0, 3, 50, 4000, -46, -10, -1])
@pytest.mark.parametrize("which", [0, 3])
def test_a_truncated_frame_is_refused(tmp_path, kept, which):
    cache = challenge(tmp_path)
    path = sorted((tmp_path / "E1").iterdir())[which]
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=f"{path.name} is (truncated|empty)"):
        times(*open_strain([cache]))


def test_a_frame_with_damaged_samples_is_refused_without_lal_noise(tmp_path, capfd):
    path = write_frame(tmp_path / "a.gwf", START, 80, {"E1:STRAIN": NOISE})
    content = path.read_bytes()
    path.write_bytes(content[:20000] + bytes(100) + content[20100:])
    with pytest.raises(InputError, match="damaged"):
        times(*open_strain([path]))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("suffix", ["gwf", "hdf"])
def test_several_strain_channels_must_be_chosen(shared_data, suffix):
    from gwpy.timeseries import TimeSeries

    path = shared_data / f"formats/HLV-HW100916-968654552-1.{suffix}"
    listed = "H1:LDAS-STRAIN, L1:LDAS-STRAIN, V1:h_16384Hz"
    for channels in ([], ["H1:STRAIN"]):
        with pytest.raises(InputError, match=listed):
            open_strain([path], channels=channels)
    hanford, virgo = open_strain([path], channels=["V1:h_16384Hz", "H1:LDAS-STRAIN"])
    assert (hanford.detector, virgo.detector) == ("H1", "V1")
    assert_array_equal(virgo.read(0, 2e9)[0].samples, TimeSeries.read(path, "V1:h_16384Hz").value)


def test_the_one_strain_channel_is_found_among_others(tmp_path):
    path = write_frame(tmp_path / "a.gwf", START, 80, {"V1:Seismic": -NOISE, "V1:Hrec_hoft_64Hz": NOISE})
    assert_array_equal(open_strain([path])[0].read(0, 2e9)[0].samples, NOISE)
    with pytest.raises(InputError, match="different detectors"):
        open_strain([path], channels=["V1:Seismic", "V1:Hrec_hoft_64Hz"])


@pytest.mark.parametrize("channels", [[], ["channel1"]])
def test_a_complex_frame_is_refused(shared_data, channels):
    with pytest.raises(InputError, match="complex data"):
        open_strain([shared_data / "formats/frametestcomplex64.gwf"], channels=channels)


def test_a_frequency_series_in_a_frame_is_refused(tmp_path):
    import lal

    frame = lalframe.FrameNew(lal.LIGOTimeGPS(START), 4, "test", 0, 0, 0)
    series = lal.CreateREAL8FrequencySeries("E1:STRAIN", lal.LIGOTimeGPS(START), 0, 0.25, lal.StrainUnit, 99)
    series.data.data = NOISE[:99]
    lalframe.FrameAddREAL8FrequencySeriesProcData(frame, series, 0)
    lalframe.FrameWrite(frame, str(tmp_path / "a.gwf"))
    with pytest.raises(InputError, match="frequency series"):
        open_strain([tmp_path / "a.gwf"])


@pytest.mark.parametrize("channels", [[], ["E1:STRAIN"]])
@pytest.mark.parametrize("lacking", [0, 1])
def test_a_frame_that_lacks_the_channel_is_a_named_gap(tmp_path, caplog, lacking, channels):
    paths = [tmp_path / f"E-E1_DATA-{START + 4 * index}-4.gwf" for index in range(3)]
    for index, path in enumerate(paths):
        name = "E1:SEISMOMETER" if index == lacking else "E1:STRAIN"
        write_frame(path, START + 4 * index, 4, {name: np.ones(64)})
    [source] = open_strain([tmp_path], channels=channels)
    found = [(piece.start - START, piece.end - START) for piece in source.read(0, 3e9)]
    assert found == [[(4, 12)], [(0, 4), (8, 12)]][lacking]
    assert f"{paths[lacking]} lacks the channel E1:STRAIN" in caplog.text


@pytest.mark.parametrize("name", ["plain.gwf", "a b*.gwf", "no suffix"])
def test_the_frame_library_is_never_given_a_descriptor(tmp_path, monkeypatch, name):
    """On macOS, all who open /dev/fd/N share one offset."""
    import lalframe

    path = write_frame(tmp_path / "new.gwf", START, 4, {"E1:STRAIN": np.ones(64)}).rename(tmp_path / name)
    given = []
    for function in ("FrameUFrFileOpen", "FrFileOpenURL"):
        real = getattr(lalframe, function)
        monkeypatch.setattr(
            lalframe, function, lambda *words, real=real: given.append(words[0]) or real(*words)
        )
    assert len(open_strain([path])[0].read(0, 3e9)[0].samples) == 64
    assert given and not any("/fd/" in word for word in given)
