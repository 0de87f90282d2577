from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from chirptrack.physics.inspiral import spin_up
from chirptrack.physics.noise import bundled_curve
from chirptrack.simulate.faults import Faults
from chirptrack.simulate.injections import Injection
from chirptrack.simulate.source import DEFAULT_START, SimulatedSource
from chirptrack.study.campaigns.matching import match, pair_off, seen_track
from hypothesis import given
from hypothesis import strategies as st

CURVE, BAND = bundled_curve("et-d"), (6.0, 12.0)
SIGNAL = Injection(1.5, DEFAULT_START + 3600, 100, 5.8, 12.5, mass_ratio=0.7, declination=0.4, inclination=1)


def silence(injections=(), **faults):
    return SimulatedSource(
        "E1", CURVE, duration=4096, seed=None, injections=injections, faults=Faults(**faults)
    )


def listed(*injections):
    columns = ["chirp_mass", "merger_time", "mass_ratio"]
    return pd.DataFrame([[getattr(each, name) for name in columns] for each in injections], columns=columns)


def test_the_snr_is_pycbcs_for_a_lal_signal():
    from pycbc.filter import sigma
    from pycbc.types import FrequencySeries, TimeSeries

    source = silence([replace(SIGNAL, model="lal")])
    (strain,) = source.read(*source.spans[0])
    frequencies = np.fft.rfftfreq(len(strain.samples), 1 / 32)
    psd = FrequencySeries(CURVE.psd(np.maximum(frequencies, 2)), delta_f=frequencies[1])
    expected = sigma(TimeSeries(strain.samples, delta_t=1 / 32), psd, *BAND)
    assert seen_track(SIGNAL, source, BAND).snr == pytest.approx(expected, rel=0.005)


def test_the_snr_counts_only_live_data_against_the_noise_of_the_moment():
    from_eight = seen_track(SIGNAL, silence(), (8.0, 12.0)).snr
    passes = float(SIGNAL.time_at(8.0))
    assert seen_track(SIGNAL, silence(gaps=((DEFAULT_START, passes),)), BAND).snr == pytest.approx(
        from_eight, rel=1e-3
    )
    louder = silence(level_steps=((DEFAULT_START, 2.0),))
    assert seen_track(SIGNAL, louder, (8.0, 12.0)).snr == pytest.approx(from_eight / 2)


def test_a_late_candidate_is_off_by_the_frequency_that_the_signal_gains_meanwhile():
    late = replace(SIGNAL, merger_time=SIGNAL.merger_time + 10)
    offset = match([SIGNAL], listed(late), silence(), (9.99, 10.01), 1.0, 7)["offset"][0]
    assert offset == pytest.approx(10 * spin_up(10.0, 1.5), rel=0.01)


def test_each_signal_gets_its_own_candidate_and_a_stranger_gets_none():
    second = replace(SIGNAL, chirp_mass=2.0)
    stranger = replace(SIGNAL, merger_time=SIGNAL.merger_time + 300)
    matched = match([SIGNAL, second, stranger], listed(second, SIGNAL), silence(), BAND, 0.1, 7)
    np.testing.assert_equal(matched["chirp_mass"].to_numpy(), [1.5, 2.0, np.nan])


def test_one_candidate_cannot_stand_for_two_signals():
    twin = replace(SIGNAL, merger_time=SIGNAL.merger_time + 1)
    matched = match([twin, SIGNAL], listed(SIGNAL), silence(), BAND, 0.1, 7)
    assert matched["offset"].notna().tolist() == [False, True]


def test_an_empty_list_matches_nothing():
    assert match([SIGNAL], listed(), silence(), BAND, 0.1, 7)["offset"].isna().tolist() == [True]


@given(st.integers(1, 8), st.integers(0, 8), st.integers(0, 999))
def test_pairs_are_close_and_exclusive_and_none_is_left_unmade(rows, columns, seed):
    offsets = np.random.default_rng(seed).uniform(size=(rows, columns))
    partners = pair_off(offsets, 0.3)
    taken = partners[partners >= 0]
    assert len(set(taken)) == len(taken)
    assert (offsets[partners >= 0, taken] <= 0.3).all()
    assert (np.delete(offsets[partners < 0], taken, axis=1) > 0.3).all()


def test_a_spinning_signal_is_matched_through_its_candidates_spin():
    spinning = replace(SIGNAL, spin1=0.5, spin2=0.5)
    with_spin, without = (
        match([spinning], listed(spinning).assign(chi_eff=spin), silence(), BAND, np.inf, 7)["offset"].item()
        for spin in (0.5, np.nan)
    )
    assert with_spin < without / 100
