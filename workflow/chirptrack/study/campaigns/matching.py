"""Decide which candidate, if any, is each injection. It is the same rule for every method.

Mass and merger time are so correlated that neither says much alone, so we compare tracks.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from chirptrack.physics import inspiral, post_newtonian
from chirptrack.simulate.injections import Injection
from chirptrack.simulate.source import SimulatedSource

_NODES = 2000
_COARSE = 40  # nodes that one point stands for when tracks are compared

_Columns: TypeAlias = pd.DataFrame | Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class SeenTrack:
    """Points along an injection's track: Hz, GPS seconds, and the squared SNR that each contributes."""

    frequencies: np.ndarray
    times: np.ndarray
    snr_squared: np.ndarray

    @property
    def snr(self) -> float:
        """The optimal SNR."""
        return float(np.sqrt(self.snr_squared.sum()))


def seen_track(injection: Injection, source: SimulatedSource, band: tuple[float, float]) -> SeenTrack:
    """The track within a band, counted over the live data only and against the noise of each moment."""
    edges = np.geomspace(max(band[0], injection.low), min(band[1], injection.top()), _NODES + 1)
    frequencies, passing = np.sqrt(edges[1:] * edges[:-1]), injection.time_at(edges)
    times = (passing[1:] + passing[:-1]) / 2
    bounds = np.ravel(source.spans)
    live_so_far = np.concatenate([[0], np.cumsum(np.diff(bounds) * (np.arange(1, len(bounds)) % 2))])
    live = np.diff(np.interp(passing, bounds, live_so_far))
    noise = source.curve.asd(frequencies) * source.faults.noise_level(times - source.start, source.start)
    return SeenTrack(
        frequencies, times, np.abs(injection.seen_by(source.detector, frequencies)[0] / noise) ** 2 * live
    )


def track_offsets(track: SeenTrack, injection: Injection, candidates: _Columns, order: int) -> np.ndarray:
    """Hz between each candidate's track and an injection's: a root mean square, weighted by squared SNR.

    `order` is twice the post-Newtonian order of the candidates' tracks.
    """
    weights = track.snr_squared.reshape(-1, _COARSE).sum(axis=1)
    if not weights.any():
        return np.full(len(candidates["chirp_mass"]), np.inf)
    frequencies, times = (values[_COARSE // 2 :: _COARSE] for values in (track.frequencies, track.times))
    masses, mergers = (np.asarray(candidates[name], float)[:, None] for name in ("chirp_mass", "merger_time"))
    ratios, spins = (
        np.nan_to_num(np.asarray(candidates.get(name, default), float), nan=default).reshape(-1, 1)
        for name, default in (("mass_ratio", 1.0), ("chi_eff", 0.0))
    )
    eta = inspiral.symmetric_mass_ratio(ratios)
    _, left = post_newtonian.phase_and_time(frequencies, masses, eta, order, spins, spins)
    offsets = (mergers - left - times) * inspiral.spin_up(frequencies, injection.chirp_mass)
    return np.sqrt(offsets**2 @ weights / weights.sum())


def pair_off(offsets: np.ndarray, tolerance: float) -> np.ndarray:
    """For each row, its column or -1. The closest pairs go first, and no column is used twice."""
    partners = np.full(len(offsets), -1)
    rows, columns = np.nonzero(offsets <= tolerance)
    for index in np.argsort(offsets[rows, columns], kind="stable"):
        if partners[rows[index]] < 0 and columns[index] not in partners:
            partners[rows[index]] = columns[index]
    return partners


def match(
    injections: Sequence[Injection],
    candidates: pd.DataFrame,
    source: SimulatedSource,
    band: tuple[float, float],
    tolerance: float,
    order: int,
) -> pd.DataFrame:
    """Each injection's candidate within `tolerance` Hz, with its `offset`, or else a row of NaN."""
    columns = {name: candidates[name].to_numpy() for name in candidates.columns}  # quicker to look up
    offsets = np.array(
        [track_offsets(seen_track(each, source, band), each, columns, order) for each in injections]
    ).reshape(len(injections), len(candidates))
    partners = pair_off(offsets, tolerance)
    matched = candidates.reset_index(drop=True).reindex(partners).reset_index(drop=True)
    matched["offset"] = [
        row[partner] if partner >= 0 else np.nan for row, partner in zip(offsets, partners, strict=True)
    ]
    return matched
