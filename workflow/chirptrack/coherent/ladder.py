"""Lengthen a candidate's coherence step by step, searching ever finer grids in ever smaller regions.

On each rung the track is cut into segments whose powers are added. The next rung has fewer segments, and
looks only where the last one would have lost little.
"""

from collections.abc import Sequence

import numpy as np

from chirptrack.coherent.demodulation import Chirps
from chirptrack.coherent.envelope import envelope_wander
from chirptrack.coherent.neighbourhood import Neighbourhood
from chirptrack.compiled import in_threads, kernel
from chirptrack.conditioning.blocks import Conditioned
from chirptrack.physics import inspiral

THRESHOLD_POWER = 30.0
"""Half the squared SNR of a signal that is just detectable. Segments are weighted for such a one."""
_REGION = 1.0  # radians of phase error, root mean square, on the rung below
_SPACING = 0.75  # radians between grid points
_MOST_POINTS = 24  # on each side of the centre
_ONE_JUMP = 16  # segments from which the last rung is reached at once
_WANDER = 0.7  # radians that the envelope may stray within a segment
_LOWEST_ETA = inspiral.symmetric_mass_ratio(1 / 4)
_MOST_ETAS = 12
_BATCH_CELLS = 2**15


def climb(
    data: Sequence[Conditioned], seeds: Chirps, segments: np.ndarray, threads: int = 1
) -> tuple[Chirps, np.ndarray]:
    """The best equal- or unequal-mass chirp near each equal-mass seed, and its log likelihood ratio.

    `segments` is how many incoherent pieces each seed was found in.
    """
    rungs = 2 ** np.round(np.log2(np.maximum(segments, 4))).astype(int)
    batches = []
    for rung in np.unique(rungs):
        alike = np.flatnonzero(rungs == rung)
        alike = alike[np.argsort(seeds.chirp_mass[alike], kind="stable")]
        parts = np.array_split(alike, min(-(-len(alike) * 8 * rung // _BATCH_CELLS), len(alike)))
        batches += [(part, int(rung)) for part in parts]
    results = in_threads(lambda batch: _climb_batch(data, seeds[batch[0]], batch[1]), batches, threads)
    columns = np.empty((4, len(seeds)))
    for (part, _), (chirps, score) in zip(batches, results, strict=True):
        columns[:, part] = chirps.chirp_mass, chirps.merger_time, chirps.eta, score
    return Chirps(*columns[:3]), columns[3]


def _climb_batch(data: Sequence[Conditioned], chirps: Chirps, segments: int) -> tuple[Chirps, np.ndarray]:
    while True:
        near = Neighbourhood.of(data, chirps, segments * (8 if segments <= _ONE_JUMP else 4))
        fewest = min(fewest_segments(near, data), segments)
        fewer = max(fewest, segments // 4 if segments > _ONE_JUMP else 1)
        chirps, score = _search_rung(near, segments, fewer, last=fewer == fewest)
        if fewer == fewest:
            return chirps, score
        segments = fewer


def fewest_segments(near: Neighbourhood, data: Sequence[Conditioned]) -> int:
    """The fewest segments, a power of two, within each of which the Earth's rotation can be ignored."""
    wander = np.median(envelope_wander(near, [one.detector for one in data]))
    return 2 ** int(np.ceil(np.log2(max(wander / _WANDER, 1))))


def _search_rung(near: Neighbourhood, before: int, segments: int, last: bool) -> tuple[Chirps, np.ndarray]:
    # In these axes the new metric is the identity and the old one is diagonal.
    whiten = np.linalg.inv(np.linalg.cholesky(near.metric(segments)))
    old, turn = np.linalg.eigh(whiten @ near.metric(before) @ whiten.transpose(0, 2, 1))
    radius = _REGION / np.sqrt(np.maximum(old, 1e-12))
    points = np.clip(np.round(radius / _SPACING), 1, _MOST_POINTS).astype(np.int64)
    axes = (turn.transpose(0, 2, 1) @ whiten) * (radius / points)[..., None]

    eta = near.cells.chirps.eta
    eta_phase, etas = np.zeros(near.weight.shape), np.zeros(len(eta), np.int64)
    if last:
        eta_phase = near.cancel(near.phase_at(0.0, _LOWEST_ETA))[1]
        etas = np.minimum(np.round(near.spread(eta_phase) / _SPACING), _MOST_ETAS).astype(np.int64)
    phases = np.concatenate([axes @ near.slopes, (eta_phase / np.maximum(etas, 1)[:, None])[:, None]], axis=1)

    values, penalty = _weighted_values(near, segments)
    best = _search_grids(values, segments, phases.astype(np.float32), points, etas)
    unequal = best[:, 2] / np.maximum(etas, 1)
    step = (best[:, :2, None] * axes).sum(axis=1)
    if unequal.any():
        eta = eta + unequal * (_LOWEST_ETA - eta)
        step += near.cancel(near.phase_at(0.0, eta))[0]
    return near.moved(step, eta), best[:, 3] - penalty


def _weighted_values(near: Neighbourhood, segments: int) -> tuple[np.ndarray, np.ndarray]:
    """Cells whose segments' powers add up to a log likelihood ratio, and the constant to take off it."""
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
    values: np.ndarray, segments: int, phases: np.ndarray, points: np.ndarray, etas: np.ndarray
) -> np.ndarray:
    """For each chirp, the three grid indices with the most power within an ellipse, and that power."""
    best = np.zeros((len(values), 4))
    plane = np.empty((2, values.shape[1], values.shape[2]), np.float32)
    line, point, rotors = plane.copy(), plane.copy(), np.empty((3, 2, values.shape[2]), np.float32)
    flat_plane, flat_line, flat_point = plane.ravel(), line.ravel(), point.ravel()
    for chirp in range(len(values)):
        rotors[:, 0], rotors[:, 1] = np.cos(phases[chirp]), np.sin(phases[chirp])
        plane[0], plane[1] = values[chirp].real, values[chirp].imag
        for eta in range(etas[chirp] + 1):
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
                                best[chirp, 2], best[chirp, 3] = eta, power
            _turn(plane, rotors[2], 1)
    return best
