import gzip
import logging

import numpy as np
import pytest
from chirptrack.errors import InputError
from chirptrack.io.noise_curves import load_curve
from chirptrack.io.segments import merge_segments, read_segments
from chirptrack.io.text import read_table, read_text
from chirptrack.physics.noise import CURVE_FOLDER
from chirptrack.study.paper.volumes import chirp_masses_of
from chirptrack.study.settings.forecast import Population
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

CURVE = "2.5 3.5e-22\n10 1e-24\n100 4.25e-25\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "input.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(("newline", "pack"), [("\r\n", bytes), ("\r", gzip.compress)])
def test_text_is_the_same_however_it_was_saved(saved, encoding, newline, pack):
    assert (
        read_text(saved(pack(f"# fréquence{newline}1 2{newline}".encode(encoding)))) == "# fréquence\n1 2\n"
    )


def test_a_long_table_loses_no_row_and_errors_keep_their_line(saved):
    text = "x\n" + "".join(f"{row:0200d}\n" for row in range(12000))
    assert_array_equal(read_table(saved(text)).values[:, 0], np.arange(12000))
    with pytest.raises(InputError, match="line 12002: 'oops'"):
        read_table(saved(text + "oops"))


@pytest.mark.parametrize(
    "text",
    [
        CURVE,
        "15 km design\nFrequency [Hz]  ASD [1/sqrt(Hz)]\n\n" + CURVE,
        "% MATLAB\n" + CURVE.replace("e", "D"),
        "\ufefff,asd\r\n" + CURVE.replace(" ", ",").replace("\n", "\r\n") + ",\r\n",
        CURVE.replace(" ", ", "),
        CURVE.replace(" ", ";").replace(".", ","),
        CURVE.replace(" ", "\t").replace(".", ",").replace("-", "\u2212"),
        '"2.5","3.5e-22"\n"10","1e-24"\n"100","4.25e-25"',
        "\n".join(CURVE.splitlines()[::-1]),
        "0 0\n1 0\n2 inf\n" + CURVE + "200 0\n",
        CURVE + CURVE,
        "asd,frequency\n3.5e-22,2.5\n1e-24,10\n4.25e-25,100",
        ",f,asd\n0,2.5,3.5e-22\n1,10,1e-24\n2,100,4.25e-25",
        "```\nA title\nf,asd,note\nHz,1/sqrt(Hz),-\n"
        + CURVE.replace(" ", ",").replace("\n", ",is fine\n")
        + "```",
        "0,1\n" + CURVE.replace(" ", ","),
        ",0,1\n0,2.5,3.5e-22\n1,10,1e-24\n2,100,4.25e-25",
        "2.5\t\t3.5e-22\n10\t1e-24\n100 4.25e-25",
        "2,5 3,5e-22\n10 1e-24\n100 4,25e-25",
        "# f seismic total\n" + CURVE.replace(" ", " 1e-26 "),
    ],
)
def test_a_noise_curve_is_the_same_however_it_was_written(saved, text):
    curve = load_curve(saved(text))
    assert curve.frequencies.tolist() == [2.5, 10, 100]
    assert curve.amplitudes.tolist() == [3.5e-22, 1e-24, 4.25e-25]


@pytest.mark.parametrize(("power", "choice"), [(1, "an ASD"), (2, "a PSD")])
def test_a_psd_is_told_from_an_asd_and_the_choice_is_reported(tmp_path, caplog, power, choice):
    caplog.set_level(logging.INFO)
    frequencies, amplitudes = np.loadtxt(CURVE_FOLDER / "et-d.asd.txt", unpack=True)
    np.savetxt(tmp_path / "curve.txt", np.column_stack([frequencies, amplitudes**power]))
    assert_allclose(load_curve(str(tmp_path / "curve.txt")).amplitudes, load_curve("ET-D").amplitudes)
    assert choice in caplog.text


def test_a_curve_is_never_extrapolated_over_its_leading_zeros(saved):
    with pytest.raises(InputError, match=r"covers 2\.5 to 100 Hz"):
        load_curve(saved("1 0\n" + CURVE)).asd(np.array([2.0, 20.0]))


def test_a_flat_curve_has_its_level():
    assert_allclose(load_curve("flat:8e-24").asd(np.array([2.0, 2000.0])), 8e-24)


