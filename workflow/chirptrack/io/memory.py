"""Sources from the objects that a Python user already holds."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from chirptrack.errors import InputError
from chirptrack.io.blocks import Block, BlockSource, HeldSamples, build_sources
from chirptrack.io.labels import (
    Labels,
    channel_detector,
    rate_from_spacing,
    refuse_times,
    require_real_series,
)
from chirptrack.io.segments import restrict_sources
from chirptrack.io.sources import index_files
from chirptrack.io.strain import Strain, StrainSource
from chirptrack.physics.detectors import standard_name


class ArraySource(BlockSource):
    """Strain in memory as a `StrainSource`. NaNs, infinities and runs of zeros are gaps."""

    def __init__(self, strain: Strain) -> None:
        super().__init__([_block(strain, Labels())])


def as_sources(
    data: Any,
    *,
    sample_rate: float | None = None,
    gps_start: float | None = None,
    detector: str | None = None,
    segments: Sequence[tuple[float, float]] | None = None,
) -> list[StrainSource]:
    """One source for each detector in `data`, sorted by name.

    `data` is a GWpy or PyCBC time series, a `Strain`, an array, a source or a path; a list of
    those; or a dict of them keyed by detector or channel. An array needs `sample_rate` in Hz,
    and starts at `gps_start` or else at zero.
    """
    blocks: list[Block] = []
    sources: list[StrainSource] = []
    keyed = isinstance(data, Mapping)
    for key, value in data.items() if keyed else [(detector, data)]:
        name = (channel_detector(str(key)) or standard_name(str(key))) if keyed else key
        items = list(value) if _is_collection(value) else [value]
        labels = Labels((), name, gps_start, sample_rate)
        paths = [item for item in items if isinstance(item, str | os.PathLike)]
        others = [item for item in items if not isinstance(item, str | os.PathLike)]
        given = [item for item in others if _is_source(item)]
        found = [_block(item, labels) for item in others if not _is_source(item)]
        if paths:
            found += index_files([os.fspath(path) for path in paths], labels)
        else:
            labels.check_all_used()
        stated = {block.detector for block in found} | {source.detector for source in given}
        if keyed and stated - {name}:
            raise InputError(f"the data under {key!r} is from {', '.join(sorted(stated))}. Correct the key.")
        blocks += found
        sources += given
    if not blocks and not sources:
        raise InputError("no strain was given. Pass a time series, an array with its rate, or a path.")
    sources += build_sources(blocks)
    names = [source.detector for source in sources]
    if len(set(names)) < len(names):
        raise InputError(f"the sources are from {', '.join(names)}. Give only one for each detector.")
    return restrict_sources(sorted(sources, key=lambda source: source.detector), segments)


def _is_collection(value: object) -> bool:
    return isinstance(value, list | tuple) and not (value and isinstance(value[0], Number))


def _is_source(item: object) -> bool:
    return hasattr(item, "spans") and hasattr(item, "read")


@dataclass(frozen=True, eq=False)
class _Stated:
    """Samples, and whatever the object that holds them says about them."""

    samples: Any
    detector: str | None = None
    start: float | None = None
    sample_rate: float | None = None


def _unpack(item: Any) -> _Stated:
    """Recognise GWpy's and PyCBC's series by their attributes, since importing either takes seconds."""
    kind = type(item)
    if isinstance(item, Strain):
        rate = Labels(sample_rate=item.sample_rate).sample_rate
        return _Stated(item.samples, item.detector, item.start, rate)
    if hasattr(kind, "sample_frequencies") or hasattr(kind, "frequencies"):
        raise InputError(
            f"the {kind.__name__} is a frequency series, not strain against time. Pass a TimeSeries."
        )
    if hasattr(kind, "delta_t"):
        return _Stated(
            item.numpy(), None, float(item.start_time), rate_from_spacing(item.delta_t, "the series")
        )
    if hasattr(kind, "t0"):
        try:
            start, spacing = item.t0.to_value("s"), item.dt.to_value("s")
        except (AttributeError, ValueError) as error:
            raise InputError("the TimeSeries is not evenly sampled in time. Resample it.") from error
        detector = channel_detector(str(item.channel)) or channel_detector(str(item.name))
        return _Stated(item.value, detector, float(start), rate_from_spacing(spacing, "the series"))
    return _Stated(item)


def _block(item: object, labels: Labels) -> Block:
    stated = _unpack(item)
    origin = f"the {type(item).__name__}"
    try:
        samples = np.asarray(stated.samples)
    except ValueError as error:
        raise InputError(f"{origin} is not an array of samples. Give one number for each time.") from error
    require_real_series(samples.dtype, samples.shape, origin)
    refuse_times(samples, origin)
    if np.ma.is_masked(stated.samples):
        samples = np.where(stated.samples.mask, np.nan, samples)
    return Block(
        origin,
        labels.settle_detector(stated.detector),
        labels.settle_start(stated.start or 0.0),
        labels.settle_rate(stated.sample_rate, origin),
        len(samples),
        HeldSamples(samples),
    )
