"""Lengthen a candidate's coherence step by step, searching ever finer grids in ever smaller regions.

On each rung the track is cut into segments whose powers are added. The next rung has fewer segments, and
looks only where the last one would have lost little.
"""

from collections.abc import Sequence

import numpy as np

from chirptrack.coherent._delays import delay_spread, trial_delays
from chirptrack.coherent._shapes import other_ratios
from chirptrack.coherent.demodulation import Cells, Chirps
from chirptrack.coherent.envelope import envelope_wander
from chirptrack.coherent.neighbourhood import IGNORED_SHARE, Neighbourhood, clear_cells
from chirptrack.compiled import in_threads, kernel
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.physics import inspiral, post_newtonian
from chirptrack.physics.spins import USUAL_SPINS, SpinPrior, _is_unequal, _mass_ratios

THRESHOLD_POWER = 30.0
"""Half the squared SNR of a signal that is just detectable. Segments are weighted for such a one."""
_REGION = 1.0  # radians of phase error, root mean square, on the rung below
_BEND_REGION = 3.0  # wider, as a seed was found without spin
_SPACING = 0.75  # radians between grid points
_MOST_POINTS = 24  # on each side of the centre
_ONE_JUMP = 16  # segments from which the last rung is reached at once
_WANDER = 0.7  # radians that the envelope may stray within a segment
_LOWEST_RATIO = 1 / 4  # that the faint seeds are searched down to
_MOST_BENDS = 60  # on each side
_FIRST_SEGMENT = 0.75  # of 1 / sqrt(fdot): a quarter of a scan's FFT, as a faint seed can be a bin out
_MOST_SEGMENTS = 4096
_ASIDE = 0.7  # radians
_SURVEY_CELLS, _SURVEYED = 256, 16
_WIDEST_SPIN = 2.0
_BATCH_CELLS = 2**17
_WIDE_CELLS, _FEWEST_CELLS = 64, 32
_HASTY_SHARE = 0.025  # of the squared SNR
_KEPT, _PROMISING = (
    0.25,
    8.5,
)  # this share of the seeds goes on to the next rung, and all that score this much


