import numpy as np
import pandas as pd
import pytest
from chirptrack.cli.main import main
from chirptrack.io.artefacts import read_injections, read_provenance
from chirptrack.io.provenance import provenance_of
from chirptrack.io.sources import open_strain
from chirptrack.physics import detectors
from chirptrack.physics.noise import bundled_curve
from chirptrack.simulate.recipe import Recipe
from hypothesis import given
from hypothesis import strategies as st

START = 1_800_000_000


def simulate(folder, options, *more):
    assert main(["simulate", "-o", str(folder), *options.split(), *map(str, more)]) == 0
    return pd.read_csv(folder / "injections.csv")


def pieces(folder):
    return {source.detector: source.read(0, 3e9) for source in open_strain([folder])}


@pytest.mark.parametrize("model", ["newtonian", "pn", "lal"])
def test_the_strain_has_the_snr_that_was_asked_for(tmp_path, model):
    table = simulate(
        tmp_path,
        f"--duration 4000 --chirp-mass 2 3 --snr 35 --band 5 12 --no-noise --model {model} --detector E1 L1",
    )
    measured = {}
    for name, (strain,) in pieces(tmp_path).items():
        frequency = np.fft.rfftfreq(len(strain.samples), 1 / 32)
        inside = (frequency > 5) & (frequency < 12)
        power = np.abs(np.fft.rfft(strain.samples)[inside] / 32) ** 2
        measured[name] = np.sqrt(
            4 * np.sum(power / bundled_curve("et-d").psd(frequency[inside])) * frequency[1]
        )
        assert measured[name] == pytest.approx(table[f"snr_{name}"][0], rel=0.01)
    assert np.hypot(*measured.values()) == pytest.approx(35, rel=0.01)


@pytest.mark.parametrize("rate", [32, 33.3])
def test_cutting_into_files_changes_no_sample(tmp_path, rate):
    options = (
        f"--duration 2000 --sample-rate {rate} --chirp-mass 3 --distance 50 --gap 0 100.3 --gap 550 1250"
    )
    simulate(tmp_path / "whole", options)
    simulate(tmp_path / "cut", options, "--file-length", 299)
    whole, cut = pieces(tmp_path / "whole")["E1"], pieces(tmp_path / "cut")["E1"]
    assert len(list((tmp_path / "cut").glob("*.hdf5"))) == 5
    for one, other, (opens, closes) in zip(whole, cut, [(100.3, 550), (1250, 2000)], strict=True):
        assert (other.start - START, other.end - START) == pytest.approx((opens, closes), abs=1 / rate)
        np.testing.assert_allclose(one.samples, other.samples, rtol=0, atol=1e-27)


def test_the_table_gives_the_same_strain_again(tmp_path):
    options = (
        "--duration 1500 --seed 7 --duty-cycle 0.8 --gap-length 60 --glitch-rate 20 --line 8 2 --drift 1.5"
    )
    first = simulate(tmp_path / "a", options + " --chirp-mass 2 5 --count 3 --snr 20 --band 6 12")
    again = simulate(tmp_path / "b", options + " --band 6 12", "--injections", tmp_path / "a/injections.csv")
    pd.testing.assert_frame_equal(first, again)
    one, other = (np.concatenate([p.samples for p in pieces(tmp_path / name)["E1"]]) for name in "ab")
    np.testing.assert_array_equal(one, other)
    assert len(one) == pytest.approx(0.8 * 1500 * 32, abs=10)
    (path,) = (tmp_path / "a").glob("*.hdf5")
    pd.testing.assert_frame_equal(read_injections(path), first)
    assert read_provenance(path).seed == 7


def test_a_table_from_a_spreadsheet_needs_only_three_columns(tmp_path):
    text = f"Chirp mass;merger_time;SNR;\r\n\r\n1,5;{START + 900};12;\r\n;;;\r\n"
    (tmp_path / "signals.csv").write_bytes(text.encode("utf-8-sig"))
    table = simulate(tmp_path, "--duration 1000", "--injections", tmp_path / "signals.csv")
    assert table[["chirp_mass", "merger_time", "snr"]].values.tolist() == [
        [1.5, START + 900, pytest.approx(12)]
    ]


@given(st.floats(0.01, 10), st.floats(100, 1e6), st.integers(0, 100))
def test_drawn_signals_are_in_band_during_the_data(chirp_mass, duration, seed):
    recipe = Recipe(
        duration, band=(4, 12), chirp_mass=[chirp_mass], snr=10, count=3, seed=seed, model="newtonian"
    )
    for signal in recipe.signals:
        enters, leaves = signal.time_at(np.array([4.0, 12.0])) - START
        assert 0 < leaves < duration
        assert enters > 0 or leaves - enters > 0.88 * duration


