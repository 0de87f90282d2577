"""A method's measured efficiency, carried over to a network and to sources in an expanding universe."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logit

from chirptrack.forecast.rates import volume_time
from chirptrack.physics.cosmology import Universe, shells_of
from chirptrack.study.campaigns.tables.statistics import EfficiencyCurve, bootstrap, fit_efficiency

_NODES = 48  # of loudness, between which <VT> is interpolated
INCOHERENT_POWER = 0.25
"""A sum of powers needs an SNR that grows as this power of their number (Eq. 9)."""


@dataclass(frozen=True)
class _NetworkSearch:
    """`found` is against the network's SNR, over the searched `chirp_masses`. `error` is a share of it."""

    method: str
    found: EfficiencyCurve
    error: float
    chirp_masses: tuple[float, float]

    def _gain(self, distance: np.ndarray, seen_mass: np.ndarray, chirp_mass: float) -> np.ndarray:
        """What turns the SNR at 1 Mpc into the one that `found` is a function of."""
        gain = (seen_mass / chirp_mass) ** (5 / 6) / distance
        if self.method != "paper":
            return gain
        # Its FFTs have one length, so a lighter binary is spread over more of them.
        ffts = (np.minimum(seen_mass, self.chirp_masses[1]) / np.mean(self.chirp_masses)) ** (-5 / 3)
        return gain / ffts**INCOHERENT_POWER

    def reaches(self, snrs: np.ndarray, chirp_mass: float, universe: Universe) -> np.ndarray:
        """The Mpc at which each source, with this SNR at 1 Mpc, is found half of the time."""
        shells = shells_of(universe)
        gain = self._gain(shells.distance, chirp_mass * (1 + shells.redshift), chirp_mass)
        return np.interp(snrs, np.maximum.accumulate(self.found.half_snr / gain), shells.distance)

    def volume_times(
        self, snrs: np.ndarray, chirp_mass: float, years: float, universe: Universe
    ) -> np.ndarray:
        """<VT> in Gpc^3 yr, if every source had the orientation of each."""
        nodes = np.geomspace(snrs.min(), 1.001 * snrs.max(), _NODES)

        def efficiency(distance: np.ndarray, seen_mass: np.ndarray) -> np.ndarray:
            return self.found(nodes[:, None] * self._gain(distance, seen_mass, chirp_mass))

        (searched,) = volume_time(efficiency, chirp_mass, years, universe, redshift_masses=True)
        return np.exp(np.interp(np.log(snrs), np.log(nodes), np.log(searched)))


def _deep_threshold(alone: float, error: float, detectors: int, trials: pd.DataFrame) -> tuple[float, float]:
    """The power law in the number of detectors through one detector's threshold and that of the trials."""
    snrs, found = trials["snr"].to_numpy(float), trials["found"].to_numpy(bool)
    if np.isnan(fit_efficiency(snrs, found).half_snr if len(trials) else np.nan):
        return alone * detectors**INCOHERENT_POWER, error  # the most that it could be
    pooled, pooled_error = bootstrap(lambda rows: fit_efficiency(snrs[rows], found[rows]).half_snr, len(snrs))
    share = np.log(detectors) / np.log(trials["detectors"]).mean()
    return alone * (pooled / alone) ** share, np.hypot((1 - share) * error, share * pooled_error / pooled)


def network_searches(
    efficiency: pd.DataFrame, trials: pd.DataFrame, detectors: int, chirp_masses: tuple[float, float]
) -> Iterator[_NetworkSearch]:
    """The paper's method and `deep`, if the efficiency campaign could fix their thresholds."""
    summary = efficiency[(efficiency["kind"] == "summary") & efficiency["method"].isin(["paper", "deep"])]
    for row in summary.dropna(subset=["snr_50", "snr_95"]).to_dict("records"):
        alone, error = row["snr_50"], row["snr_50_error"] / row["snr_50"]
        threshold = alone * detectors**INCOHERENT_POWER
        if row["method"] == "deep":
            threshold, error = _deep_threshold(alone, error, detectors, trials)
        found = EfficiencyCurve(threshold, logit(0.95) / np.log(row["snr_95"] / alone))
        yield _NetworkSearch(row["method"], found, error, chirp_masses)
