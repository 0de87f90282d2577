"""Light binaries, on signals with LAL's phase and antenna patterns."""

import resource

import numpy as np
import pytest
from astropy import constants, coordinates, time, units
from astropy.utils import iers
from chirptrack import InputError, limits, search_strain
from chirptrack.coherent._filter_kernel import FOLDS, add_likelihoods, plan_for
from chirptrack.coherent.demodulation import Cells, Chirps
from chirptrack.coherent.envelope import envelope_modes
from chirptrack.coherent.neighbourhood import Neighbourhood
from chirptrack.physics import inspiral
from chirptrack.physics.detectors import detector
from chirptrack.search import windows
from chirptrack.search._truncation import truncation_error
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import MONTH

from benchmarks._light import Inspiral, add_inspiral, add_lines, gaussian_noise, on_track, random_angles
from benchmarks._ligo import START, o3_curve

RATE = 256.0
LINED = ("GW200302_015811", "GW151216")


def equal(chirp_mass):
    return inspiral.component_masses(chirp_mass, 1.0)


def search(sources, seconds, band, snr, lines=False, **options):
    """The result, and for each source its significant rows. No other row may be significant."""
    rng = np.random.default_rng(1)
    strain = gaussian_noise(seconds, RATE, rng)
    sources = [Inspiral(*each, random_angles(rng)) for each in sources]
    for source in sources:
        add_inspiral(strain, RATE, source, snr, band)
    if lines:
        add_lines(strain, RATE, rng)
    labels = {"sample_rate": RATE, "gps_start": START, "background": False, "max_far": 1 / MONTH}
    result = search_strain(strain, band=band, **labels, **({"method": "deep"} | options))
    rows = result.candidates[result.candidates["far"] < 1 / MONTH]
    found = [rows[on_track(rows, each, band, seconds)] for each in sources]
    assert sum(map(len, found)) == len(rows)
    return result, found


