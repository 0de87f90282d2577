import lal
import numpy as np
import pytest
from chirptrack.errors import InputError
from chirptrack.physics import detectors, frames
from hypothesis import given, settings
from hypothesis import strategies as st
from sky_placement import placed_by_astropy

ARCSECOND = np.pi / 180 / 3600


@settings(max_examples=20)
@given(st.floats(0, 6.28), st.floats(-1.57, 1.57), st.floats(0, 3.14), st.floats(1.0e9, 2.1e9))
def test_icrs_reaches_the_earth_as_in_astropy(right_ascension, declination, polarization, gps):
    angles = (right_ascension, declination, polarization)
    ours, theirs = frames.lal_angles(*angles, "icrs", gps), placed_by_astropy(*angles, gps)
    site, sidereal = detectors.detector("E1"), detectors.sidereal_angle(gps)
    assert ours[1] == pytest.approx(theirs[1], abs=ARCSECOND)
    assert abs(np.exp(1j * ours[0]) - np.exp(1j * theirs[0])) * np.cos(ours[1]) < ARCSECOND
    assert site.antenna_pattern(*ours, sidereal) == pytest.approx(
        site.antenna_pattern(*theirs, sidereal), abs=1e-4
    )


def test_an_unknown_frame_is_refused():
    with pytest.raises(InputError, match="icrs or lal"):
        frames.lal_direction(1.0, 0.5, "galactic", 1.8e9)


def test_lal_turns_its_polarisation_from_north_towards_east():
    # At the origin east is y and north is z, and an arm along a wave axis has the whole plus response.
    arm = np.array([0, np.sin(0.3), np.cos(0.3)])
    plus, cross = lal.ComputeDetAMResponse(np.outer(arm, arm).astype(np.float32), 0, 0, 0.3, 0)
    assert (abs(plus), cross) == pytest.approx((1, 0), abs=1e-6)
