"""The `deep` search of one window: remove the loud sources, then follow up thousands of faint seeds."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from chirptrack.coherent.demodulation import Chirps
from chirptrack.coherent.estimate import Estimate, estimate, polish, steady_strength
from chirptrack.coherent.false_alarms import coherent_field
from chirptrack.coherent.ladder import climb
from chirptrack.coherent.loud_sources import is_left_over, remove_loud_sources, subtract
from chirptrack.coherent.seeds import faint_seeds
from chirptrack.coherent.subtraction import Residual, cycles_apart
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.search.false_alarms import BACKGROUND_LEVELS, Background
from chirptrack.search.incoherent import Findings, flags_of, share_columns
from chirptrack.search.plan import MassGroup
from chirptrack.search.request import Request
from chirptrack.search.windows import Window

_CERTAIN = 0.02  # false alarms in a window, under which a source is subtracted
_POLISHED = 80
_MASS_MARGIN = 0.02  # by which a faint peak may lie outside the searched range
_SAME_PEAK = 16.0  # cycles between two tracks, under which they are one


def search_deeply(
    data: Sequence[Conditioned], plan: Sequence[MassGroup], request: Request, window: Window, background: bool
) -> Findings:
    """Search detectors that cover the window's samples."""
    owned = (window.mergers[0] - window.slack, window.mergers[1] + window.slack)
    field = coherent_field(data, request.chirp_mass, owned)
    residual, certain = Residual(data), field.threshold(_CERTAIN)
    short = remove_loud_sources(residual, plan, certain, request.threads, request.spins)
    faint, strengths, segments = _search_faint(residual, plan, request, owned, certain)
    alarms = field.calibrated(strengths, segments)
    # The model counts the window's slack too, and a rate is for the merger times that it owns.
    seconds = window.live_time(data) * (1 + window.slack * np.isfinite(owned).sum() / window.duration)

    listed = np.flatnonzero(alarms.count(strengths) <= request.max_far * seconds)
    estimates = [estimate(residual.data, faint[index : index + 1], request.spins) for index in listed]
    # A source that a disturbance had pulled aside may have been found since, in the steadied data.
    known = Chirps.join([each.chirp for each in estimates] + [each.chirp for each in residual.sources])
    estimates += [each for each in short if (cycles_apart(each.chirp, known, data[0]) > _SAME_PEAK).all()]
    estimates = [each for each in estimates if not is_left_over(residual, each.chirp, each.snr**2)]
    for _ in range(len(residual.sources)):
        source = residual.restore()
        chirp, (strength,) = polish(residual.data, source.chirp, spin=True)
        if not is_left_over(residual, chirp, strength):
            estimates.append(estimate(residual.data, chirp, request.spins))
        residual.remove(chirp, source.supple)
    names = [one.detector for one in data]
    rows = [_row(each, float(alarms.count(each.strength)) / seconds, names) for each in estimates]
    # A peak that failed a test is shown with its flag, unless it is too faint to be more than a fit's error.
    loudest = max((source.strength for source in residual.sources), default=0.0)
    rows = [
        row
        for row in rows
        if row["far"] <= request.max_far or (row["flags"] and row["snr"] ** 2 > 0.02 * loudest)
    ]
    if not background:
        return Findings.checked(rows, None)
    found = _search_backwards(
        residual, plan, request, owned, certain, alarms.threshold(BACKGROUND_LEVELS[-1])
    )
    return Findings.checked(rows, Background(alarms.count(found), seconds))


def _search_faint(
    residual: Residual,
    plan: Sequence[MassGroup],
    request: Request,
    owned: tuple[float, float],
    certain: float,
) -> tuple[Chirps, np.ndarray, np.ndarray]:
    """Subtract the certain sources. Returns the other peaks, their strengths, and every seed's segments."""
    seeds, segments = faint_seeds(residual.data, plan, request, owned)
    if not len(seeds):
        return seeds, np.empty(0), segments
    chirps, scores = climb(residual.data, seeds, segments, request.threads, request.spins)
    order = np.argsort(-scores, kind="stable")
    found, found_strengths = chirps[:0], scores[:0]
    # A source fills the top of the list with its side peaks, so we read on until enough others are in hand.
    for start, stop in pairwise(range(0, len(order) + _POLISHED // 2, _POLISHED // 2)):
        batch = order[start:stop]
        peaks, strengths = polish(residual.data, chirps[batch])
        while len(batch) and strengths.max() > certain:
            best = np.arange(len(batch)) == np.argmax(strengths)
            subtract(residual, peaks[best], certain)
            batch, (peaks, strengths) = batch[~best], polish(residual.data, peaks[~best])
        # What is left of a side peak is no longer one of the strongest.
        beyond = np.abs(np.log(peaks.chirp_mass / np.clip(peaks.chirp_mass, *request.chirp_mass)))
        kept = (strengths > scores[batch]) & (beyond < _MASS_MARGIN)
        found, found_strengths = _distinct(
            Chirps.join([found, peaks[kept]]), np.append(found_strengths, strengths[kept]), residual.data[0]
        )
        if len(found) >= _POLISHED * 3 // 4:
            break
    return found, found_strengths, segments


def _distinct(chirps: Chirps, strengths: np.ndarray, data: Conditioned) -> tuple[Chirps, np.ndarray]:
    """Drop each peak whose track is all but that of a stronger one."""
    order = np.argsort(-strengths, kind="stable")
    chirps, strengths = chirps[order], strengths[order]
    kept = np.ones(len(chirps), bool)
    for index in range(len(chirps) - 1):
        if kept[index]:
            kept[index + 1 :] &= (
                cycles_apart(chirps[index : index + 1], chirps[index + 1 :], data) > _SAME_PEAK
            )
    return chirps[kept], strengths[kept]


def _search_backwards(
    residual: Residual,
    plan: Sequence[MassGroup],
    request: Request,
    owned: tuple[float, float],
    certain: float,
    least: float,
) -> np.ndarray:
    """The strengths of the residual's peaks with time running backwards, where only noise makes any."""
    backwards = Residual([one.reversed() for one in residual.data])
    faint, strengths, _ = _search_faint(backwards, plan, request, owned, certain)
    found = [steady_strength(backwards.data, faint[i : i + 1]) for i in np.flatnonzero(strengths >= least)]
    while backwards.sources:
        found.append(steady_strength(backwards.data, backwards.restore().chirp))
    return np.array(found)


def _row(found: Estimate, far: float, detectors: Sequence[str]) -> dict:
    return {
        "merger_time": found.chirp.merger_time[0],
        "chirp_mass": found.chirp.chirp_mass[0],
        "critical_ratio": found.critical_ratio,
        "far": far,
        "frequency": found.frequency,
        "flags": flags_of(found.short, found.uneven),
        "snr": found.snr,
        "mass_ratio": found.chirp.mass_ratio[0],
        "merger_time_error": found.merger_time_error,
        "chirp_mass_error": found.chirp_mass_error,
        "mass_ratio_error": found.mass_ratio_error,
        "chi_eff": found.chirp.chi_eff[0],
        "chi_eff_error": found.chi_eff_error,
        "spin1": found.chirp.spin1[0],
        "spin2": found.chirp.spin2[0],
        **share_columns(detectors, found.shares),
    }