@given(st.integers(6, 13), st.integers(0, 2**32 - 1), st.integers(0, 70))
def test_the_filter_kernel_gives_what_numpy_does(octaves, seed, short):
    size, rng = 2**octaves, np.random.default_rng(seed)
    margin, filled = 32 * int(rng.integers(size // 128 + 1)), size // 16 * FOLDS
    hop, bins = size - 2 * margin, plan_for(size).bins
    spectra = rng.normal(size=(2, 2, 2 * filled)).view(complex) / np.sqrt(filled)
    cycles, expected = rng.uniform(-50, 50, (3, filled)), np.array([0.4, 2.0])
    out = np.zeros((3, 2 * hop - short), np.int16)
    noise = (np.tile(np.arange(out.shape[1] + 1.0), (2, 1)), np.ones(3, int), expected)
    add_likelihoods(spectra[..., bins].astype(np.complex64), cycles[:, bins], margin, *noise, (100, 6), out)

    matched = size * np.fft.ifft(spectra * np.exp(2j * np.pi * cycles)[:, None, None], size)
    power = np.minimum(np.abs(matched[..., margin : size - margin]) ** 2, 6).reshape(3, 2, -1)
    plain = (power * (expected / (1 + expected))[:, None] - np.log1p(expected)[:, None]).sum(axis=1)
    whole = out.shape[1] // 64 * 64  # the variance of a last, short run is that of the data's end
    np.testing.assert_allclose(out[:, :whole], 100 * plain[:, :whole], atol=1.1)


def test_one_range_finds_tracks_that_merge_outlast_the_data_or_hardly_move():
    passing = [(0.0004, 97), (0.003, 72), (0.015, 80), (0.04, 66)]
    sources = [(equal(mass), inspiral.time_to_merger(hertz, mass)) for mass, hertz in passing]
    result, found = search(sources, 1200, (64, 105), 14, chirp_mass=(3e-4, 0.05))
    assert [len(rows) for rows in found] == [1, 1, 1, 1]
    for (masses, merger), (_, row) in zip(sources, (next(rows.iterrows()) for rows in found), strict=True):
        assert abs(row["chirp_mass"] - inspiral.chirp_mass_of(*masses)) < 4 * row["chirp_mass_error"]
        assert abs(row["merger_time"] - START - merger) < 4 * row["merger_time_error"]
    assert not result.warnings


def test_loud_tracks_that_soon_leave_the_band_are_found_though_lighter_ones_would_outlast_the_data():
    passing = [(0.022, 103), (0.05, 101), (0.03, 80), (0.06, 70)]
    sources = [(equal(mass), inspiral.time_to_merger(hertz, mass)) for mass, hertz in passing]
    _, found = search(sources, 600, (60, 105), 50, chirp_mass=(0.02, 0.07))
    assert [len(rows) for rows in found] == [1, 1, 1, 1]
    assert not any("poor_fit" in rows["flags"].item() for rows in found)


def test_a_slow_track_is_found_across_lines_which_give_no_row():
    source = (equal(0.004), inspiral.time_to_merger(59.6, 0.004))
    _, (rows,) = search([source], 2400, (52, 85), 18, lines=True, chirp_mass=(0.002, 0.005))
    assert len(rows) == 1


def test_a_faint_line_in_real_noise_is_not_taken_for_a_slow_track(shared_data):
    options = {"chirp_mass": (0.001, 0.003), "band": (70, 80), "method": "deep", "background": False}
    rows = [search_strain(shared_data / "real-noise" / name, **options).candidates for name in LINED]
    assert all("line" in each["flags"][each["snr"].idxmax()] for each in rows)
    assert all(each["far"].min() > 1 / MONTH for each in rows)


def test_a_track_that_drifts_by_five_bins_is_not_taken_for_a_line():
    hertz, mass = 95, 0.0004
    seconds = round(np.sqrt(5 / inspiral.spin_up(hertz, mass)))
    source = (equal(mass), inspiral.time_to_merger(hertz, mass))
    strain = gaussian_noise(seconds, RATE, np.random.default_rng(2))
    add_inspiral(strain, RATE, Inspiral(*source, (1.0, 0.5, 0.3, 0.8)), 13, (90, 100))
    options = {"chirp_mass": (3e-4, 5e-4), "band": (90, 100), "method": "deep", "background": False}
    best = search_strain(strain, sample_rate=RATE, gps_start=START, **options).candidates.iloc[0]
    assert best["far"] < 1 / MONTH
    assert best["flags"] == ""


def test_a_track_that_outlasts_the_windows_gets_one_row_and_a_warning(monkeypatch):
    monkeypatch.setattr(windows, "_DEEP_BYTES", 6e6)
    source = (equal(0.008), inspiral.time_to_merger(75, 0.008))
    result, (rows,) = search([source], 1500, (70, 90), 30, chirp_mass=(0.007, 0.009))
    assert len(rows) == 1
    assert 12 < rows["snr"].item() < 24
    assert any("outlast a window" in each for each in result.warnings)


def test_very_unequal_masses_are_found_and_measured():
    sources = [((2.5, 0.012), 450.0), ((2.5, 0.04), 300.0)]
    _, found = search(
        sources, 500, (60, 110), 14, chirp_mass=(0.1, 0.22), mass_ratio=(0.004, 0.024), method=None
    )
    for ((heavier, lighter), _), rows in zip(sources, found, strict=True):
        assert abs(rows["mass_ratio"].item() - lighter / heavier) < 3 * rows["mass_ratio_error"].item()


def test_a_mass_ratio_beyond_its_range_is_flagged():
    source, options = [((2.0, 0.1), 250.0)], {"chirp_mass": (0.3, 0.4)}
    _, (pressed,) = search(source, 300, (35, 110), 40, **options)
    _, (free,) = search(source, 300, (35, 110), 40, mass_ratio=(0.02, 0.14), **options)
    assert "ratio_edge" in pressed["flags"].item()
    assert free["flags"].item() == ""
    assert abs(free["mass_ratio"].item() - 0.05) < 3 * free["mass_ratio_error"].item()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mass_ratio": (1e-5, 1)}, "between 0.0001 and 1"),
        ({"mass_ratio": (2, 10)}, "lighter mass over the heavier"),
        ({"mass_ratio": (0.5, np.nan)}, "must rise"),
        ({"mass_ratio": 0.1}, "two numbers"),
        ({"mass_ratio": (0.01, 1), "method": "weighted"}, "--method deep"),
        ({"chirp_mass": (1e-7, 1e-6)}, "told from a line"),
    ],
)
def test_what_cannot_be_searched_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        search([], 200, (60, 100), 0, **({"chirp_mass": (0.1, 0.2)} | options))


@settings(max_examples=10)
@given(
    st.floats(-3.2, -0.2),
    st.sampled_from([1, 1.02, 2.5]),
    st.sampled_from([None, (1e-4, 1e-4), (1e-4, 1e-3), (0.02, 0.3), (0.3, 0.3)]),
    st.sampled_from([(98, 100), (85, 100)]),
)
def test_any_light_range_gives_no_significant_row_in_noise(decades, width, ratios, band):
    masses = (10**decades, 10**decades * width)
    result, _ = search([], 240, band, 0, chirp_mass=masses, mass_ratio=ratios)
    assert result.ranges[-1].request.chirp_mass[1] == pytest.approx(masses[1])


def test_masses_that_do_not_drift_are_named_as_left_out():
    result, _ = search([], 200, (90, 100), 0, chirp_mass=(1e-6, 0.002))
    lightest = result.ranges[0].request.chirp_mass
    assert (
        inspiral.spin_up(100, lightest[0]) * 200**2 < 1.3 < 1.3 * inspiral.spin_up(100, lightest[1]) * 200**2
    )
    assert any("were not searched" in each for each in result.warnings)


