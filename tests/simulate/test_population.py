import numpy as np
import pytest
from astropy import units
from astropy.cosmology import FlatLambdaCDM, z_at_value
from chirptrack.physics import inspiral
from chirptrack.physics.noise import bundled_curve
from chirptrack.simulate.injections import Injection, optimal_snr
from chirptrack.simulate.population import LOCAL_RATES, draw_population
from chirptrack.simulate.source import DEFAULT_START, SimulatedSource
from pycbc.detector import Detector
from pycbc.waveform import get_fd_waveform

UNIVERSE = FlatLambdaCDM(70.4, 0.2726)


def test_the_number_and_the_masses_follow_the_rate_of_star_formation():
    sources = draw_population(DEFAULT_START, 86400, 3, np.random.default_rng(1))
    z = np.linspace(0, 10, 2001)
    formed = (1 + z) ** 2.7 / (1 + ((1 + z) / 2.9) ** 5.6)
    volume = 4 * np.pi * UNIVERSE.differential_comoving_volume(z).to_value(units.Gpc**3 / units.sr)
    expected = sum(LOCAL_RATES.values()) * np.trapezoid(formed * volume / (1 + z), z) / 365.25
    assert abs(len(sources) - expected) < 4 * np.sqrt(expected)
    some = [each for each in sources if each.chirp_mass < 5][:40]
    redshift = z_at_value(UNIVERSE.luminosity_distance, [each.distance for each in some] * units.Mpc).value
    at_source = np.array([each.chirp_mass for each in some]) / (1 + redshift)
    assert np.median(at_source) == pytest.approx(inspiral.chirp_mass_of(1.33, 1.33), abs=0.04)


@pytest.mark.parametrize(("chirp_mass", "low"), [(60, 4), (6, 6)])
def test_a_full_waveform_is_pycbcs_in_the_detector(chirp_mass, low):
    angles = {"right_ascension": 1.0, "declination": 0.4, "inclination": 0.8, "polarization": 0.3}
    time, curve = DEFAULT_START + 500, bundled_curve("et-d")
    source = Injection(
        chirp_mass, time, 1e3, low, mass_ratio=0.5, model="imr", spin1=0.4, sky_frame="lal", **angles
    )
    made = SimulatedSource("V1", curve, duration=512, seed=None, sample_rate=256, injections=[source])
    ours = np.fft.rfft(made.read(DEFAULT_START, DEFAULT_START + 512)[0].samples) / 256
    light, heavy = sorted(inspiral.component_masses(chirp_mass, 0.5))
    settings = {"mass1": heavy, "mass2": light, "spin1z": 0.4, "distance": 1e3, "inclination": 0.8}
    waves = get_fd_waveform(approximant="IMRPhenomD", delta_f=1 / 512, f_lower=low, f_final=128, **settings)
    pattern = Detector("V1").antenna_pattern(1.0, 0.4, 0.3, time)
    theirs = sum(weight * wave.numpy()[: len(ours)] for weight, wave in zip(pattern, waves, strict=True))
    frequency = np.arange(len(ours)) / 512
    weight = ((frequency > 1.2 * low) & (frequency < 100)) / curve.asd(np.maximum(frequency, 2))
    overlap = np.abs(np.fft.ifft(ours * theirs.conj() * weight**2, 2**21, norm="forward"))
    norms = np.linalg.norm(ours * weight), np.linalg.norm(theirs * weight)
    assert overlap.max() / np.prod(norms) > 0.998 and norms[0] == pytest.approx(norms[1], rel=0.02)
    assert np.argmax(overlap) / 2**21 * 512 == pytest.approx(500, abs=0.05)
    assert optimal_snr(source, ["V1"], curve, (1.2 * low, 100)) == pytest.approx(
        2 * norms[0] / 512**0.5, rel=0.01
    )


def test_slow_strain_takes_the_start_of_each_signal():
    sources = draw_population(DEFAULT_START, 600, 3, np.random.default_rng(3))
    made = SimulatedSource("E1", bundled_curve("et-d"), duration=600, seed=None, injections=sources)
    samples = made.read(DEFAULT_START, DEFAULT_START + 600)[0].samples
    assert np.isfinite(samples).all() and samples.any()
