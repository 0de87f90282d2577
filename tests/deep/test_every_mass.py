"""`chirptrack search` with no options."""

import json

import numpy as np
import pandas as pd
import pytest
from chirptrack.api import find_chirps, search_strain
from chirptrack.cli.main import main
from chirptrack.io.memory import as_sources
from chirptrack.physics.noise import bundled_curve
from chirptrack.search.ranges import LIGHTEST, fit_request, fit_watch
from chirptrack.search.request import DAY, Wishes
from chirptrack.simulate.source import DEFAULT_START, SimulatedSource
from scipy.signal import butter, sosfiltfilt

MONTH = 30 * DAY
# Chirp mass, seconds to the merger, SNR, mass ratio and spin. The fourth is 10 s after one 80 times as loud.
SOURCES = [
    (1.4, 480, 14, 0.9, 0),
    (7, 400, 14, 0.3, 0.6),
    (70, 200, 1000, 0.9, 0.5),
    (30, 210, 13, 0.9, 0),
    (24, 320, 5000, 0.8, 0.2),
    (400, 100, 14, 0.8, 0),
]


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sky")
    table = pd.DataFrame(SOURCES, columns=["chirp_mass", "merger_time", "snr", "mass_ratio", "spin1"])
    table.assign(merger_time=table["merger_time"] + DEFAULT_START).to_csv(folder / "in.csv", index=False)
    options = "--duration 512 --detector E1 E2 E3 --sample-rate 256 --model imr --glitch 260 200 20"
    made = [
        "simulate",
        *options.split(),
        "--injections",
        str(folder / "in.csv"),
        "-o",
        str(folder / "strain"),
    ]
    assert main(made) == 0
    assert main(["search", str(folder / "strain"), "-o", str(folder / "found")]) == 0
    return folder


@pytest.mark.xdist_group("every_mass")
def test_each_source_gives_one_row_whatever_its_mass_and_loudness(searched):
    found = pd.read_csv(searched / "found" / "candidates.csv").query(f"far < {1 / MONTH}")
    assert len(found) == len(SOURCES) and "disputed" not in set(found["far_check"])
    for mass, time, snr, _, _ in SOURCES:
        (row,) = found[abs(found["merger_time"] - DEFAULT_START - time) < 0.2].itertuples()
        assert abs(row.chirp_mass - mass) < 4 * row.chirp_mass_error + 5e-4 * mass**2
        assert abs(row.snr - snr) < 3 + 0.05 * snr


@pytest.mark.xdist_group("every_mass")
def test_what_was_chosen_is_recorded_and_the_score_reads_it(searched, capsys):
    record = json.loads((searched / "found" / "search.json").read_text())
    edges = np.array([each["chirp_mass"] for each in record["ranges"]])
    assert record["method"] == "deep" and edges[0, 0] == LIGHTEST and edges[-1, 1] > 500
    assert np.allclose(edges[1:, 0], edges[:-1, 1])
    assert record["span"] == [DEFAULT_START, DEFAULT_START + 512]
    assert main(["score", *(str(searched / name) for name in ("found", "strain")), "-o", str(searched)]) == 0
    assert "6 found, 0 missed, 0 false" in capsys.readouterr().out


@pytest.mark.xdist_group("every_mass")
def test_a_wider_band_loses_no_source_and_a_heavy_mass_refuses_none(searched):
    times = []
    for band in ((5, 25), (4, 110)):
        found = find_chirps(
            searched / "strain", chirp_mass=(5, 45), band=band, method="deep", max_far=1 / MONTH
        )
        times.append(set(np.round(found.query(f"far < {1 / MONTH}")["merger_time"] - DEFAULT_START)))
    assert times[0] <= times[1] == {200, 210, 320, 400}
    # The one at 200 s is heavier than was asked for, but all of it must go before the next can be seen.
    assert found.query("60 < chirp_mass < 80")["snr"].item() == pytest.approx(1000, rel=0.05)


def noise(curve, rate, duration=256):
    source = SimulatedSource("E1", bundled_curve(curve), duration=duration, seed=1, sample_rate=rate)
    return source.read(*source.spans[0])[0].samples


def chosen(samples, rate, fit=fit_request):
    return fit(as_sources(samples, sample_rate=rate, gps_start=DEFAULT_START, detector="E1"), Wishes())


def test_the_band_holds_most_of_an_inspirals_snr_on_the_true_curve():
    low, high = chosen(noise("et-d", 1024), 1024).band
    frequency = np.linspace(1.5, 460, 100_000)
    power = frequency ** (-7 / 3) / bundled_curve("et-d").asd(frequency) ** 2
    assert 0.94 < power[(frequency > low) & (frequency < high)].sum() / power.sum() < 0.995


@pytest.mark.parametrize(("order", "corner"), [(8, 5), (4, 6), (8, 12)])
def test_the_band_begins_above_what_a_high_pass_has_quietened(order, corner):
    filtered = sosfiltfilt(butter(order, corner, "high", fs=256, output="sos"), noise("et-d", 256))
    assert 0.8 * corner < chosen(filtered[2560:-2560], 256).band[0] < 1.5 * corner


def test_a_watch_takes_neutron_stars_in_the_band_of_their_tracks():
    request = chosen(noise("et-d", 256), 256, fit_watch)
    assert request.chirp_mass[0] < 1 and request.chirp_mass[1] > 3
    assert 3 < request.band[0] < 5 and 20 < request.band[1] < 60


def test_smooth_strain_at_a_high_rate_is_not_taken_for_times():
    time = np.arange(4096) / 16384
    assert as_sources(np.sin(2 * np.pi * time), sample_rate=16384, gps_start=DEFAULT_START)[0].spans


@pytest.mark.parametrize(
    ("name", "time", "mass"),
    [
        ("gw170817", 1187008882.4, 1.1977),
        ("formats/H-H1_GWOSC_4KHZ_R1-1126259447-32.hdf5", 1126259462.4, 30.9),
        ("real-noise/GW190514_065416", None, None),  # it has a glitch of SNR 190
        ("real-noise/GW170304", None, None),  # its noise falls again below 8 Hz
        ("et-mdc1", 1001620460.3, 21.1),
    ],
)
def test_real_strain_gives_its_merger_and_nothing_else(shared_data, name, time, mass):
    found = search_strain(shared_data / name).candidates.query(f"far < {1 / DAY}")
    if time is None:
        known = pd.read_csv(shared_data / "real-noise" / "events.csv")["merger_gps"].to_numpy()
        assert all(np.abs(known - each).min() < 1 for each in found["merger_time"])
    else:
        (row,) = found.itertuples()
        assert abs(row.merger_time - time) < 0.2 and row.chirp_mass == pytest.approx(
            mass, rel=0.003 * mass + 0.002
        )