def climb(
    data: Sequence[Conditioned],
    seeds: Chirps,
    segments: np.ndarray,
    threads: int = 1,
    spins: SpinPrior = USUAL_SPINS,
    others: Chirps | None = None,
    lowest_ratio: float = _LOWEST_RATIO,
    top: float = np.inf,
    hasty: bool = False,
) -> tuple[Chirps, np.ndarray]:
    """The best chirp near each seed, and its log likelihood ratio. Its spins stand for its mass ratio too.

    `segments` is how many incoherent pieces each seed was found in. Where `others` cross it is left out,
    and so is all above `top` Hz. A `hasty` climb, of thousands of seeds, skips each track's slow start,
    and gives a score of -inf to those that show no promise on some rung.
    """
    rungs = 2 ** np.round(np.log2(np.maximum(segments, 4))).astype(int)
    batches, ranges = [], spin_range(seeds.chirp_mass, spins, lowest_ratio, data[0].sampling.low)
    for rung in np.unique(rungs):
        alike = np.flatnonzero(rungs == rung)
        alike = alike[np.argsort(seeds.chirp_mass[alike], kind="stable")]
        batches += np.array_split(alike, min(-(-len(alike) * 8 * rung // _BATCH_CELLS), len(alike)))
    results = in_threads(
        lambda part: _climb_batch(
            data, seeds[part], int(rungs[part[0]]), ranges[:, part], others, top, hasty, spins
        ),
        batches,
        threads,
    )
    order = np.argsort(np.concatenate([[], *batches]))
    scores = np.concatenate([[], *(score for _, score in results)])
    return Chirps.join([chirps for chirps, _ in results])[order], scores[order]


def widen(
    data: Sequence[Conditioned],
    chirps: Chirps,
    top: float,
    spins: SpinPrior = USUAL_SPINS,
    lowest_ratio: float = _LOWEST_RATIO,
) -> Chirps:
    """The last rung in a wide band: from chirps in phase up to `top` Hz, to the best in all of it."""
    if top >= data[0].sampling.high:
        return chirps
    near = Neighbourhood.of(data, chirps, _WIDE_CELLS)
    segments = min(fewest_segments(near, data), _ONE_JUMP)
    ranges = spin_range(chirps.chirp_mass, spins, lowest_ratio, data[0].sampling.low)
    first = max(segments, _across_delays(near, data))
    chirps = _search_rung(near, near.metric(first, spin=True, below=top), first, ranges)[0]
    return (
        chirps
        if first == segments
        else _climb_batch(data, chirps, first, ranges, None, np.inf, False, spins)[0]
    )


def lock_on(
    data: Sequence[Conditioned], chirp: Chirps, others: Chirps | None = None, spins: SpinPrior = USUAL_SPINS
) -> Chirps | None:
    """A chirp within about a radian of the source near a rough one, or None if it meets no data."""
    cells = clear_cells(data, chirp, _SURVEY_CELLS, others)
    if cells is None:
        return None
    drift_times = np.diff(cells.node_time[0]) * np.sqrt(
        inspiral.spin_up(cells.frequency[0], chirp.chirp_mass)
    )
    length = drift_times[np.cumsum(cells.weight[0]) > 0.01].sum()
    segments = min(length / _FIRST_SEGMENT, _MOST_SEGMENTS)
    # A faint seed can lie beyond the first rung's region, so three regions are laid about it.
    rung = 2 ** round(np.log2(max(segments, 4)))
    near = Neighbourhood.of(data, chirp, 4 * rung, others)
    turns = 2 * np.pi / 3 * np.arange(3)
    steps = np.column_stack([np.cos(turns), np.sin(turns)]) @ np.linalg.inv(
        np.linalg.cholesky(near.metric(rung)[0])
    )
    seeds = near.moved_to(Chirps.join([chirp] * 3), _ASIDE * steps)
    found, scores = climb(data, seeds, np.full(3, rung), spins=spins, others=others)
    return found[np.argmax(scores, keepdims=True)]


def spin_range(
    chirp_mass: np.ndarray, spins: SpinPrior, lowest_ratio: float = _LOWEST_RATIO, _frequency: float = np.inf
) -> np.ndarray:
    """The least and the most spin that equal masses need, to bend the phase as any allowed binary does.

    For light binaries that depends on the lowest `_frequency`.
    """
    if _is_unequal(spins):  # the trials have mass ratios of their own, and the spin takes them to the next
        return np.outer([-_WIDEST_SPIN, _WIDEST_SPIN], np.ones(len(chirp_mass)))
    lowest_ratio = _mass_ratios(spins, lowest_ratio)[0]
    limit = spins.limits(chirp_mass, lowest_ratio).max(axis=0)
    unequal = 0.085 * (1 / lowest_ratio - 1)  # a fit to the 3.5PN phase between 4 and 100 Hz
    # In a slow orbit a mass ratio acts more through the 1PN term than the 1.5PN one, and so the other way.
    eta = np.array([post_newtonian.EQUAL_MASSES, inspiral.symmetric_mass_ratio(lowest_ratio)])
    terms, by_spin = (
        post_newtonian.coefficients(eta),
        post_newtonian.coefficients(eta[0], 1, 1)[3][0] + 16 * np.pi,
    )
    speed = np.cbrt(np.pi * inspiral.SOLAR_MASS_SECONDS * chirp_mass * _frequency)
    slow = (
        (np.diff(terms[2][0] * eta**-0.4) / speed + np.diff(terms[3][0] * eta**-0.6))
        / by_spin
        * eta[0] ** 0.6
    )
    return np.array([-limit * (1 + unequal / 2) - unequal, limit + np.clip(slow, 0, _WIDEST_SPIN)])


def _climb_batch(
    data: Sequence[Conditioned],
    chirps: Chirps,
    segments: int,
    ranges: np.ndarray,
    others: Chirps | None,
    top: float,
    hasty: bool,
    prior: SpinPrior,
    fewest: int = 0,
) -> tuple[Chirps, np.ndarray]:
    cells = max(segments * (8 if segments <= _ONE_JUMP else 4), _FEWEST_CELLS)
    near = Neighbourhood.of(data, chirps, cells, others, top, _HASTY_SHARE if hasty else IGNORED_SHARE)
    fewest = fewest or min(fewest_segments(_some_of(near), data), segments)
    # The delays between sites are tried on a last rung of their own.
    delayed = _across_delays(near, data)
    fewer = max(fewest, segments // 4 if segments > _ONE_JUMP else 1, delayed if segments > delayed else 1)
    old, score = near.metric(segments, spin=True), np.full(len(chirps), -np.inf)
    for trial in (near, *other_ratios(near, segments, fewer, prior)):
        for each in trial_delays(trial, [one.detector for one in data]) if fewer < delayed else [trial]:
            rival, scored = _search_rung(each, old, fewer, ranges)
            better = np.arange(len(score)) + len(score) * (scored > score)
            chirps, score = Chirps.join([chirps, rival])[better], np.maximum(score, scored)
    if fewer == fewest:
        return chirps, score
    kept = score >= (min(np.quantile(score, 1 - _KEPT), _PROMISING) if hasty else -np.inf)
    best, score = _climb_batch(data, chirps[kept], fewer, ranges[:, kept], others, top, hasty, prior, fewest)
    order = np.argsort(np.argsort(~kept, kind="stable"))
    return Chirps.join([best, chirps[~kept]])[order], np.append(score, np.full(np.sum(~kept), -np.inf))[order]


def _across_delays(near: Neighbourhood, data: Sequence[Conditioned]) -> int:
    """The fewest segments, a power of two, within each of which the delays between sites can be ignored."""
    if not (spread := delay_spread([one.detector for one in data])):
        return 1
    wander = 2 * np.pi * spread * np.median(near.spread(near.frequency))
    return min(2 ** int(np.ceil(np.log2(max(2 * wander / _WANDER, 1)))), _ONE_JUMP)


def _some_of(near: Neighbourhood) -> Neighbourhood:
    some = slice(None, None, -(-len(near.chirps) // _SURVEYED))
    return (
        Neighbourhood(Cells(*(each[some] for each in vars(near.cells).values()))) if some.step > 1 else near
    )


def fewest_segments(near: Neighbourhood, data: Sequence[Conditioned], _fitted: bool = True) -> int:
    """The fewest segments, a power of two, within each of which the Earth's rotation can be ignored."""
    wander = np.median(envelope_wander(near, [one.detector for one in data], _fitted))
    return 2 ** int(np.ceil(np.log2(max(wander / _WANDER, 1))))


def _search_rung(
    near: Neighbourhood, old: np.ndarray, segments: int, ranges: np.ndarray
) -> tuple[Chirps, np.ndarray]:
    """Search where the `old` metric, that of the rung below, loses little."""
    new = near.metric(segments, spin=True)
    # In these axes the new metric of the steps is the identity and the old one is diagonal.
    whiten = np.linalg.inv(np.linalg.cholesky(new[:, :2, :2]))
    sizes, turn = np.linalg.eigh(whiten @ old[:, :2, :2] @ whiten.mT)
    radius = _REGION / np.sqrt(np.maximum(sizes, 1e-12))
    points = np.clip(np.round(radius / _SPACING), 1, _MOST_POINTS).astype(np.int64)
    axes = np.zeros(old.shape)
    axes[:, :2, :2] = (turn.mT @ whiten) * (radius / points)[..., None]
    axes[:, 2], bends = _lay_bends(near.chirps, old, new, ranges)

    values, penalty = _weighted_values(near, segments)
    best = _search_grids(values, segments, (axes @ near.slopes_with_spin).astype(np.float32), points, bends)
    change = (best[:, :3, None] * axes).sum(axis=1)
    if not change[:, 2].any():
        return near.moved(change[:, :2]), best[:, 3] - penalty
    shape, phase = near.chirps.spun(change[:, 2]), (change[:, None] @ near.slopes_with_spin)[:, 0]
    return near.moved_to(shape, near.match(shape, phase, change[:, :2], rounds=1)[0]), best[:, 3] - penalty


def _lay_bends(
    chirps: Chirps, old: np.ndarray, new: np.ndarray, ranges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The move [chirp, 3] from one trial spin to the next, and how many to make upwards and downwards.

    It includes the step that best hid the spin from the rung below. The radians that a unit of spin leaves
    after its best step are the root of a metric's Schur complement.
    """
    hidden, unhidden = (-np.linalg.solve(each[:, :2, :2], each[:, :2, 2:])[..., 0] for each in (old, new))
    seen_before, seen_now = (
        np.sqrt(np.maximum(each[:, 2, 2] + (each[:, 2, :2] * step).sum(axis=1), 1e-12))
        for each, step in ((old, hidden), (new, unhidden))
    )
    room = np.clip([ranges[1] - chirps.chi_eff, chirps.chi_eff - ranges[0]], 0, _BEND_REGION / seen_before)
    spacing = np.maximum(_SPACING / seen_now, room.max(axis=0) / _MOST_BENDS)
    move = np.column_stack([hidden, np.ones(len(chirps))]) * np.minimum(spacing, 2)[:, None]
    return move, np.ascontiguousarray(np.round(room / spacing).T, np.int64)


def _weighted_values(near: Neighbourhood, segments: int) -> tuple[np.ndarray, np.ndarray]:
    """Cells whose segments' powers add up to a log likelihood ratio, and the constant to take off it.

    For a Gaussian amplitude of mean power p, a segment of power x gives x p / (1 + p) - ln(1 + p).
    """
    cells = near.cells
    response = cells.response.reshape(*cells.response.shape[:2], segments, -1)
    response = response / np.maximum(np.sqrt((response**2).sum(axis=(1, 2, 3), keepdims=True)), 1e-300)
    expected = THRESHOLD_POWER * (response**2).sum(axis=3, keepdims=True)
    factor = (response * np.sqrt(THRESHOLD_POWER / (1 + expected))).reshape(cells.values.shape)
    return (cells.values * factor).astype(np.complex64), np.log1p(expected).sum(axis=(1, 2, 3))


@kernel
def _turn(wave: np.ndarray, rotor: np.ndarray, sign: float) -> None:
    """Multiply waves [real or imaginary, detector, cell] by a rotor or, for a sign of -1, its conjugate."""
    cosine, sine, way = rotor[0], rotor[1], np.float32(sign)
    for detector in range(wave.shape[1]):
        real, imag = wave[0, detector], wave[1, detector]
        for cell in range(len(real)):
            a, b, s = real[cell], imag[cell], sine[cell] * way
            real[cell], imag[cell] = a * cosine[cell] - b * s, a * s + b * cosine[cell]


@kernel
def _power(wave: np.ndarray, segments: int) -> float:
    flat, length, total = wave.ravel(), wave.shape[2] // segments, np.float64(0)
    for start in range(0, len(flat), length):
        part = np.float32(0)
        for cell in range(np.uint64(start), np.uint64(start + length)):
            part += flat[cell]
        total += part * part
    return float(total)


@kernel
def _search_grids(
    values: np.ndarray, segments: int, phases: np.ndarray, points: np.ndarray, bends: np.ndarray
) -> np.ndarray:
    """For each chirp, the three grid indices with the most power within an ellipse, and that power."""
    best = np.zeros((len(values), 4))
    plane = np.empty((2, values.shape[1], values.shape[2]), np.float32)
    line, point, rotors = plane.copy(), plane.copy(), np.empty((3, 2, values.shape[2]), np.float32)
    flat_plane, flat_line, flat_point = plane.ravel(), line.ravel(), point.ravel()
    for chirp in range(len(values)):
        rotors[:, 0], rotors[:, 1] = np.cos(phases[chirp]), np.sin(phases[chirp])
        plane[0], plane[1] = values[chirp].real, values[chirp].imag
        for _ in range(bends[chirp, 1]):
            _turn(plane, rotors[2], -1)
        for bend in range(-bends[chirp, 1], bends[chirp, 0] + 1):
            for up in (1, -1):
                for index in range(len(flat_line)):
                    flat_line[index] = flat_plane[index]
                for i in range(up < 0, points[chirp, 1] + 1):
                    if i:
                        _turn(line, rotors[1], up)
                    reach = int((points[chirp, 0] + 0.5) * np.sqrt(1 - (i / (points[chirp, 1] + 0.5)) ** 2))
                    for right in (1, -1):
                        for index in range(len(flat_line)):
                            flat_point[index] = flat_line[index]
                        for j in range(right < 0, reach + 1):
                            if j:
                                _turn(point, rotors[0], right)
                            power = _power(point, segments)
                            if power > best[chirp, 3]:
                                best[chirp, 0], best[chirp, 1] = right * j, up * i
                                best[chirp, 2], best[chirp, 3] = bend, power
            _turn(plane, rotors[2], 1)
    return best
