"""From a rough guess at a merger to the full waveform that fits it best, and its errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from chirptrack.conditioning.blocks import Conditioned
from chirptrack.mergers.model import Cells, spectrum_of
from chirptrack.mergers.network import Network
from chirptrack.physics import inspiral, post_newtonian
from chirptrack.physics.spins import SpinPrior

_RATIO, _RATIO_WIDTH, _LOWEST_RATIO = 0.55, 0.26, 0.1  # the mean and the scatter of an even prior
_MASS_STEP = 0.25  # in its logarithm: the most that one set of cells is trusted for
_SEED_SNR = 4.0  # a guess is taken to be as good as a fit to a source of this SNR
_HOPELESS = 16.0  # the power under which a guess is not worth a fit
_MOST_ROUNDS = 5
_TURNS = np.arange(40) * np.pi * (3 - np.sqrt(5))
_TRIALS = 2.5 * np.sqrt(np.arange(40) / 40)[:, None] * np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])


@dataclass(frozen=True, eq=False)
class Guess:
    """A shape, as `spectrum_of` takes it, and a GPS time. It is known only `below` a frequency.

    One that comes of a `track` is post-Newtonian, and its spins may stand for its mass ratio too.
    """

    shape: np.ndarray
    time: float
    below: float = np.inf
    track: bool = False
    snr: float = 0.0
    """That of the bank's trigger, if it comes of one."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A shape and each detector's GPS time, with the `covariance` of the shape and the first of those."""

    shape: np.ndarray
    times: np.ndarray
    covariance: np.ndarray


def fit_merger(data: Sequence[Conditioned], guess: Guess, spins: SpinPrior) -> Fit | None:
    """The summit of the posterior near a guess, or None if there is plainly nothing there."""
    network, prior = Network(data), _Prior(guess.shape, spins)
    shape, time = _like_track(data, guess, prior) if guess.track else (prior.within(guess.shape), guess.time)
    times = np.full(len(data), time)
    cells = Cells(data, shape, times)
    if not cells.response.any():
        return None
    shape, delays, power = _best_trial(cells, network, shape, guess.below, prior)
    if power < _HOPELESS:
        return None
    for _ in range(_MOST_ROUNDS):
        start = shape
        shape, delays, covariance = _summit(cells, network, shape, delays, _Prior(shape, spins))
        times = times + delays[network.site]
        # Cells hold the signal well while its phase is nearly straight across each.
        model = cells.model(shape) * np.exp(-2j * np.pi * delays[0] * cells.frequency)
        weight = np.abs(model * np.linalg.norm(cells.response, axis=0))[1:] ** 2
        blur = np.angle(model[1:] * model[:-1].conj()) ** 2 @ weight / max(weight.sum(), 1e-300) / 12
        if blur * power < 0.3 and abs(shape[0] - start[0]) < 0.9 * _MASS_STEP:
            break
        cells, delays = Cells(data, shape, times), 0 * delays
    return Fit(shape, times, covariance)


class _Prior:
    """Limits on the shapes near one, and a Gaussian with the scatter of an even prior between them."""

    def __init__(self, shape: np.ndarray, spins: SpinPrior) -> None:
        limits = np.clip(spins.limits(np.exp(shape[0]), shape[1]), 1e-3, 0.99)
        self.low = np.array([shape[0] - _MASS_STEP, _LOWEST_RATIO, *-limits])
        self.high = np.array([shape[0] + _MASS_STEP, 1.0, *limits])
        self.middle = np.array([shape[0], _RATIO, 0, 0])
        self.width = np.array([4 * _MASS_STEP, _RATIO_WIDTH, *limits / np.sqrt(3)])

    def within(self, shape: np.ndarray) -> np.ndarray:
        return np.clip(shape, self.low + 1e-4, self.high - 1e-4)

    def pull(self, shape: np.ndarray) -> np.ndarray:
        return (shape - self.middle) / self.width


def _like_track(data: Sequence[Conditioned], guess: Guess, prior: _Prior) -> tuple[np.ndarray, float]:
    """The shape and the time of the full waveform whose phase is nearest to that of a track."""
    from scipy.optimize import least_squares

    frequency = np.geomspace(data[0].sampling.low, max(guess.below, 1.5 * data[0].sampling.low), 192)
    chirp_mass, eta = np.exp(guess.shape[0]), inspiral.symmetric_mass_ratio(guess.shape[1])
    phase = post_newtonian.phase_and_time(frequency, chirp_mass, eta, 7, *guess.shape[2:])[0]
    heard = [
        one.sensitivity(one.block_of((guess.time - one.start) * one.sampling.rate), frequency) for one in data
    ]
    weight = np.linalg.norm(heard, axis=0) * frequency ** (-2 / 3)
    weight *= 2 * _SEED_SNR / max(float(np.linalg.norm(weight)), 1e-300)
    lines = np.column_stack([weight, -2 * np.pi * frequency * weight])
    to_line = np.linalg.pinv(lines)

    def apart(shape: np.ndarray) -> np.ndarray:
        return np.unwrap(np.angle(spectrum_of(shape, frequency) * np.exp(1j * phase))) * weight

    def residual(shape: np.ndarray) -> np.ndarray:
        return np.append((left := apart(shape)) - lines @ (to_line @ left), prior.pull(shape))

    start = prior.within(guess.shape * [1, 0.95, 1, 1])
    shape = least_squares(residual, start, bounds=(prior.low, prior.high), x_scale="jac", max_nfev=8).x
    return prior.within(shape), guess.time - float((to_line @ apart(shape))[1])


def _best_trial(
    cells: Cells, network: Network, shape: np.ndarray, below: float, prior: _Prior
) -> tuple[np.ndarray, np.ndarray, float]:
    """The shape, each site's delay and the power of the best of some trials that the guess allows."""
    vague = np.diag([1.0, 1 / _MASS_STEP**2, 1 / prior.width[2] ** 2])
    covariance = np.linalg.inv(_SEED_SNR**2 * cells.metric(shape, below)[:3, :3] + vague)
    steps = _TRIALS @ np.linalg.cholesky(covariance[1:, 1:]).T
    shapes = prior.within(shape + steps[:, [0, 0, 1, 1]] * [1, 0, 1, 1])
    shifts = (shapes - shape)[:, [0, 2]] @ np.linalg.solve(covariance[1:, 1:], covariance[0, 1:])
    models = np.array([cells.model(each) for each in shapes])
    models *= np.exp(-2j * np.pi * shifts[:, None] * cells.frequency)
    spacing = 0.6 / np.sqrt(cells.metric(shape)[0, 0] + 1)
    count = int(np.ceil((network.lag + 0.02) / spacing)) + 6
    lags = spacing * np.arange(-count, count + 1)
    turns = np.exp(2j * np.pi * cells.frequency[:, None] * lags).astype(np.complex64)
    matches = ((cells.values * cells.response)[:, None] * models.conj()).astype(np.complex64) @ turns
    norms = np.sqrt(cells.response**2 @ np.abs(models.T) ** 2)[..., None]
    by_site = network.site_powers(matches / np.maximum(norms, 1e-300), norms)
    # Any site may lead, and the others follow within the light's travel time.
    reach = int(np.ceil(network.lag / spacing))
    near = maximum_filter1d(by_site, 2 * reach + 1, axis=2)
    total = by_site - near + near.sum(axis=0)
    lead, trial, lag = np.unravel_index(np.argmax(total), total.shape)
    allowed = (
        np.abs(np.arange(len(lags)) - lag) <= np.where(np.arange(len(by_site)) == lead, 0, reach)[:, None]
    )
    delays = shifts[trial] + lags[np.argmax(by_site[:, trial] * allowed, axis=1)]
    return shapes[trial], delays, float(total.max())


