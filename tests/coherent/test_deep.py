import numpy as np
import pytest
from chirptrack.api import find_chirps, search_strain
from chirptrack.coherent import seeds, subbands
from chirptrack.coherent.demodulation import Chirps
from chirptrack.coherent.estimate import estimate, polish, single_mode_equivalent
from chirptrack.coherent.ladder import climb
from chirptrack.coherent.subband_filter import OVERSAMPLING, split_band
from chirptrack.coherent.subtraction import Residual, cycles_between
from chirptrack.conditioning.blocks import condition
from chirptrack.io.memory import as_sources
from chirptrack.physics import compiled_inspiral, inspiral, post_newtonian
from chirptrack.search.request import Request
from chirptrack.simulate.faults import Faults, Glitch, Line, random_gaps
from chirptrack.simulate.source import SimulatedSource
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from signals import CURVE, MONTH, START, rows_of, signal, strain

SEARCH = {"chirp_mass": (1, 3), "band": (5, 12)}


def chirp_of(source):
    return Chirps.of(source.chirp_mass, source.merger_time, inspiral.symmetric_mass_ratio(source.mass_ratio))


@given(st.floats(0.01, 3), st.floats(0.08, 0.25), st.floats(1, 50))
def test_the_compiled_inspiral_is_the_plain_one(mass, eta, frequency):
    masses, etas = np.array([mass]), np.array([eta])
    phase, left = compiled_inspiral.phase_and_time(np.array([[frequency]]), masses, etas)
    expected = post_newtonian.phase_and_time(frequency, mass, eta)
    np.testing.assert_allclose([phase.item(), left.item()], expected, rtol=1e-11)
    assert compiled_inspiral.frequency_at(left, masses, etas).item() == pytest.approx(frequency, rel=1e-4)


@given(st.floats(1, 300), st.integers(1, 12))
def test_several_modes_are_as_rare_as_chi_squared_says(power, modes):
    equivalent = single_mode_equivalent(np.array(power), np.array(modes))
    assert equivalent == pytest.approx(-2 * stats.chi2.logsf(2 * power, 2 * modes), abs=1e-6)


@pytest.fixture(scope="module")
def noise():
    return condition(as_sources(strain(30000, 8))[0], SEARCH["band"])


@given(st.integers(0, 30000), st.integers(0, 30000))
def test_a_sub_band_gives_the_same_steps_when_it_skips_the_rest(noise, start, count):
    band = split_band([noise], np.array([9.0, 9.3]), 1.0)[0]
    whole, part = np.zeros((2, 2, band.steps), np.int16)
    wanted = slice(start, start + count)
    band.add_likelihoods(np.array([1.0, 2.0]), 100, whole)
    band.add_likelihoods(np.array([1.0, 2.0]), 100, part, wanted)
    assert whole.any()
    np.testing.assert_allclose(part[:, wanted], whole[:, wanted], atol=1)


def test_ets_default_band_spends_its_budget_on_wide_sub_bands(monkeypatch):
    """Those of 0.94 Hz, the next narrower, lose one source in eight at SNR 10."""
    request, layouts = Request((0.87, 3.36), (3.6, 36), "deep"), []
    data = [condition(SimulatedSource("E1", CURVE, duration=9000, seed=1, sample_rate=128), request.band)]
    monkeypatch.setattr(seeds, "subband_seeds", lambda _, layout, *rest: (layouts.append(layout), 0))
    list(seeds._seeds_by_region(data, request, (START, START + 9000)))
    (layout,) = layouts
    width = layout.ends[1] - layout.ends[0]
    assert width > 1.2
    assert layout.templates.sum() * OVERSAMPLING * width <= subbands._budget(data)


@given(st.lists(st.floats(-100, 100), max_size=5))
def test_delayed_chirps_are_their_lag_times_the_bandwidth_apart(noise, delays):
    chirps = Chirps.of(1.5, START + 20000 + np.array(delays), 0.25)
    expected = np.abs(np.subtract.outer(delays, delays)) * np.ptp(SEARCH["band"])
    np.testing.assert_allclose(cycles_between(chirps, chirps, noise), expected, rtol=1e-3, atol=1e-4)


