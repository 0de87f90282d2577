"""The cost of `matchedfilter`'s bare correlations: no reading, no conditioning and no making of templates."""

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
_DISMISSED = 0.01  # of the signals at the threshold, by the hierarchical mode


def filter_cost(curve: NoiseCurve, band: tuple[float, float], masses: np.ndarray, mode: str) -> float:
    """CPU seconds for each template and second of data, with the cheapest length of transform."""
    rate = _OVERSAMPLING * (band[1] - band[0])
    longest = 1.02 * rate * float(np.max(time_in_band(*band, chirp_mass_of(*masses.T))))
    sizes = [size for size in 2 ** np.arange(12, 21) if 1.5 * longest < size < 16 * longest] or [_LARGEST]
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
    if mode == "flat":
        plan = matchedfilter.MatchedFilter(size, len(data), len(templates))
    else:
        plan = matchedfilter.HierarchicalFilter(size, len(data), len(templates), _THRESHOLD, _DISMISSED)
        plan.set_reference(np.abs(templates[0]) ** 2)
    plan.set_data(data)
    plan.set_templates(templates)
    # The first runs let it choose its kernels.
    seconds = cpu_seconds(lambda: plan.run(size, _THRESHOLD), 12)
    if plan.run(size, _THRESHOLD)["index"][0, 0, 0] != 0:
        raise RuntimeError(f"the {mode} filter missed a signal of twice its threshold.")
    return seconds / (len(data) * len(templates))
