"""The last step of the follow-up: the whole signal in phase, with the Earth's rotation allowed for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, logsumexp

from chirptrack.coherent.demodulation import Chirps
from chirptrack.coherent.envelope import EARTH_RADIUS, envelope_modes
from chirptrack.coherent.ladder import fewest_segments
from chirptrack.coherent.neighbourhood import Neighbourhood, bent_phase, moved
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.physics import inspiral
from chirptrack.search.selection import short_stretches

LOWEST_MASS_RATIO = 0.1
"""The prior on the mass ratio is uniform from here to 1."""
_DETECTION_SHARE = 0.1  # of the first mode's. A weaker mode would add more noise than signal at threshold.
_NEWTON_STEPS = 5
_RATIOS = 24
_FEWEST_CELLS = 32
_BATCH = 16


@dataclass(frozen=True, eq=False)
class Estimate:
    """One source's best chirp, with one-sigma errors in seconds, solar masses and mass ratio.

    `strength` is the squared SNR that is as rare in a single mode. For a source that rests on a `short`
    stretch it is that of the rest. `shares` is each detector's part of the squared SNR.
    """

    chirp: Chirps
    frequency: float
    snr: float
    critical_ratio: float
    strength: float
    short: bool
    shares: np.ndarray
    merger_time_error: float
    chirp_mass_error: float
    mass_ratio_error: float


def single_mode_equivalent(power: np.ndarray, modes: np.ndarray) -> np.ndarray:
    """-2 ln of the chance that some modes of noise, of mean power 1 each, add up to this much."""
    order = np.arange(max(int(np.max(modes)), 1))
    terms = order * np.log(np.maximum(power, 1e-30))[..., None] - gammaln(order + 1)
    return 2 * (power - logsumexp(np.where(order < np.maximum(modes, 1)[..., None], terms, -np.inf), axis=-1))


def _project(data: Sequence[Conditioned], chirps: Chirps) -> tuple[Neighbourhood, np.ndarray, np.ndarray]:
    near = Neighbourhood.of(data, chirps, _FEWEST_CELLS)
    wanted = min(16 * fewest_segments(near, data), 512)
    if wanted > near.weight.shape[1]:
        near = Neighbourhood.of(data, chirps, wanted)
    return near, *envelope_modes(near, [one.detector for one in data])


def _maximise(
    terms: np.ndarray, slopes: np.ndarray, metric: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Newton's method on the power of terms [trial, mode, cell]: the step, the power and its curvature."""
    whiten = np.linalg.inv(np.linalg.cholesky(metric))
    unit = whiten @ slopes
    a, b = unit[:, 0], unit[:, 1]
    factors = np.stack([np.ones_like(a), a, b, a * a, a * b, b * b], axis=-1)
    place = np.zeros((len(terms), 2))
    for remaining in range(_NEWTON_STEPS, -1, -1):
        sums = (terms * np.exp(1j * (place[:, None] @ unit))) @ factors
        whole, first, second = sums[..., :1], sums[..., 1:3], sums[..., [[3, 4], [4, 5]]]
        power = (np.abs(whole[..., 0]) ** 2).sum(axis=1)
        gradient = -2 * (whole.conj() * first).imag.sum(axis=1)
        bend = 2 * (whole.conj()[..., None] * second - first.conj()[..., None] * first[..., None, :]).real
        sizes, axes = np.linalg.eigh(bend.sum(axis=1))
        # Off the summit the curvature says little, so a step there is cautious.
        sizes = np.maximum(sizes, (0.5 if remaining > 2 else 0.01) * power[:, None] + 1e-30)
        inverse = (axes / sizes[:, None]) @ axes.transpose(0, 2, 1)
        if remaining:
            place += np.clip((inverse @ gradient[..., None])[..., 0], -0.6, 0.6)
    back = whiten.transpose(0, 2, 1)
    return (back @ place[..., None])[..., 0], power, back @ inverse @ whiten


def polish(data: Sequence[Conditioned], chirps: Chirps) -> tuple[Chirps, np.ndarray]:
    """The summit of the coherent power beside each chirp, and its strength, as in `Estimate`."""
    columns = np.empty((4, len(chirps)))
    for start in range(0, len(chirps), _BATCH):
        near, shares, modes = _project(data, chirps[start : start + _BATCH])
        used = shares >= _DETECTION_SHARE * shares[:, :1]
        count = used.sum(axis=1)
        terms = (modes[:, : count.max()] * near.cells.values[:, None]).sum(axis=2) * used[
            :, : count.max(), None
        ]
        step, power, _ = _maximise(terms, near.slopes, near.metric())
        best = near.moved(step)
        strength = single_mode_equivalent(power, count)
        columns[:, start : start + _BATCH] = best.chirp_mass, best.merger_time, best.eta, strength
    return Chirps(*columns[:3]), columns[3]