def test_a_band_that_is_lowered_for_the_waveform_says_so():
    strain = gaussian_noise(64, 1024, np.random.default_rng(3))
    options = {"sample_rate": 1024, "gps_start": START, "chirp_mass": (0.04, 0.042), "background": False}
    extreme, mild = (search_strain(strain, mass_ratio=(q, q), **options) for q in (1e-4, 0.05))
    assert extreme.band[1] < 0.9 * mild.band[1]
    assert any(f"band ends at {extreme.band[1]:g} Hz" in each for each in extreme.warnings)
    assert not any("3.5PN" in each for each in mild.warnings)


def test_the_next_terms_matter_only_for_extreme_ratios_in_a_wide_band():
    def error(lighter, low, high):
        hertz, mass = np.geomspace(low, high, 300), inspiral.chirp_mass_of(2.5, lighter)
        return truncation_error(hertz, hertz ** (-4 / 3) / o3_curve().psd(hertz), mass, lighter / 2.5, np.inf)

    assert error(0.01, 25, 450) < 0.2
    assert error(0.001, 50, 200) < 0.2
    assert error(0.00025, 25, 450) > 1
    # For one total mass the phase is inversely proportional to the ratio.
    assert error(0.0005, 25, 450) == pytest.approx(2 * error(0.001, 25, 450), rel=0.05)


@pytest.mark.parametrize(
    ("chirp_mass", "hertz", "hours"), [(0.001, 150, 12), (0.004, 100, 7), (1e-4, 300, 12)]
)
def test_the_envelope_holds_the_doppler_shifts_that_astropy_gives(chirp_mass, hertz, hours):
    """Those of the Earth's rotation and orbit, once the mass and the merger time have been fitted."""
    names, start = ["H1", "L1"], 1_126_000_000
    chirp = Chirps.of(chirp_mass, start + inspiral.time_to_merger(hertz, chirp_mass), 0.25)
    times = start + 3600 * hours * (np.arange(128)[None] + 0.5) / 128
    frequency, ones = chirp.frequency_at(chirp.merger_time - times), np.ones((1, 2, 128))
    near = Neighbourhood(Cells(chirp, ones + 0j, ones, frequency, times, frequency, times))
    (shares,), (modes,) = envelope_modes(near, names, True)
    used = modes[shares > 0.1 * shares[0]]
    with iers.conf.set_temp("auto_download", False):
        moments = time.Time(times[0], format="gps")
        sites = [
            coordinates.EarthLocation(*detector(name).position * constants.c * units.s) for name in names
        ]
        earth = coordinates.get_body_barycentric("earth", moments)
        places = [
            ((earth + site.get_gcrs_posvel(moments)[0]).xyz / constants.c).to_value("s") for site in sites
        ]
    kept, ignored = [], []
    for direction in np.random.default_rng(0).normal(size=(20, 3)):
        delay = direction / np.linalg.norm(direction) @ np.array(places)
        delay -= np.polyval(np.polyfit(times[0] - start, delay.mean(axis=0), 1), times[0] - start)
        phase = 2 * np.pi * frequency * (delay - delay.mean(axis=1, keepdims=True))
        ignored.append(np.mean(np.abs(np.exp(1j * phase).mean(axis=1)) ** 2))
        common = phase.mean(axis=0, keepdims=True)
        wave = np.exp(1j * (phase - common + near.cancel(common)[1])) / np.sqrt(phase.size)
        kept.append((np.abs((used * wave).sum(axis=(1, 2))) ** 2).sum())
    assert np.mean(ignored) < 0.6
    assert np.mean(kept) > 0.85
    (unfitted,), _ = envelope_modes(near, names)
    assert len(used) < 0.8 * np.count_nonzero(unfitted > 0.1 * unfitted[0])


def test_memory_is_limited_by_ulimit_and_by_every_enclosing_cgroup(tmp_path, monkeypatch):
    (tmp_path / "job/step").mkdir(parents=True)
    (tmp_path / "memory/old").mkdir(parents=True)
    (tmp_path / "job/step/memory.max").write_text("max\n")
    (tmp_path / "job/memory.max").write_text("900000000\n")
    (tmp_path / "memory/old/memory.limit_in_bytes").write_text("700000000\n")
    monkeypatch.setattr(limits, "_CONTAINER_LIMIT", tmp_path / "memory.max")
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "own")
    for text, limit in (("0::/job/step\n", 9e8), ("4:cpu,memory:/old\n3:cpuset:/job\n", 7e8)):
        (tmp_path / "own").write_text(text)
        assert limits.memory_limit() == pytest.approx(0.8 * limit)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (1.2e9, 1.2e9))
    with pytest.raises(InputError, match=r"limit here is 0\.2 GB"):
        limits.require_memory(3e8, "a test")