def test_deep_finds_lal_signals_that_the_weighted_search_misses():
    sources = [signal(1.1 + 0.3 * i, 9000 + 3000 * i, 10, seed=i, mass_ratio=1 - 0.1 * i) for i in range(6)]
    data = strain(26000, 1, sources)
    found = {}
    for method in ("weighted", "deep"):
        table = find_chirps(data, method=method, max_far=1 / MONTH, **SEARCH)
        found[method] = sum(len(rows_of(table, source)) for source in sources)
        assert len(table) == found[method]
    assert found["deep"] >= 5
    assert found["weighted"] <= 1


def test_the_snr_is_the_optimal_one_and_the_errors_cover_the_truth(known_circular):
    ratios = np.linspace(0.15, 1, 12)
    sources = [signal(1.6 + 0.1 * i, 5000 + 1200 * i, 40, seed=i, mass_ratio=q) for i, q in enumerate(ratios)]
    table = find_chirps(strain(19000, 2, sources), method="deep", **SEARCH)
    found = [rows_of(table, source, seconds=2).iloc[0] for source in sources]
    assert np.mean([row["snr"] for row in found]) == pytest.approx(40, rel=0.04)
    for name in ("merger_time", "chirp_mass", "mass_ratio"):
        pairs = zip(found, sources, strict=True)
        pulls = [(row[name] - getattr(source, name)) / row[f"{name}_error"] for row, source in pairs]
        assert 0.4 < np.sqrt(np.mean(np.square(pulls))) < 1.6, name


def test_a_signal_that_outlasts_a_turn_of_the_earth_keeps_its_snr():
    source = signal(0.2, 130000, 40, seed=3, model="pn")
    data = [condition(as_sources(strain(130000, 3, [source]))[0], (5, 12), 2048)]
    seed = Chirps.of(0.2, source.merger_time + 4, 0.25)
    best = estimate(data, polish(data, climb(data, seed, np.array([256]))[0])[0])
    assert best.snr == pytest.approx(40, rel=0.08)
    assert abs(best.chirp.merger_time[0] - source.merger_time) < 3 * best.merger_time_error + 0.5


def test_subtraction_leaves_under_a_hundredth_of_a_loud_lal_signals_power():
    source = signal(1.4, 7000, 300, mass_ratio=0.7)
    loud, quiet = (condition(as_sources(strain(8000, 4, each))[0], (5, 12)) for each in ([source], []))
    residual = Residual([loud])
    residual.remove(chirp_of(source))
    # The two noise estimates differ a little, so the noise that they share does not cancel exactly.
    before, after = (np.sum(np.abs(one.samples - quiet.samples) ** 2) for one in (loud, *residual.data))
    assert before == pytest.approx(300**2 / 2, rel=0.1)
    assert after < before / 100


def test_thirty_overlapping_signals_are_all_told_apart():
    rng = np.random.default_rng(5)
    sources = [signal(rng.uniform(1, 3), rng.uniform(7000, 9000), 58, seed=i, model="pn") for i in range(30)]
    table = find_chirps(strain(9000, 5, sources), method="deep", max_far=1 / MONTH, **SEARCH)
    assert [len(rows_of(table, source, seconds=2, mass=0.001)) for source in sources] == [1] * 30
    assert len(table) <= 31


def test_gaps_a_glitch_and_a_loud_wandering_line_neither_hide_nor_fake_a_signal():
    gaps = random_gaps(START, 20000, 0.8, 300, np.random.default_rng(6))
    faults = Faults(gaps=gaps, glitches=(Glitch(START + 15000, 2000, 8),), lines=(Line(8.3, 10, 0.3, 7200),))
    source = signal(1.3, 18000, 16)
    table = find_chirps(strain(20000, 6, [source], faults=faults), method="deep", max_far=1 / MONTH, **SEARCH)
    assert len(table) == len(rows_of(table, source)) == 1


def test_noise_gives_as_many_false_alarms_as_far_says_forwards_and_backwards():
    result = search_strain(
        strain(86400, 7), chirp_mass=(2, 3), band=(6, 12), method="deep", max_far=20 / 86400
    )
    for count, expected in [(len(result.candidates), 20), result.background[1][::-1]]:
        assert stats.poisson.ppf(0.005, expected) <= count <= stats.poisson.ppf(0.995, expected)
