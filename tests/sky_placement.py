"""Place a source by astropy's own rotation from ICRS to the Earth's frame."""

import warnings

import lal
import numpy as np
from astropy import units
from astropy.coordinates import ITRS, SkyCoord
from astropy.time import Time
from astropy.utils import iers


def placed_by_astropy(right_ascension, declination, polarization, gps):
    """The angles with which LAL puts a source where astropy does, for UT1 = UTC."""
    with (
        warnings.catch_warnings(),
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
    ):
        warnings.simplefilter("ignore")  # the date is beyond astropy's tables
        time = Time(gps, format="gps")
        time.delta_ut1_utc = 0.0
        source = SkyCoord(right_ascension, declination, unit="rad")
        # LAL's polarisation angle is that of a wave axis, turned from north towards east.
        along = source.directional_offset_by(polarization * units.rad, 1e-5 * units.rad)
        here, there = (
            SkyCoord(place.lon, place.lat)
            for place in (one.transform_to(ITRS(obstime=time)).spherical for one in (source, along))
        )
    ascension = (here.ra.rad + lal.GreenwichMeanSiderealTime(gps)) % (2 * np.pi)
    return float(ascension), float(here.dec.rad), float(here.position_angle(there).rad)
