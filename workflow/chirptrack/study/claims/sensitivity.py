"""Claims on the signals, the thresholds and the reach (Secs. II to IV B, and IV E)."""

import pandas as pd

from chirptrack.study.claims.claim import (
    ABOVE,
    APPROXIMATE,
    AT_LEAST,
    AT_MOST,
    BELOW,
    PRINTED,
    ROUNDED,
    Claim,
    read_off,
    rows_with,
)
from chirptrack.study.paper import printed


def _seconds_from_2_to_3_hz(chirps: pd.DataFrame, chirp_mass: float) -> float:
    chirp = rows_with(chirps, chirp_mass=chirp_mass)
    start, end = (read_off(chirp, "time_to_merger_s", frequency_hz=frequency) for frequency in (2, 3))
    return start - end


def _lightest(table: pd.DataFrame) -> pd.DataFrame:
    return rows_with(table, chirp_mass=table["chirp_mass"].min())


def _loss(reach: pd.DataFrame, chirp_mass: float) -> float:
    return read_off(reach, "sensitivity_loss", chirp_mass=chirp_mass)


CLAIMS = (
    Claim(
        "Days from 2 to 3 Hz at chirp mass 0.4353",
        "Sec. II B",
        60,
        AT_LEAST,
        "fig01_chirps",
        lambda chirps: _seconds_from_2_to_3_hz(chirps, 0.4353) / 86400,
        'The text says "months", which we read as two or more. Its Eq. 4 gives days: probably a misprint.',
    ),
    Claim(
        "Hours from 2 to 3 Hz at chirp mass 1.7411",
        "Sec. II B",
        24,
        BELOW,
        "fig01_chirps",
        lambda chirps: _seconds_from_2_to_3_hz(chirps, 1.7411) / 3600,
        'The text says "hours", which we read as less than a day. From Eq. 4.',
    ),
    Claim(
        "Geometry factor C for right-angled arms",
        "Sec. III",
        4.02,
        PRINTED,
        "quoted",
        lambda quoted: quoted["right_angle_geometry_factor"].item(),
        "From the mean squared amplitude over orientations, and the mean power that one frequency bin keeps.",
        finding="Geometry factors",
    ),
    Claim(
        "Geometry factor C for arms at 60 degrees",
        "Sec. III",
        4.64,
        PRINTED,
        "quoted",
        lambda quoted: quoted["sixty_degree_geometry_factor"].item(),
        "The same, with the response reduced by the sine of the angle. A larger C means a shorter reach.",
        finding="Geometry factors",
    ),
    Claim(
        "Best top of the band, in Hz",
        "Sec. IV A, Fig. 3",
        20,
        BELOW,
        "fig03_band_choice",
        lambda bands: rows_with(bands, best=True)["high_hz"].max(),
        "A higher top shortens T_FFT, so it pays to stop before the band ends.",
    ),
    Claim(
        "Threshold S_thr at a false-alarm probability of 1e-15",
        "Sec. IV B",
        34.54,
        PRINTED,
        "quoted",
        lambda quoted: quoted["power_threshold"].item(),
        "Eq. 13.",
        finding="The filter's thresholds",
    ),
    Claim(
        "Squared SNR lambda_min that the filter detects 95% of the time",
        "Sec. IV B",
        98,
        PRINTED,
        "quoted",
        lambda quoted: quoted["minimum_snr_squared"].item(),
        "Eq. 14, solved as a non-central chi-squared distribution.",
        finding="The filter's thresholds",
    ),
    Claim(
        "Factor by which a false-alarm probability of 1e-30 changes the loss",
        "Sec. IV B",
        3,
        AT_MOST,
        "quoted",
        lambda quoted: (quoted["all_sky_minimum_snr_squared"] / quoted["minimum_snr_squared"]).item() ** 0.5,
        "The filter's reach falls as the square root of lambda_min.",
    ),
    Claim(
        "Filter's reach over the Hough's at chirp mass 1",
        "Sec. IV B, Sec. VII",
        printed.LOSS,
        APPROXIMATE,
        "fig04_reach",
        lambda reach: _loss(reach, 1),
        "Compared by distance, with the filter over 2-20 Hz. Flat noise in `published` is our guess. "
        "On ET-D the Hough search loses less if it leaves out the noisy lowest frequencies.",
        favours=-1,
    ),
    Claim(
        "Loss at chirp mass 0.1 over that at 1",
        "Sec. IV B, Fig. 4",
        1,
        ABOVE,
        "fig04_reach",
        lambda reach: _loss(reach, 0.1) / _loss(reach, 1),
        "A lighter binary's signal is spread over more FFTs, which a semi-coherent sum pays for.",
    ),
    Claim(
        "Reach at chirp mass 1, in Mpc",
        "Sec. VII",
        printed.REACH_MPC,
        AT_LEAST,
        "fig04_reach",
        lambda reach: read_off(reach, "reach_mpc", chirp_mass=1),
        "Eq. 9 with 4/C. The peak threshold of 2.5, and flat noise of 8e-24 in `published`, are our guesses.",
    ),
    Claim(
        "Best T_FFT for chirp mass 2 from 5 Hz, in s",
        "Sec. IV C",
        14,
        ROUNDED,
        "quoted",
        lambda quoted: quoted["best_t_fft_s"].item(),
        "Our guess is that the paper maximises T_FFT x T_obs. ET-D's noise falls steeply above 5 Hz, "
        "which favours a higher top and so a shorter FFT.",
    ),
    Claim(
        "Sensitivity from 5 Hz relative to that from 2 Hz",
        "Fig. 9",
        printed.SHARE_FROM_5_HZ,
        ROUNDED,
        "fig09_start_frequency",
        lambda starts: read_off(_lightest(starts), "sensitivity", low_hz=5),
        "Our guess is a steady amplitude in flat noise. On ET-D an unweighted count collects little but "
        "noise below 5 Hz, so a later start is a gain.",
        favours=1,
    ),
    Claim(
        "Greatest factor of sensitivity lost by starting as late as 10 Hz",
        "Sec. IV E",
        10,
        AT_MOST,
        "fig09_start_frequency",
        lambda starts: 1 / starts.loc[starts["low_hz"] <= 10, "sensitivity"].min(),
        "Over the example masses. A value of 1 means that no later start is worse than 2 Hz.",
    ),
    Claim(
        "Last start that leaves chirp mass 1.7411 ten minutes in the band, in Hz",
        "Sec. IV E",
        10,
        BELOW,
        "fig09_start_frequency",
        lambda starts: rows_with(starts, chirp_mass=1.7411)["low_hz"].max(),
        "From Eq. 4, with the band ending at 20 Hz.",
    ),
)