def _weigh_stretches(modes: np.ndarray, values: np.ndarray) -> tuple[float, float, bool, np.ndarray]:
    """The power, the strength without any short stretch, whether there is one, and each detector's part."""
    amplitudes = (modes * values).sum(axis=(1, 2))
    power = float((np.abs(amplitudes) ** 2).sum())
    # The fitted signal, and what each cell adds to its match with the data.
    fitted = np.tensordot(amplitudes, modes, 1)
    match, variance = (fitted.conj() * values).real, (np.abs(fitted) ** 2).sum(axis=0) / 2 + 1e-300
    suspect = short_stretches(match.sum(axis=0), variance, variance)
    rest = max(match[:, ~suspect].sum(), 0) ** 2 / max(2 * variance[~suspect].sum(), 1e-300)
    strength = float(single_mode_equivalent(np.array(min(power, rest)), np.array(len(modes))))
    return power, strength, bool(suspect.any()), match.sum(axis=1) / max(match.sum(), 1e-300)


def steady_strength(data: Sequence[Conditioned], chirp: Chirps) -> float:
    """`Estimate.strength`, without the cost of the rest."""
    near, (shares,), (modes,) = _project(data, chirp)
    return _weigh_stretches(modes[shares >= _DETECTION_SHARE * shares[0]], near.cells.values[0])[1]


def estimate(data: Sequence[Conditioned], chirp: Chirps) -> Estimate:
    """Measure one polished chirp, marginalising over its mass ratio and its envelope."""
    near, (shares,), (modes,) = _project(data, chirp)
    values, used = near.cells.values[0], shares >= _DETECTION_SHARE * shares[0]
    power, strength, short, by_detector = _weigh_stretches(modes[used], values)
    expected = shares * power / max(shares[used].sum(), 1e-300)
    terms = (modes * values).sum(axis=1) * np.sqrt(expected / (1 + expected))[:, None]
    best, errors, phase = _marginalise(near, terms[expected >= min(0.01, expected[0])])
    measured = (modes[used | (expected > 1)] * values * np.exp(1j * phase)).sum(axis=(1, 2))
    return Estimate(
        best,
        float(near.pivot[0]),
        float(np.sqrt(2 * (np.abs(measured) ** 2).sum())),
        float((power - used.sum()) / np.sqrt(used.sum())),
        strength,
        short,
        by_detector,
        *errors,
    )


def _marginalise(near: Neighbourhood, terms: np.ndarray) -> tuple[Chirps, list[float], np.ndarray]:
    """The chirp at the median mass ratio, the errors about it, and its phase in the cells."""
    own, pivot, frequency = near.cells.chirps, near.pivot, near.cells.frequency
    low, high = LOWEST_MASS_RATIO, 1.0
    for _ in range(3):
        ratios = low + (high - low) * (np.arange(_RATIOS) + 0.5) / _RATIOS
        etas, step = inspiral.symmetric_mass_ratio(ratios), np.zeros((_RATIOS, 2))
        for _ in range(3):
            trial = moved(own, pivot, 0.0, step[:, 1], etas)
            phase = bent_phase(trial, frequency, pivot) - bent_phase(own, frequency, pivot)
            more, phase = near.cancel(phase + step[:, :1] * near.slopes[:, 0])
            step = step + more
        more, power, covariance = _maximise(terms * np.exp(1j * phase)[:, None], near.slopes, near.metric())
        likely = ratios[power > power.max() - 8]
        if len(likely) > _RATIOS // 3:
            break
        margin = (high - low) / _RATIOS
        low, high = max(likely[0] - margin, LOWEST_MASS_RATIO), min(likely[-1] + margin, 1.0)
    belief = np.exp(power - power.max())
    belief /= belief.sum()
    middle = int(np.searchsorted(np.cumsum(belief), 0.5))
    trials = moved(own, pivot, (step + more)[:, 0], (step + more)[:, 1], etas)
    best = trials[middle : middle + 1]
    left = best.phase_and_time(pivot[:, None])[1][0, 0]
    # How the merger time and the mass change with a delay and a stretch.
    change = np.array([[1, left], [0, -0.6 * best.chirp_mass[0]]])
    within = np.diag(change @ covariance[middle] @ change.T)
    across = [belief @ (each - each[middle]) ** 2 for each in (trials.merger_time, trials.chirp_mass, ratios)]
    # With no sky position, the time at the Earth's centre is uncertain by the light's travel across it.
    variances = across + np.array(
        [within[0] + EARTH_RADIUS**2 / 3, within[1], (ratios[1] - ratios[0]) ** 2 / 12]
    )
    return best, np.sqrt(variances).tolist(), phase[middle] + more[middle] @ near.slopes[0]
