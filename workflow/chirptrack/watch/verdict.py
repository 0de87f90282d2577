"""Fit a track, test that it builds up as an inspiral does, and give it a false-alarm rate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from chirptrack.coherent.demodulation import Chirps
from chirptrack.coherent.ladder import lock_on
from chirptrack.coherent.null_stream import in_null_stream
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.physics import inspiral
from chirptrack.search.consistency import agreed_excess, short_stretches
from chirptrack.search.request import DAY, Request
from chirptrack.sky.fit import LEAST_SNR, Fit, fit_source, log_false_alarm_rate
from chirptrack.watch.scan import LEAST_DEVIATE

MONTH = 30 * DAY
_MISFIT_IN_NOISE, _MISFIT_PER_SQUARED_SNR = 3.5, 0.005
_FEWEST_DRIFT_TIMES = 8.0  # in each of which a chirp leaves its own bandwidth, sqrt(fdot)
_LEAST_FAR = 1e-300
_NARROWEST_MASS_RANGE = 1.02  # a fit may leave the range by this much
_SCAN_GAIN = 0.69  # set so that the scan finds half of the blind injections where it is expected to
# Noise that raises an alert looks like a faint signal. So the true rate over the bound is the mean, over
# blind injections, of the bound at the first alert over its threshold. This share is set to match it.
_SHARE_OF_BOUND = 0.2
_LEAST_FOUND = 0.01


@dataclass(frozen=True, eq=False)
class Verdict:
    """A fit, and its false alarms per second in Gaussian noise: infinite if it is not like an inspiral."""

    fit: Fit
    detectors: list[str]
    far: float


def _sweeps(fit: Fit) -> bool:
    """Whether the middle of the track's SNR spans enough of the band to be told from a line."""
    frequency, weight, _ = fit.track.fine
    low, high = np.quantile(frequency, [0.05, 0.95], weights=weight, method="inverted_cdf")
    return bool(inspiral.drift_times_in_band(low, high, fit.chirp.chirp_mass[0]) > _FEWEST_DRIFT_TIMES)


def _inconsistent_power(fit: Fit, names: Sequence[str]) -> float:
    """The part of the log likelihood that lies in a short stretch, or that the other detectors deny."""
    match, expected = (fit.signal.conj() * fit.track.values).real, (np.abs(fit.signal) ** 2).sum(axis=0)
    kept = ~short_stretches(match.sum(axis=0), expected / 2 + 1e-300, expected)
    rest = max(match[:, kept].sum(), 0) ** 2 / max(expected[kept].sum(), 1e-300)
    own = np.maximum(match.sum(axis=1), 0)
    agreed = agreed_excess(names, own, 1 + 2 * own, fit.track.weight.sum(axis=1))
    return max(float(expected.sum() - min(rest, agreed)), 0.0)


def _expected_deviate(fit: Fit) -> float:
    """What a source like this gives in the scan, which adds the powers of its drift times and detectors."""
    frequency, weight, _ = fit.track.fine
    drift_times = np.gradient(inspiral.drift_times_in_band(frequency[0], frequency, fit.chirp.chirp_mass[0]))
    crowding = (weight**2 / drift_times).sum() * (fit.track.weight.sum(axis=1) ** 2).sum()
    return float(_SCAN_GAIN * fit.snr**2 / 2 * np.sqrt(crowding))


def _false_alarm_rate(fit: Fit, names: Sequence[str], request: Request) -> float:
    """The bound on the rate, times the share of such peaks of noise that the scan would bring to a fit."""
    masses = (request.chirp_mass[0] / _NARROWEST_MASS_RANGE, request.chirp_mass[1] * _NARROWEST_MASS_RANGE)
    log_bound = log_false_alarm_rate(fit, masses) + _inconsistent_power(fit, names)
    found = _SHARE_OF_BOUND * max(ndtr(_expected_deviate(fit) - LEAST_DEVIATE), _LEAST_FOUND)
    return max(float(np.exp(min(log_bound + np.log(found), 0.0))), _LEAST_FAR)


def judge(
    data: Sequence[Conditioned],
    chirp: Chirps,
    others: Chirps | None,
    request: Request,
    rough: bool,
    null: Callable[[], Conditioned | None] | None = None,
) -> Verdict | None:
    """The verdict on a chirp, or None if it meets no data. A `rough` one is first locked on to.

    The parts that `others` cross are left out. `null` gives ET's null stream as it was recorded.
    """
    start = lock_on(data, chirp, others, request.spins) if rough and data else chirp
    fit = fit_source(data, start, others, request.spins) if data and start is not None else None
    if fit is None:
        return None
    names = [one.detector for one in data]
    plausible = (
        fit.snr > LEAST_SNR
        and _sweeps(fit)
        and fit.misfit < _MISFIT_IN_NOISE + _MISFIT_PER_SQUARED_SNR * fit.snr**2
        and not in_null_stream(data, fit.chirp, True, null)
    )
    return Verdict(fit, names, _false_alarm_rate(fit, names, request) if plausible else np.inf)
