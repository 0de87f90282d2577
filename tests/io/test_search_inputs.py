"""Whatever form the strain comes in, `chirptrack search` gives the same candidates or says what is wrong."""

import gzip
import re
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
from chirptrack.cli.main import main
from chirptrack.conditioning.baseband import low_bins
from chirptrack.io.artefacts import write_strain
from chirptrack.simulate.recipe import Recipe
from frames import write_challenge_frames, write_frame
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample
from scipy.signal.windows import tukey

START = 1_800_000_000
SPAN = 4096
RECIPE = Recipe(SPAN, band=(5, 12), chirp_mass=[1.8], snr=45, merge_at=[3900.0], seed=3)
OPTIONS = "--chirp-mass 1 3 --band 5 12 --no-plots --max-far 300"
YEAR = 3.15e7
EDGE = 10  # seconds that the filters spoil at each end of a stretch of data


@pytest.fixture
def search(tmp_path):
    def run(*inputs, options=OPTIONS):
        assert main(["search", *map(str, inputs), *options.split(), "-o", str(tmp_path / "found")]) == 0
        return pd.read_csv(tmp_path / "found" / "candidates.csv")

    return run


@pytest.fixture
def refusal(tmp_path, capsys):
    def run(*inputs, options=OPTIONS):
        assert main(["search", *map(str, inputs), *options.split(), "-o", str(tmp_path / "refused")]) == 1
        assert not (tmp_path / "refused" / "candidates.csv").exists()
        return capsys.readouterr().err

    return run


@pytest.fixture(scope="module")
def samples():
    return RECIPE.source("E1").read(0, 3e9)[0].samples


@pytest.fixture
def reference(tmp_path, samples, search):
    table = search(save(tmp_path / "reference.hdf5", samples))
    assert_found(table)
    assert len(table) > 3
    return table


def save(path, samples, start=START, rate=32):
    """GWOSC's layout, with the samples exactly as they are given."""
    path.parent.mkdir(exist_ok=True)
    with h5py.File(path, "w") as file:
        file["strain/Strain"] = samples
        file["strain/Strain"].attrs.update(Xstart=start, Xspacing=1 / rate)
        file["meta/Detector"] = "E1"
    return path


def assert_found(table, signals=RECIPE.signals, seconds=3):
    """The signals head the table, and nothing else in it is significant."""
    top = table.head(len(signals)).sort_values("merger_time")
    np.testing.assert_allclose(
        top["merger_time"] - START, [s.merger_time - START for s in signals], atol=seconds
    )
    np.testing.assert_allclose(top["chirp_mass"], [s.chirp_mass for s in signals], rtol=0.02)
    assert (top["far"] < 1 / YEAR).all()
    assert (table["far"][len(signals) :] > 100 / YEAR).all()


def assert_same(table, expected, tolerance=1e-4):
    assert table["detectors"].tolist() == expected["detectors"].tolist()
    np.testing.assert_allclose(table["merger_time"] - expected["merger_time"], 0, atol=1e3 * tolerance)
    for column in ("chirp_mass", "critical_ratio"):
        np.testing.assert_allclose(table[column], expected[column], rtol=tolerance)


def live_time(capsys):
    return float(re.findall(r"live for ([\d,]+)", capsys.readouterr().out)[-1].replace(",", ""))


def test_gwoscs_three_forms_give_the_same_candidates(shared_data, search):
    stem = shared_data / "formats" / "H-H1_GWOSC_4KHZ_R1-1126259447-32"
    options = "--chirp-mass 0.8 2 --band 35 120 --no-plots --max-far 30000"
    hdf5, frame, text = (search(f"{stem}.{suffix}", options=options) for suffix in ("hdf5", "gwf", "txt"))
    assert len(hdf5) > 2
    assert_same(frame, hdf5)
    assert_same(text, hdf5)


def test_every_format_gives_the_same_candidates(tmp_path, samples, search, reference):
    from gwpy.timeseries import TimeSeries
    from pycbc.types import TimeSeries as PyCBCSeries

    TimeSeries(samples, t0=START, sample_rate=32, name="E1:STRAIN").write(tmp_path / "gwpy.h5")
    PyCBCSeries(samples, delta_t=1 / 32, epoch=START).save(str(tmp_path / "E1_pycbc.hdf"))
    write_frame(tmp_path / "frame.gwf", START, SPAN, {"E1:STRAIN": samples})
    np.savetxt(tmp_path / "E1_timed.txt", np.column_stack([START + np.arange(len(samples)) / 32, samples]))
    column = "\n".join(map(repr, samples.tolist()))
    header = f"# Strain for E1\n# 32 samples per second\n# starting GPS {START} duration {SPAN}\n"
    (tmp_path / "headed.txt.gz").write_bytes(gzip.compress((header + column).encode(), 1))
    (tmp_path / "bare.txt").write_text(column)
    for name in ("gwpy.h5", "E1_pycbc.hdf", "frame.gwf", "E1_timed.txt", "headed.txt.gz"):
        assert_same(search(tmp_path / name), reference)
    assert_same(
        search(tmp_path / "bare.txt", "--detector=E1", "--sample-rate=32", f"--gps-start={START}"), reference
    )


