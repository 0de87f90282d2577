"""PyCBC's matched filter, set up to be as fast as we can make it, and what it costs.

It works in single precision, shifts the band down so that the SNR is sampled slowly, and reuses
its buffers and FFT plan. The clock covers the correlation, the inverse FFT and the thresholding.
It leaves out making the templates and conditioning the data, which a long search does only once.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy.fft
from scipy.signal.windows import tukey

from chirptrack.errors import InputError
from chirptrack.physics.inspiral import chirp_mass_of, time_in_band, time_to_merger
from chirptrack.physics.noise import NoiseCurve, flat_curve

_TAPER = 32.0  # s at each end of the data, to keep the seismic wall out of the band
_RINGING = 16.0  # s at each end of a segment that the sharp edges of the band spoil
_SEGMENT_OVER_TEMPLATE = 4  # at least three quarters of each FFT is then useful
_FEWEST_SAMPLES = 2**14  # below this, Python's overhead would show
_CLUSTER_WINDOW = 4.0  # s


@dataclass(frozen=True, eq=False)
class FilterRun:
    """The triggers of a run and its cost.

    `triggers` has `template` (a row of the masses), `merger_time` (s from the first sample) and `snr`.
    `seconds_filtered` counts the useful part of every segment, the last one's padding included.
    """

    triggers: pd.DataFrame
    cpu_seconds: float
    templates: int
    seconds_filtered: float
    fft: str

    @property
    def cost(self) -> float:
        """CPU seconds per template per second of data."""
        return self.cpu_seconds / (self.templates * self.seconds_filtered)


@dataclass(frozen=True)
class _Layout:
    """How data is cut into overlapping segments, and which of their frequency bins are kept."""

    duration: float
    size: int
    stride: float
    first_bin: int
    end_bin: int


def _power_of_two_above(value: float) -> float:
    return float(2 ** np.ceil(np.log2(value)))


def _fast_length(least: float) -> int:
    """A multiple of 64 with no prime factor above 5."""
    return 64 * scipy.fft.next_fast_len(int(np.ceil(least / 64)), real=True)


def _layout(band: tuple[float, float], masses: np.ndarray, oversampling: float) -> _Layout:
    # 2% covers the post-Newtonian terms.
    longest = 1.02 * float(np.max(time_in_band(*band, chirp_mass_of(*masses.T)))) + 2 * _RINGING
    # Powers of two would waste up to half of each FFT, and put steps into the cost against the band.
    snr_rate = oversampling * (band[1] - band[0])
    duration = _fast_length(max(_SEGMENT_OVER_TEMPLATE * longest, _FEWEST_SAMPLES / snr_rate))
    size = _fast_length(duration * snr_rate)
    first_bin, end_bin = int(np.ceil(band[0] * duration)), int(band[1] * duration)
    return _Layout(duration, size, duration - np.ceil(longest), first_bin, end_bin)


def _whitened_segments(
    samples: np.ndarray, sample_rate: float, curve: NoiseCurve, band: tuple[float, float], layout: _Layout
) -> list[np.ndarray]:
    """The band's bins in each segment, scaled so that a template of unit norm gives the SNR."""
    taper = tukey(len(samples), min(1.0, 2 * _TAPER * sample_rate / len(samples)))
    size = scipy.fft.next_fast_len(len(samples), real=True)
    spectrum = scipy.fft.rfft(samples * taper, size)
    frequencies = scipy.fft.rfftfreq(size, 1 / sample_rate)
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    spectrum[~inside] = 0
    spectrum[inside] /= curve.asd(frequencies[inside])
    white = scipy.fft.irfft(spectrum, size)[: len(samples)]
    length = round(layout.duration * sample_rate)
    scale = 2 / (sample_rate * np.sqrt(layout.duration))
    bins = slice(layout.first_bin, layout.end_bin)
    return [
        (scale * scipy.fft.rfft(white[start : start + length], length)[bins]).astype(np.complex64)
        for start in range(0, len(white), round(layout.stride * sample_rate))
    ]


def _template(
    masses: np.ndarray, curve: NoiseCurve, band: tuple[float, float], layout: _Layout, phase_order: int
) -> tuple[np.ndarray, float]:
    """A whitened TaylorF2 template of unit norm that enters the band at time zero, and its time of merger."""
    from pycbc.waveform import get_fd_waveform_sequence

    frequencies = np.arange(layout.first_bin, layout.end_bin) / layout.duration
    waveform, _ = get_fd_waveform_sequence(
        approximant="TaylorF2",
        mass1=masses[0],
        mass2=masses[1],
        phase_order=phase_order,
        sample_points=frequencies,
    )
    white = waveform.numpy() / curve.asd(frequencies)
    # The phase's slope at the first bin gives the time left there, up to whole segments.
    newtonian = time_to_merger(band[0], chirp_mass_of(*masses))
    turn = white[1] / white[0] * np.exp(-2j * np.pi * newtonian / layout.duration)
    merger = float(newtonian + np.angle(turn) / (2 * np.pi) * layout.duration) + _RINGING
    white *= np.exp(-2j * np.pi * frequencies * merger) / np.linalg.norm(white)
    return white.astype(np.complex64), merger