def test_another_simulations_files_are_not_mixed_in(tmp_path, capsys):
    assert simulate(tmp_path, "--duration 100").empty
    simulate(tmp_path, "--duration 100 --seed 2")
    assert main(["simulate", "-o", str(tmp_path), "--duration", "200"]) == 1
    assert "another simulation" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--duration nan", "finite"),
        ("--duration 1e15", "GB free"),
        ("--duty-cycle 80", "at most 1"),
        ("--detector Z9", "Z9 is unknown"),
        ("--band 4 20", "Nyquist"),
        ("--band 0.1 12 --glitch-rate 1", "covers 1 to"),
        ("--chirp-mass 1", "--snr or --distance"),
        ("--snr 10", "--chirp-mass"),
        ("--chirp-mass 3 1 --snr 10", "MIN MAX"),
        ("--chirp-mass 1 --snr 10 --merge-at -5", "before the data"),
        ("--chirp-mass 1 --snr 10 --merge-at 1e6", "cannot have SNR"),
        ("--chirp-mass 1 --snr 10 --merge-at 1800000000", "not a GPS time"),
        ("--chirp-mass 1 --distance 10 --merge-at 1e6", "never in the data"),
        ("--glitch 1800000050 10 8", "not a GPS time"),
        ("--line 50 1", "Nyquist"),
        ("--gap 0 100", "no data"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(tmp_path, capsys, options, message):
    try:
        status = main(["simulate", "-o", str(tmp_path), "--duration", "100", *options.split()])
    except SystemExit as refusal:
        status = refusal.code
    assert status and message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chirpmass,merger_time,snr\n1,1800000090,9", "Did you mean chirp_mass"),
        ("chirp_mass,merger_time\n1,1800000090", "line 2 has no distance or snr"),
        ("chirp_mass,merger_time,snr\n1,4,1800000090,9", "more cells"),
        ("chirp_mass,merger_time,snr\n\n-1,1800000090,9", "line 3: an injection's chirp_mass"),
        ("chirp_mass,merger_time,snr\n1,soon,9", "'soon' is not a number"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, capsys, text, message):
    (tmp_path / "signals.csv").write_text(text)
    assert main(
        ["simulate", "-o", str(tmp_path), "--duration", "100", "--injections", str(tmp_path / "signals.csv")]
    )
    assert message in capsys.readouterr().err


def test_the_files_and_the_table_record_the_sky_frame(tmp_path):
    options = "--duration 100 --band 5 12"
    signal = "--chirp-mass 3 --snr 20"
    for name, more, frame in [
        ("usual", signal.split(), "icrs"),
        ("lal", [*signal.split(), "--sky-frame", "lal"], "lal"),
        ("listed", ["--injections", tmp_path / "lal" / "injections.csv"], "lal"),
    ]:
        assert list(simulate(tmp_path / name, options, *more)["sky_frame"]) == [frame]
        assert provenance_of(open_strain([tmp_path / name])).sky_frame == frame


def test_each_detector_has_its_own_curve(tmp_path):
    options = "--duration 600 --detector ET CE --band 8 14 --chirp-mass 2 --distance 100 --merge-at 500"
    mixed = simulate(tmp_path / "mixed", options, "--curve", "et-15km", "ce=ce-40km")
    for name, curve in [("ET", "et-15km"), ("CE", "ce-40km")]:
        assert (
            mixed[f"snr_{name}"][0] == simulate(tmp_path / name, options, "--curve", curve)[f"snr_{name}"][0]
        )
        ours, alone = (pieces(tmp_path / folder)[name][0].samples for folder in ("mixed", name))
        assert np.array_equal(ours, alone)
    assert main(["simulate", "-o", str(tmp_path), *options.split(), "--curve", "H1=ce-40km"]) == 1


@pytest.mark.parametrize("model", ["pn", "lal"])
def test_a_users_site_at_virgo_sees_what_virgo_does(tmp_path, monkeypatch, model):
    monkeypatch.setattr(detectors, "_sites", dict(detectors._sites))
    options = (
        f"--duration 300 --band 8 14 --chirp-mass 3 --snr 50 --no-noise --model {model} --detector V1 Pisa"
    )
    simulate(tmp_path, options, "--site", "Pisa", 43.6314, 10.5045, 19.4326, 289.4326)
    ours, lals = (pieces(tmp_path)[name][0].samples for name in ("Pisa", "V1"))
    assert np.abs(ours - lals).max() < 1e-3 * np.abs(lals).max()
