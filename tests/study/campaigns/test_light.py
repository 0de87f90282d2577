"""The campaign on light binaries, against closed forms and the simulator's own SNRs."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from chirptrack.errors import InputError
from chirptrack.figures.measured._light import draw_light_binaries
from chirptrack.physics.noise import bundled_curve
from chirptrack.physics.post_newtonian import seconds_left
from chirptrack.scoring._matching import candidates_of
from chirptrack.simulate.injections import Injection, optimal_snr, randomly_oriented
from chirptrack.simulate.source import DEFAULT_START
from chirptrack.study._light.table import light_limits, limit_on_rate
from chirptrack.study._light.trials import Stretch, light_trial
from chirptrack.study.docs.pages import filled
from chirptrack.study.docs.results import Results
from chirptrack.study.paper.rates import pbh_limits
from chirptrack.study.settings.validation import validate_config
from hypothesis import given
from hypothesis import strategies as st

CONFIG = yaml.safe_load((Path(__file__).parents[3] / "config.yaml").read_text())
OUTLASTS = {"network": "LIGO", "chirp_mass": 0.003, "band": [90, 110], "hours": 0.5}
UNEQUAL = {"network": "ET", "chirp_mass": 0.35, "heavier_mass": 2.5, "band": [8, 14], "hours": 6}


def study(*cases, **changes):
    light = CONFIG["light"] | {"cases": cases} | changes
    return validate_config(CONFIG | {"light": light, "pbh": CONFIG["pbh"] | {"points": 3}})


def limits(settings, trials):
    shared = {key: getattr(settings, key) for key in ("rates", "cosmology", "pbh")}
    forecast = pbh_limits(
        scenario=settings.scenarios["physical"],
        thresholds=settings.thresholds,
        sources=settings.sources,
        **shared,
    )
    return light_limits(trials, forecast.assign(kind="pbh", efficiency="formula"), settings.light, **shared)


def test_the_ligo_curve_is_lals():
    from pycbc.psd import aLIGOaLIGOO3LowT1800545

    frequency, psd = np.arange(20, 450), aLIGOaLIGOO3LowT1800545(2049, 1.0, 10).numpy()
    assert bundled_curve("ligo-o3").psd(frequency) / psd[frequency] == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize(("mpc", "excess"), [(1e-3, 3.3e5), (20.0, 1.0)])
def test_the_limit_is_that_of_a_sphere_of_dark_matter(mpc, excess):
    settings = study(OUTLASTS)
    expected = -np.log(0.05) / (4 / 3 * np.pi * (mpc / 1e3) ** 3 * excess)
    found = limit_on_rate(np.full(10, mpc), 0.01, settings.rates, settings.cosmology)
    assert found == pytest.approx(expected, rel=0.03)


def test_the_range_is_that_of_what_the_data_hold_of_a_track(tmp_path):
    settings, snrs = study(OUTLASTS, UNEQUAL), np.geomspace(10, 40, 200)
    trials = pd.DataFrame({"method": "deep", "snr": snrs, "found": snrs > 20})
    table = limits(settings, pd.concat([trials.assign(case=0), trials.assign(case=1)]))
    row, whole = (table[table["kind"] == kind].iloc[0] for kind in ("measured", "whole"))
    # The best half hour is the one in which the track leaves the band.
    signal = Injection(0.003, 0.0, 1.0, 90)
    signal = replace(signal, merger_time=DEFAULT_START + 1800 - signal.time_at(110.0))
    rng, seen = np.random.default_rng(0), (["H1", "L1"], bundled_curve("ligo-o3"), (90, 110))
    live = [(DEFAULT_START, DEFAULT_START + 1800)]
    loudness = np.array([optimal_snr(randomly_oriented(signal, rng), *seen, live) for _ in range(400)])
    assert row["snr_50"] == pytest.approx(20, rel=0.01)
    assert row["range_mpc"] == pytest.approx(np.cbrt(np.mean(loudness**3)) / 20, rel=0.06)
    assert whole["rate_limit"] < row["rate_limit_low"] < row["rate_limit"] < row["rate_limit_high"]
    draw_light_binaries(table).draw_without_rendering()
    (tmp_path / "common/tables").mkdir(parents=True)
    table.to_csv(tmp_path / "common/tables/light_binaries.csv")
    page = filled(
        "<!--light_table equal snr--><!--/--> <!--light_table equal limit--><!--/-->", Results(tmp_path)
    )
    assert "| 0.5 h, 90-110 Hz |" in page and "| LIGO | 0.003 | none |" in page


@pytest.mark.parametrize("case", [OUTLASTS, UNEQUAL])
def test_a_search_finds_the_loud_signals_and_lists_nothing_else(case):
    light = study(case, searches={"paper": 2}).light
    rows = light_trial(0, np.random.default_rng(0), light).sort_values("snr")
    assert rows["found"][:4].sum() <= 1 and rows["found"][-4:].all()
    assert rows["unmatched_rows"].max() <= 1


def test_the_signals_add_little_to_the_noise():
    light = study(UNEQUAL).light
    count = Stretch.of(light.cases[0], light).room(60)
    # Whitened noise has a squared SNR of 2 in each second and Hz.
    assert 0.01 < count * 60**2 / (2 * 6 * 3600 * 6) < 0.05


@given(st.floats(1e-3, 1), st.floats(7, 12), st.sampled_from([0, 7]))
def test_a_hough_track_is_matched_where_an_unequal_pair_passes(ratio, frequency, order):
    signal = Injection(0.05, DEFAULT_START, 1.0, 5.0, mass_ratio=ratio)
    merger = signal.time_at(frequency) + seconds_left(frequency, 0.05, order=order)
    for late, found in ((0, True), (-1e5, False)):
        row = {"chirp_mass": 0.05, "merger_time": merger + late, "frequency": frequency, "far": 0.0}
        assert candidates_of([signal], pd.DataFrame([row]))["far"].notna().item() == found


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"network": "LISA"}, "no network is named"),
        ({"heavier_mass": 0.003}, "larger"),
        ({"band": [5, 9]}, "covers"),
    ],
)
def test_a_case_that_cannot_run_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        study(OUTLASTS | change)
