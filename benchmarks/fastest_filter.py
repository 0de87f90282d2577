"""The cost of `matchedfilter`'s bare correlations: no reading, no conditioning and no making of templates."""

from collections.abc import Iterator
from functools import partial

import matchedfilter
import numpy as np
from chirptrack.physics.inspiral import chirp_mass_of, time_in_band
from chirptrack.physics.noise import NoiseCurve
from pycbc.waveform import get_fd_waveform_sequence

from benchmarks.harness import cpu_seconds

MODES = ("flat", "hierarchical")
_OVERSAMPLING = 2  # of the SNR, as for PyCBC's filter
_LARGEST = 2**20  # transform that it has
_SAMPLES = 2**25  # of the SNR, in each timed run
_THRESHOLD = 7.0  # about one false alarm a month
_CHAINS = ((2,), (4,), (4, 2))  # each gate correlates the first 1/N of the transform's bins
_MODELLED = 1024
_DISMISSED = 0.01  # of the signals at the threshold, by the hierarchical mode


def filter_cost(curve: NoiseCurve, band: tuple[float, float], masses: np.ndarray, mode: str) -> float:
    """CPU seconds for each template and second of data, with the cheapest length of transform."""
    rate = _OVERSAMPLING * (band[1] - band[0])
    longest = 1.02 * rate * float(np.max(time_in_band(*band, chirp_mass_of(*masses.T))))
    sizes = [size for size in 2 ** np.arange(12, 21) if 1.5 * longest < size < 10 * longest] or [_LARGEST]
    return min(_timed(curve, band, masses, mode, int(size)) * rate / (size - longest) for size in sizes)


def _timed(curve: NoiseCurve, band: tuple[float, float], masses: np.ndarray, mode: str, size: int) -> float:
    """CPU seconds for one template and one segment of Gaussian noise."""
    frequency = np.linspace(*band, size // _OVERSAMPLING, endpoint=False)
    masses, rng = masses[: max(_SAMPLES // size // 4, 8)], np.random.default_rng(0)
    templates = np.zeros((len(masses), size), np.complex64)
    for template, (first, second) in zip(templates, masses, strict=True):
        wave, _ = get_fd_waveform_sequence(
            approximant="TaylorF2", mass1=first, mass2=second, sample_points=frequency
        )
        white = wave.numpy() / curve.asd(frequency)
        template[: len(white)] = white / np.linalg.norm(white)
    shape = (max(_SAMPLES // size // len(masses), 4), size)
    data = (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)).astype(np.complex64)
    data[0] += 2 * _THRESHOLD * templates[0]
    times = []
    for plan in _plans(mode, len(data), templates):
        plan.set_data(data)
        plan.set_templates(templates)
        times.append(cpu_seconds(partial(plan.run, size, _THRESHOLD), 4))
        if plan.run(size, _THRESHOLD)["index"][0, 0, 0] != 0:
            raise RuntimeError(f"the {mode} filter missed a signal of twice its threshold.")
    return min(times) / (len(data) * len(templates))


def _plans(mode: str, segments: int, templates: np.ndarray) -> Iterator[matchedfilter.MatchedFilter]:
    count, size = templates.shape
    if mode == "flat":
        yield matchedfilter.MatchedFilter(size, segments, count)
        return
    profile = np.abs(templates[0]) ** 2
    for chain in _CHAINS:
        # Its own model sets the gates. That takes many minutes for a long transform, but needs only the
        # profile's shape, so it is given a short one.
        model, plan = (
            matchedfilter.HierarchicalFilter(
                length, segments, count, _THRESHOLD, _DISMISSED, tuple(length // part for part in chain)
            )
            for length in (_MODELLED, size)
        )
        model.set_reference(profile.reshape(_MODELLED, -1).sum(axis=1))
        plan.set_reference(profile)
        plan.set_coarse_threshold(model._thresholds())
        yield plan