def _summit(
    cells: Cells, network: Network, shape: np.ndarray, delays: np.ndarray, prior: _Prior
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Least squares in the shape and the sites' delays. Each detector's amplitude is solved for."""
    from scipy.optimize import least_squares

    def residual(place: np.ndarray) -> np.ndarray:
        turns = np.exp(-2j * np.pi * place[4:, None] * cells.frequency)[network.site]
        signal = cells.model(place[:4]) * turns * cells.response
        sizes = np.maximum((signal.real**2 + signal.imag**2).sum(axis=1), 1e-300)
        left = cells.values - signal * ((signal.conj() * cells.values).sum(axis=1) / sizes)[:, None]
        # The last term holds a site that hears nothing to where it started.
        return np.concatenate(
            [np.sqrt(2) * left.ravel().view(float), prior.pull(place[:4]), place[4:] - delays]
        )

    free = np.full(len(delays), np.inf)
    found = least_squares(
        residual,
        np.append(prior.within(shape), delays),
        bounds=(np.append(prior.low, -free), np.append(prior.high, free)),
        x_scale="jac",
        ftol=2e-5,
        max_nfev=20,
    )
    heard = 4 + network.site[np.argmax(cells.response.sum(axis=1))]
    kept = np.array([0, 1, 2, 3, heard])
    return found.x[:4], found.x[4:], np.linalg.inv(found.jac.T @ found.jac)[kept[:, None], kept]