def test_listed_frames_give_back_their_signals_across_a_missing_frame_and_nans(tmp_path, search, capsys):
    recipe = replace(
        RECIPE, duration=10800, sample_rate=128, merge_at=[3900, 8300, 10500], gap=[(8500, 8600)]
    )
    cache = write_challenge_frames(tmp_path, recipe.source("E1"), missing=[2])
    table = search(cache)
    assert f"E-E1_STRAIN_DATA-{START + 4096}-2048.gwf" in capsys.readouterr().err
    assert_found(table, recipe.signals)
    for name in ("E1.ffl", "E1", "E1/*.gwf"):
        assert_same(search(tmp_path / name), table)
        assert live_time(capsys) == pytest.approx(10800 - 2048 - 100 - 6 * EDGE, abs=12)


def test_shuffled_repeated_and_overlapping_files_give_the_same_candidates(
    tmp_path, samples, search, reference
):
    extents = [(3000, SPAN), (0, 1000), (900, 2000), (2000, 3100), (0, 1000)]
    files = [
        save(tmp_path / f"{i}.h5", samples[32 * a : 32 * b], START + a) for i, (a, b) in enumerate(extents)
    ]
    assert_same(search(*files, files[0]), reference)


def test_every_kind_of_hole_is_the_same_gap(tmp_path, samples, search, capsys):
    hole = slice(32 * 2500, 32 * 2800)
    before = save(tmp_path / "before.h5", samples[: hole.start])
    expected = search(before, save(tmp_path / "after.h5", samples[hole.stop :], START + 2800))
    assert_found(expected)
    live = live_time(capsys)
    assert live == pytest.approx(SPAN - 300 - 4 * EDGE, abs=8)

    def filled(value):
        changed = samples.copy()
        changed[hole] = value
        return changed

    flagged = save(tmp_path / "flagged.h5", filled(1e-15))
    with h5py.File(flagged, "a") as file:
        file["quality/simple/DQmask"] = np.where((np.arange(SPAN) >= 2500) & (np.arange(SPAN) < 2800), 1, 7)
    (tmp_path / "segments.txt").write_text(
        f"# good\n1\t{START + 2800}\t{START + 5000}\t2200\n0 {START} {START + 2500} 2500\n"
    )
    for inputs in (
        [save(tmp_path / "nan.h5", filled(np.nan))],
        [save(tmp_path / "zero.h5", filled(0))],
        [flagged],
        [save(tmp_path / "loud.h5", filled(1e-15)), "--segments", tmp_path / "segments.txt"],
    ):
        assert_same(search(*inputs).head(1), expected.head(1), 0.02)
        assert live_time(capsys) == pytest.approx(live, abs=1)


@pytest.mark.parametrize("method", ["paper", "weighted"])
def test_precision_and_scale_change_no_candidate(tmp_path, search, method):
    # With no seismic wall, rounding to float32 leaves the band as it was. Its squares underflow.
    samples = replace(RECIPE, curve="flat:1e-24").source("E1").read(0, 3e9)[0].samples
    expected = search(save(tmp_path / "double.h5", samples), f"--method={method}")
    assert len(expected) > 3
    for changed in (samples * 1e21, samples.astype(np.float32)):
        assert_same(search(save(tmp_path / "other.h5", changed), f"--method={method}"), expected, 1e-3)


def test_float32_keeps_a_signal_under_the_seismic_wall(tmp_path, samples, search, reference):
    single = search(save(tmp_path / "single.h5", samples.astype(np.float32)))
    assert_found(single)
    assert single["critical_ratio"][0] == pytest.approx(reference["critical_ratio"][0], rel=0.05)


@pytest.mark.parametrize(("rate", "skipped"), [(25, 0), (100, 37), (40.625, 11), (1024, 3)])
def test_any_rate_and_start_give_the_same_mass_and_merger_time(
    tmp_path, samples, search, reference, rate, skipped
):
    faded = samples * tukey(len(samples), 0.01) ** 2  # or the wall would ring where the ends meet
    changed = resample(faded, round(SPAN * rate))[skipped:]
    best = search(save(tmp_path / "other.h5", changed, START + skipped / rate, rate)).iloc[0]
    assert best["merger_time"] == pytest.approx(reference["merger_time"][0], abs=0.2, rel=0)
    assert best["chirp_mass"] == pytest.approx(reference["chirp_mass"][0], rel=1e-3)


