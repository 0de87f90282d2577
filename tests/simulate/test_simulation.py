from dataclasses import replace

import numpy as np
import pytest
from chirptrack.errors import InputError
from chirptrack.physics.noise import bundled_curve, flat_curve
from chirptrack.simulate.faults import Faults, Glitch, Line, random_gaps
from chirptrack.simulate.injections import Injection, at_snr, optimal_snr, randomly_oriented
from chirptrack.simulate.source import DEFAULT_START as START
from chirptrack.simulate.source import SimulatedSource
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

ET = bundled_curve("et-d")


def whole(curve=ET, detector="E1", **settings):
    (piece,) = SimulatedSource(detector, curve, **settings).read(0, 3e9)
    return piece.samples


def snr_of(samples, curve, low, high):
    frequency = np.fft.rfftfreq(len(samples), 1 / 32)
    inside = (frequency > low) & (frequency < high)
    power = np.abs(np.fft.rfft(samples)[inside] / 32) ** 2
    return np.sqrt(4 * np.sum(power / curve.psd(frequency[inside])) * frequency[1])


def test_noise_follows_the_curve_from_the_seismic_wall_up():
    frequency, measured = signal.welch(whole(duration=40000, seed=1), 32, ("kaiser", 25), 8192, 6144)
    for low, high in [(1.4, 2), (2, 3), (4, 6), (8, 15)]:
        inside = (frequency > low) & (frequency < high)
        assert np.mean(measured[inside] / ET.psd(frequency[inside])) == pytest.approx(1, abs=0.04)


@given(st.floats(1, 2999))
def test_strain_does_not_depend_on_how_it_is_read(cut):
    injections = [Injection(1.4, START + 2900, 10, low=7, model=model) for model in ("pn", "lal")]
    faults = Faults(glitches=(Glitch(START + cut, 50, 8),), lines=(Line(9, 3, 0.1),), drift=0.2)
    settings = {"duration": 3000, "seed": 4, "injections": injections, "faults": faults}
    source = SimulatedSource("E1", flat_curve(1e-23), **settings)
    late, early = source.read(START + cut, 3e9), source.read(0, START + cut)
    joined = np.concatenate([early[0].samples, late[0].samples])
    np.testing.assert_allclose(joined, whole(flat_curve(1e-23), **settings), rtol=0, atol=2e-25)


def test_detectors_and_seeds_get_independent_noise():
    runs = [
        whole(flat_curve(1), name, duration=500, seed=seed)
        for name, seed in [("E1", 1), ("E2", 1), ("E1", 2)]
    ]
    assert np.abs(np.corrcoef(runs) - np.eye(3)).max() < 0.04


@pytest.mark.parametrize("name", ["E1", "E3", "L1"])
def test_our_waveform_is_lals_on_a_turning_earth(name):
    source = Injection(1.2, START + 30000.3, 100, low=3, mass_ratio=0.6)
    source = randomly_oriented(source, np.random.default_rng(3))
    ours, theirs = (
        signal.hilbert(
            whole(detector=name, duration=30000, seed=None, injections=[replace(source, model=model)])
        )
        for model in ("pn", "lal")
    )
    assert np.linalg.norm(ours) == pytest.approx(np.linalg.norm(theirs), rel=2e-3)
    assert abs(np.vdot(ours, theirs)) / np.linalg.norm(ours) / np.linalg.norm(theirs) > 0.9995


@pytest.mark.parametrize("model", ["newtonian", "pn", "lal"])
def test_optimal_snr_is_that_of_the_strain(model):
    source = randomly_oriented(
        Injection(1.5, START + 9000, 1, low=4.5, model=model), np.random.default_rng(2)
    )
    source = at_snr(source, 30, ["E1"], ET, (5, 12))
    assert snr_of(whole(duration=9000, seed=None, injections=[source]), ET, 5, 12) == pytest.approx(
        30, rel=3e-3
    )
    halves = [
        optimal_snr(source, ["E1"], ET, (5, 12), [part]) for part in [(0, START + 8000), (START + 8000, 3e9)]
    ]
    assert np.hypot(*halves) == pytest.approx(30)


def test_glitches_and_lines_have_their_stated_snr():
    glitch = whole(duration=100, seed=None, faults=Faults(glitches=(Glitch(START + 50, 40, 7),)))
    assert snr_of(glitch, ET, 1, 16) == pytest.approx(40, rel=0.01)
    line = whole(duration=100, seed=None, faults=Faults(lines=(Line(9, 2),)))
    assert snr_of(line, ET, 1, 16) == pytest.approx(20, rel=0.01)


def test_a_level_step_scales_the_noise():
    samples = whole(flat_curve(1), duration=2000, seed=1, faults=Faults(level_steps=((START + 1000, 3),)))
    assert samples[33000:].std() / samples[:31000].std() == pytest.approx(3, rel=0.03)


@given(st.floats(0.3, 1), st.integers(0, 100))
def test_gaps_leave_the_stated_duty_cycle(duty_cycle, seed):
    gaps = random_gaps(START, 2000, duty_cycle, 100, np.random.default_rng(seed))
    source = SimulatedSource("E1", ET, duration=2000, seed=None, faults=Faults(gaps=gaps))
    assert sum(len(piece.samples) for piece in source.read(0, 3e9)) / 64000 == pytest.approx(
        duty_cycle, abs=1e-3
    )


@pytest.mark.parametrize("change", [{"chirp_mass": -1}, {"model": "eob"}, {"low": 1e5}, {"phase": np.nan}])
def test_an_impossible_injection_is_refused(change):
    with pytest.raises(InputError):
        replace(Injection(1, START, 100, low=5), **change)