@pytest.mark.parametrize(
    ("spec", "message"),
    [("etd", "et-d, et-10km"), ("flat:loud", "loud"), ("flat:-1", "-1"), ("flat:0", "not 0")],
)
def test_a_bad_curve_name_is_refused(spec, message):
    with pytest.raises(InputError, match=message):
        load_curve(spec)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "0 rows"),
        ("1\n2\n", "two columns"),
        (CURVE + "50 0\n", "0 at 50 Hz"),
        (CURVE + "50 -1e-24\n", "-1e-24 at 50 Hz"),
        (CURVE + "200\n", "line 4"),
        ("1 2e-2x\n" + CURVE, "line 1: '2e-2x'"),
        (CURVE + "1,000\t1e-24\n", "decimals or thousands"),
        (CURVE.replace(" ", " 1e-26 "), "3 columns"),
        ("1 3.6e-8\n10 1e-7\n", "dynamic-range"),
        ("1 1e-90\n10 1e-96\n", "no detector's"),
        ("1,5;1e-22\n1.250;1e-24\n", "point in '1.250'"),
        ("<?xml version='1.0'?>\n<LIGO_LW/>", "is XML"),
        (b"PK\x03\x04\0\0", "spreadsheet"),
        ("1e-22 1\n1e-23 2\n", "frequency in Hz first"),
    ],
)
def test_a_bad_curve_file_is_refused(saved, text, message):
    with pytest.raises(InputError, match=rf"input\.txt.*{message}"):
        load_curve(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "10 20\n30 45.5\n",
        "# seg\tstart\tstop\tduration\n0\t10\t20\t10\n1\t30\t45.5\t15.5\n",
        "  30 45.5 # late\n\n 10 15\n12 18\n18 20\n50 50",
        "10 20 10\n30 45.5 15.5\n",
        "0 10 20\n1 30 45.5\n",
        "Segments of 2037, run 12\n10,20\n30,45.5\n",
        "E1 10 20\nE1 30 45.5\n",
        "10 20 locked for 10 s\n30 45.5\n",
        'day,start,end,remarks\n2037-01-01,10,20,\n2037-01-02,30,45.5,"quiet, mostly"\n',
        "start,duration\n10,10\n30,15.5\n",
        "\tstart\tend\n0\t10\t20\n1\t30\t45.5\n",
        '{"id": "E1_DATA", "start": 0, "end": 99, "segments": [[10, 20], [30, 45.5]]}',
        '{"next": null, "results": [{"start": 10, "stop": 20}, {"start": 30, "stop": 45.5}]}',
        "[[10, 20],\n [30, 45.5]]",
        "gps_end,gps_start\r\n20,10\r\n45.5,30\r\n",
    ],
)
def test_a_segment_list_is_the_same_however_it_was_written(saved, text):
    assert read_segments(saved(text)) == [(10, 20), (30, 45.5)]