@pytest.mark.parametrize("method", ["paper", "weighted", "deep"])
@pytest.mark.parametrize(
    "fault",
    [
        {"glitch": [(3000, 3000, 8), (1500, 30, 7)]},
        {"line": [(8.3, 3)], "wander": 0.3},
        {"gap": [(1400, 1500)], "level_step": [(1450, 0.2)]},
    ],
    ids=["glitches", "wandering line", "step across a gap"],
)
def test_a_fault_raises_no_false_alarm_and_hides_no_signal(tmp_path, search, fault, method):
    recipe = replace(RECIPE, snr=70, **fault)
    write_strain(tmp_path / "faulty.h5", recipe.source("E1"), settings={}, seed=recipe.seed)
    table = search(
        tmp_path / "faulty.h5", options=f"--chirp-mass 1 3 --band 5 12 --no-plots --method {method}"
    )
    assert_found(table, recipe.signals, seconds=8)  # the paper's Newtonian tracks merge 5 s late


def test_no_data_is_an_error_and_never_an_empty_table(tmp_path, samples, refusal):
    for name, values in {"nan": samples * np.nan, "zero": samples * 0, "short": samples[:100]}.items():
        assert "no stretch of good data" in refusal(save(tmp_path / f"{name}.h5", values))
    whole = save(tmp_path / "whole.h5", samples).read_bytes()
    for name, kept in {"empty": 0, "truncated": len(whole) // 2}.items():
        (tmp_path / "cut.h5").write_bytes(whole[:kept])
        assert re.search(f"cut.h5 is {name}", refusal(tmp_path / "cut.h5"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--chirp-mass 1 3 --band 5 17.5", "17.5 Hz, is above the Nyquist"),
        ("--chirp-mass 1 3 --band 12 5", "12 to 5 is reversed"),
        ("--chirp-mass 3 1 --band 5 12", "3 to 1 is reversed"),
        ("--chirp-mass 0 3 --band 5 12", "0 to 3 must be positive"),
        ("--chirp-mass -1 3 --band 5 12", "-1 to 3 must be positive"),
    ],
)
def test_an_impossible_band_or_mass_is_named(tmp_path, samples, refusal, options, message):
    assert message in refusal(save(tmp_path / "strain.h5", samples), options=options)


def test_a_frames_channels_are_listed_until_they_are_chosen(tmp_path, samples, search, refusal, reference):
    path = write_frame(tmp_path / "two.gwf", START, SPAN, {"E1:STRAIN": samples, "E2:STRAIN": samples[::-1]})
    assert "E1:STRAIN, E2:STRAIN" in refusal(path)
    assert_same(search(path, "--channel", "E1:STRAIN"), reference)
    assert search(path, "--channel=E1:STRAIN", "--channel=E2:STRAIN")["detectors"][0] == "E1 E2"


@pytest.mark.parametrize(
    ("name", "held"),
    [("skymaxtest_stilde_3.hdf", "frequency series"), ("frametestcomplex64.gwf", "complex data")],
)
def test_other_data_is_named_for_what_it_is(shared_data, refusal, name, held):
    assert held in refusal(shared_data / "formats" / name)


def test_a_curve_that_stops_short_of_the_band_is_refused(capsys):
    assert main(["forecast", "--curve", "ce-40km", "--chirp-mass", "1.2", "--band", "2", "12"]) == 1
    assert "covers 5 to 5000 Hz" in capsys.readouterr().err


def test_odd_characters_in_paths_are_only_characters(tmp_path, samples, reference, monkeypatch):
    monkeypatch.chdir(tmp_path)
    odd = tmp_path / 'it\'s "a" $(touch ran) [1]'
    path = save(odd / "$HOME `x`.hdf5", samples)
    options = OPTIONS.replace("--no-plots", "").split()
    assert main(["search", str(path), *options, "-o", str(odd / "out $x")]) == 0
    assert_same(pd.read_csv(odd / "out $x" / "candidates.csv"), reference)
    assert not (tmp_path / "ran").exists()


def test_a_search_too_large_for_memory_is_refused_before_the_strain_is_read(tmp_path, refusal, monkeypatch):
    with h5py.File(tmp_path / "decade.h5", "w") as file:
        strain = file.create_dataset("strain/Strain", (4096 * 3 * 10**8,), float, chunks=(2**20,))
        strain.attrs.update(Xstart=10**9, Xspacing=1 / 4096)
    monkeypatch.setattr("chirptrack.io.blocks.Block.read", lambda *_: pytest.fail("the strain was read"))
    message = refusal(tmp_path / "decade.h5", options="--chirp-mass 0.0001 0.001 --band 20 1000")
    assert re.search(r"needs about [\d,]+ GB.*--chirp-mass", message)


@given(st.sampled_from([2**16, 3 * 2**14, 50_000, 4097]), st.integers(2, 1000), st.integers(0, 100))
def test_decimating_fast_strain_first_changes_no_frequency(length, stop, seed):
    samples = np.random.default_rng(seed).standard_normal((2, length))
    expected = np.fft.rfft(samples)[:, stop // 3 : stop]
    np.testing.assert_allclose(low_bins(samples, stop // 3, stop), expected, rtol=0, atol=1e-8 * length**0.5)