def _cpu_seconds(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _fastest_transform(size: int) -> tuple[str, Callable[[], Any], Any, Any]:
    """The quickest inverse FFT at hand: its name, the call, and its input and output arrays.

    Without a system FFTW or MKL, PyCBC falls back on a slow FFT, so LAL's copy of FFTW competes too.
    """
    import lal
    import pycbc.fft
    from pycbc.types import Array, zeros

    source, target = lal.CreateCOMPLEX8Vector(size), lal.CreateCOMPLEX8Vector(size)
    source.data[:] = 0
    plan = lal.CreateReverseCOMPLEX8FFTPlan(size, 0)
    arrays = Array(source.data, copy=False), Array(target.data, copy=False)
    choices = [("LAL's FFTW", lambda: lal.COMPLEX8VectorFFT(target, source, plan), *arrays)]
    backend = pycbc.fft.get_backend_names()[0]
    if backend != "numpy":
        arrays = zeros(size, dtype=np.complex64), zeros(size, dtype=np.complex64)
        choices.append((f"PyCBC's {backend}", pycbc.fft.IFFT(*arrays).execute, *arrays))
    return min(choices, key=lambda choice: min(_cpu_seconds(choice[1]) for _ in range(2)))


def run_filter(
    samples: np.ndarray,
    sample_rate: float,
    curve: NoiseCurve,
    band: tuple[float, float],
    masses: np.ndarray,
    *,
    snr_threshold: float = 6.0,
    phase_order: int = -1,
    oversampling: float = 2.0,
) -> FilterRun:
    """Filter gap-free strain, whose noise follows `curve`, with rows of two component masses.

    It finds sources that enter the band after the first 16 s. `phase_order` is twice the
    post-Newtonian order, or -1 for the highest. The complex SNR is sampled at `oversampling`
    times the width of the band or more; at 2, a peak that falls between samples loses up to a tenth.
    """
    from pycbc.events import ThresholdCluster
    from pycbc.filter.matchedfilter import correlate
    from pycbc.types import Array

    if not 0 < band[0] < band[1] <= sample_rate / 2 or sample_rate != round(sample_rate):
        raise InputError(
            f"cannot filter {band[0]:g} to {band[1]:g} Hz at a sample rate of {sample_rate:g} Hz. "
            "Use a whole number of samples a second, at least twice the top of the band."
        )
    masses = np.atleast_2d(np.asarray(masses, dtype=float))
    layout = _layout(band, masses, oversampling)
    segments = [Array(bins) for bins in _whitened_segments(samples, sample_rate, curve, band, layout)]
    fft, transform, product, snr = _fastest_transform(layout.size)
    snr_rate = layout.size / layout.duration
    in_band = product[: layout.end_bin - layout.first_bin]
    clusterer = ThresholdCluster(snr[: round(layout.stride * snr_rate)])
    window = max(1, round(_CLUSTER_WINDOW * snr_rate))

    rows: list[tuple[int, float, float]] = []
    cpu_seconds = 0.0
    for number, pair in enumerate(masses):
        bins, merger = _template(pair, curve, band, layout, phase_order)
        template = Array(bins)
        for index, segment in enumerate(segments):
            start = time.process_time()
            correlate(template, segment, in_band)
            transform()
            peaks, places = clusterer.threshold_and_cluster(snr_threshold, window)
            cpu_seconds += time.process_time() - start
            times = index * layout.stride + places / snr_rate + merger
            rows += [(number, when, abs(peak)) for when, peak in zip(times, peaks, strict=True)]
    triggers = pd.DataFrame(rows, columns=["template", "merger_time", "snr"])
    return FilterRun(triggers, cpu_seconds, len(masses), len(segments) * layout.stride, fft)


def time_filter(
    band: tuple[float, float], component_masses: tuple[float, float], generator: np.random.Generator
) -> FilterRun:
    """Time the filter on white noise, with segments that fit the longest template of a bank."""
    masses = np.full((1, 2), component_masses[0])
    layout = _layout(band, masses, oversampling=2.0)
    sample_rate = _power_of_two_above(2 * band[1])
    # Some millions of SNR samples make the clock's error small: first by segments, then by templates.
    segments = int(np.clip(2**21 // (layout.duration * sample_rate), 1, 8))
    templates = int(np.clip(2**22 // (layout.size * segments), 2, 16))
    noise = generator.standard_normal(round(segments * layout.stride * sample_rate))
    masses = np.vstack([masses, generator.uniform(*component_masses, (templates - 1, 2))])
    return run_filter(noise, sample_rate, flat_curve(np.sqrt(2 / sample_rate)), band, masses)