def test_real_segment_lists_agree_with_numpy(shared_data):
    paths = sorted((shared_data / "segments").iterdir())
    assert paths
    for path in paths:
        live_time = sum(end - start for start, end in read_segments(path))
        assert live_time == np.loadtxt(path)[:, 3].sum()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# none\n", "no segments"),
        ("1000 32\n", "1000 to 32"),
        ("0 10 20 99\n", "duration"),
        ("1\n2\n", "1 col"),
        ("1500 1800001600\n", "57 years"),
        ("800001500 1800001600\n", "lost digits"),
        ('{"known": [[1, 2]]}', "no list"),
        ('{"segments": [[1, 2]', "JSON is broken"),
        ("<?xml version='1.0'?><LIGO_LW><Table", "truncated"),
    ],
)
def test_a_bad_segment_list_is_refused(saved, text, message):
    with pytest.raises(InputError, match=rf"input\.txt.*{message}"):
        read_segments(saved(text))


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 9))))
def test_merged_segments_cover_the_same_seconds_and_do_not_touch(extents):
    merged = merge_segments((start, start + duration) for start, duration in extents)
    seconds = {second for start, duration in extents for second in range(start, start + duration)}
    assert [second for start, end in merged for second in range(int(start), int(end))] == sorted(seconds)
    assert np.all(np.diff(np.ravel(merged)) > 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end\nn/a,1100\n1200,1300\n", "line 2: 'n/a' is not a number"),
        ("about 1000 1100\n1200 1300\n", "line 1: 'about' is not a number"),
        ("1000,1100\n#VALUE!,1300\n1400,1500\n", "line 2: #VALUE! is a spreadsheet's error"),
        ("start,end\n1000,n/a\n1200,1300\n", "line 2: 'n/a' is not a number"),
        ("start,end\n1000,1100\n,1300\n", "line 3: a cell is empty"),
        ("about 1000,1100\n1200,1300\n", "line 1: 'about 1000' is not a number"),
        ("start,end\n1000,\n1200,\n", "1 columns"),
    ],
)
def test_a_spoilt_row_is_never_passed_over(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_segments(saved(text))


@pytest.mark.parametrize("title", ["15 km", "Version 1.2", "Run 3\nVersion 2", "fs,32\nt0,1800000000\nmass"])
@pytest.mark.parametrize("rows", [[[2.5]], [[2.5], [3.5]], [[2.5, 1e-22]]])
def test_numbers_in_titles_are_no_rows_of_a_short_table(saved, title, rows):
    text = "\n".join([title, *(";".join(map(str, row)) for row in rows)])
    assert read_table(saved(text)).values.tolist() == rows


def test_a_remark_far_down_a_table_is_passed_over(saved):
    text = "start,end,remark\n" + "10,20,\n" * 300 + "30,40,relocked\n"
    assert read_segments(saved(text)) == [(10, 20), (30, 40)]


@pytest.mark.parametrize(
    "text", [",0\n0,1.2\n1,1.45\n", "z,chirp_mass,kind\n0.1,1.2,BNS\n0.3,1.45,BNS\n", "mass;\n1,2;\n1,45;\n"]
)
def test_a_file_of_masses_is_the_same_however_it_was_written(saved, text):
    assert chirp_masses_of(Population(predicted_rate=1, masses_file=str(saved(text)))).tolist() == [1.2, 1.45]


def test_a_title_that_ends_in_a_number_is_not_a_row(saved):
    assert len(load_curve(saved("Version 2\n1 1e-20\n10 1e-24\n")).frequencies) == 2


@pytest.mark.parametrize(
    ("separator", "thousands", "point"), [(",", ",", "."), (";", ".", ","), ("\t", "\xa0", ",")]
)
@given(st.lists(st.integers(10**6, 2 * 10**9), min_size=1, max_size=5))
def test_grouped_digits_are_read(tmp_path_factory, separator, thousands, point, numbers):
    path, marks = tmp_path_factory.mktemp("table") / "a.csv", str.maketrans(",.", thousands + point)
    path.write_text(
        "".join(f'"{f"{n:,}".translate(marks)}"{separator}"{f"{n:,}.5".translate(marks)}"\n' for n in numbers)
    )
    assert read_table(path).values.tolist() == [[n, n + 0.5] for n in numbers]


@pytest.mark.parametrize("suffix", ["json", "xml", "xml.gz"])
def test_a_flag_that_gwpy_saved_gives_its_active_segments(tmp_path, suffix):
    from gwpy.segments import DataQualityFlag

    flag = DataQualityFlag("E1:SCIENCE:1", active=[(10, 20), (30, 45.5)], known=[(0, 99)])
    flag.write(tmp_path / f"flag.{suffix}", format="json" if suffix == "json" else "ligolw")
    assert read_segments(tmp_path / f"flag.{suffix}") == [(10, 20), (30, 45.5)]


def test_one_of_several_flags_must_be_chosen(tmp_path):
    from gwpy.segments import DataQualityDict, DataQualityFlag

    flags = {
        name: DataQualityFlag(name, active=[(0, end)], known=[(0, 9)])
        for name, end in [("E1:OK:1", 5), ("E1:VETO:1", 2)]
    }
    DataQualityDict(flags).write(tmp_path / "flags.xml", format="ligolw")
    with pytest.raises(InputError, match="E1:OK:1, E1:VETO:1"):
        read_segments(tmp_path / "flags.xml")
    assert read_segments(f"{tmp_path}/flags.xml:E1:OK:1") == [(0, 5)]
    assert read_segments(f"{tmp_path}/flags.xml:VETO") == [(0, 2)]


@pytest.mark.parametrize(("power", "order"), [(1, (0, 1, 2)), (2, (1, 0, 2)), (1, (2, 0, 1))])
@pytest.mark.parametrize("combine", [-2, 2])
def test_the_total_of_several_columns_is_recognised(tmp_path, caplog, power, order, combine):
    """Instruments add as inverse powers, and the terms of a noise budget as powers."""
    caplog.set_level(logging.INFO)
    frequencies = np.arange(2.0, 2000)
    total = load_curve("et-d").asd(frequencies)
    share = 1 / (1 + (frequencies / 30) ** 4)
    columns = np.array([total * share ** (1 / combine), total * (1 - share) ** (1 / combine), total])
    np.savetxt(tmp_path / "et.txt", np.c_[frequencies, columns[list(order)].T ** power], fmt="%.4e")
    assert_allclose(load_curve(tmp_path / "et.txt").amplitudes, total, rtol=1e-4)
    assert f"column {order.index(2) + 2}" in caplog.text
    assert_allclose(load_curve(f"{tmp_path}/et.txt:2").amplitudes, columns[order[0]], rtol=1e-4)
    with pytest.raises(InputError, match="2, 3, 4"):
        load_curve(f"{tmp_path}/et.txt:5")


@pytest.mark.parametrize("name", ["pycbc.hdf", "pycbc.npy", "gwpy.h5"])
def test_a_curve_that_pycbc_or_gwpy_saved_is_read(tmp_path, name):
    from gwpy.frequencyseries import FrequencySeries as GwpySeries
    from pycbc.types import FrequencySeries

    power = np.array([0, 4e-46, 1e-46, 9e-46])
    if name.startswith("pycbc"):
        FrequencySeries(power, delta_f=2.0).save(str(tmp_path / name))
    else:
        GwpySeries(power[1:], f0=2, df=2, name="psd").write(tmp_path / name)
    curve = load_curve(tmp_path / name)
    assert_allclose([curve.frequencies, curve.amplitudes], [[2, 4, 6], [2e-23, 1e-23, 3e-23]])
