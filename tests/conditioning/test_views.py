import numpy as np
import pytest
from chirptrack.conditioning.baseband import Sampling
from chirptrack.conditioning.blocks import condition
from chirptrack.conditioning.views import narrowed, polarisations
from chirptrack.physics.noise import flat_curve
from chirptrack.simulate.source import SimulatedSource


def conditioned(name, band):
    return condition(SimulatedSource(name, flat_curve(1e-23), duration=600, seed=1, sample_rate=128), band)


def test_a_narrowed_band_is_what_conditioning_that_band_gives():
    view, direct = narrowed(conditioned("E1", (5, 50)), Sampling.for_band(6, 14)), conditioned("E1", (6, 14))
    ours, theirs = (each.samples[500 - (each.first - direct.first) :][:4000] for each in (view, direct))
    assert abs(np.vdot(ours, theirs)) > 0.96 * np.linalg.norm(ours) * np.linalg.norm(theirs)
    assert ours.std() == pytest.approx(theirs.std(), rel=0.05)


def test_the_triangles_two_polarisations_are_independent_noise_of_one_sides_level():
    sides = [conditioned(name, (5, 50)) for name in ("E1", "E2", "E3")]
    (left,), (right,) = polarisations(sides)
    covariance = np.cov([left.samples, right.samples]) / sides[0].samples.var()
    assert np.abs(covariance - np.eye(2)).max() < 0.03
    assert polarisations(sides[:2]) == [sides[:2]]
