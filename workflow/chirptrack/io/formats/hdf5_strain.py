"""Strain in HDF5, as GWOSC, GWpy, PyCBC and chirptrack write it."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from chirptrack.errors import InputError
from chirptrack.io.blocks import Block
from chirptrack.io.formats.column_strain import column_blocks
from chirptrack.io.formats.hdf5_file import as_text, open_hdf5
from chirptrack.io.labels import (
    Labels,
    channel_detector,
    is_time_name,
    rate_from_spacing,
    refuse_times,
    require_real_series,
)
from chirptrack.io.quality import REQUIRED_FLAGS, QualityMask, failed_steps, injected_times

_GWOSC_STRAIN = "strain/Strain"
_GWOSC_MASK = "quality/simple/DQmask"
_GWOSC_FLAG_NAMES = "quality/simple/DQShortnames"
_GWOSC_INJECTIONS = "quality/injections/Injmask"
_GWOSC_INJECTION_NAMES = "quality/injections/InjShortnames"

# Each attribute as GWOSC, GWpy and PyCBC name it.
_START = ("Xstart", "x0", "start_time")
_SPACING = ("Xspacing", "dx", "delta_t")
_TIME_UNIT = ("Xunits", "xunit")


@dataclass(frozen=True)
class _PlainArray:
    """A dataset that lies uncompressed in its file. Opening HDF5 costs more than reading a slice of it."""

    offset: int
    dtype: np.dtype
    stamp: tuple[int, int, int]

    @classmethod
    def of(cls, path: Path, dataset: h5py.Dataset) -> "_PlainArray | None":
        standard = dataset.dtype.kind == "f" and dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype)
        whole = dataset.chunks is None and dataset.id.get_storage_size() == dataset.nbytes
        here = Path(dataset.file.filename) == path and not dataset.file.userblock_size
        offset = dataset.id.get_offset() if standard and whole and here else None
        return None if offset is None else cls(offset, dataset.dtype, _stamp(path))

    def load(self, path: Path, first: int, last: int) -> np.ndarray | None:
        """The slice, or None if the file has changed since it was indexed."""
        with suppress(OSError):
            if _stamp(path) == self.stamp:
                return np.fromfile(
                    path, self.dtype, last - first, offset=self.offset + first * self.dtype.itemsize
                )
        return None


def _stamp(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


@dataclass(eq=False)
class _Hdf5Samples:
    """Read by slices. The file is opened for each, so that thousands of files need no handles."""

    path: Path
    dataset: str
    sample_rate: float
    mask: QualityMask | None
    plain: _PlainArray | None

    def load(self, first: int, last: int) -> np.ndarray:
        values = self.plain.load(self.path, first, last) if self.plain else None
        if values is None:
            with open_hdf5(self.path) as file:
                values = file[self.dataset][first:last]
        values = np.asarray(values, dtype=np.float64)
        if self.mask:
            self.mask.blank(values, first, self.sample_rate)
        return values

    def release(self) -> None:
        """Nothing is kept between slices."""


def hdf5_blocks(path: Path, labels: Labels) -> list[Block]:
    """Index a file's strain without reading the samples."""
    with open_hdf5(path) as file:
        if isinstance(file.get(_GWOSC_STRAIN), h5py.Dataset):
            detector = as_text(file["meta/Detector"][()]) if "meta/Detector" in file else None
            return [_block(path, file[_GWOSC_STRAIN], detector, labels)]
        series = _series(file, path)
        times = [
            name
            for name in series
            if is_time_name(name.rpartition("/")[2]) and not series[name].attrs.keys() & _SPACING
        ]
        if times and len(times) < len(series):
            if labels.sample_rate is None or labels.gps_start is None:
                read = partial(_columns, path, list(series))
                return column_blocks(path, read(), read, labels)
            series = {name: data for name, data in series.items() if name not in times}
        return [
            _block(path, series[name], _detector(series[name]), labels)
            for name in labels.choose_channels(list(series), path)
        ]


def _series(file: h5py.File, path: Path) -> dict[str, h5py.Dataset]:
    """The datasets that may be strain: those with an axis, or else every array."""
    names: list[str] = []
    file.visit(names.append)
    arrays = {name: file[name] for name in names if isinstance(file[name], h5py.Dataset) and file[name].shape}
    if "chirptrack_version" in file.attrs or not arrays:
        held = file.attrs.get("kind", "no arrays")
        raise InputError(f"{path} holds {held}, not strain. Give a file with a time series.")
    timed = {name: data for name, data in arrays.items() if _first(data.attrs, _SPACING) is not None}
    return timed or arrays


def _columns(path: Path, names: list[str]) -> list[tuple[str, np.ndarray]]:
    """Datasets whose times are one more dataset. They are read whole, as text is."""
    with open_hdf5(path) as file:
        return [("time" if is_time_name(name.rpartition("/")[2]) else name, file[name][()]) for name in names]


def _first(attrs: Mapping[str, Any], names: tuple[str, ...]) -> Any:
    return next((attrs[name] for name in names if name in attrs), None)


def _detector(dataset: h5py.Dataset) -> str | None:
    names = (dataset.name, dataset.attrs.get("channel"), dataset.attrs.get("name"))
    return next(filter(None, (channel_detector(as_text(name)) for name in names)), None)


def _block(path: Path, dataset: h5py.Dataset, detector: str | None, labels: Labels) -> Block:
    attrs = dict(dataset.attrs)
    unit = as_text(_first(attrs, _TIME_UNIT) or "s")
    if unit == "Hz" or {"delta_f", "df", "f0"} & attrs.keys():
        raise InputError(f"{path} holds a frequency series, not strain against time. Give the time series.")
    if unit not in ("s", "second", "seconds"):
        raise InputError(f"{path} gives its times in {unit!r}. Save it with times in seconds.")
    require_real_series(dataset.dtype, dataset.shape, str(path))
    refuse_times(dataset[:4096], str(path))
    if attrs.get("Npoints", 0) > len(dataset):
        raise InputError(
            f"{path} is truncated: it has {len(dataset)} of its {attrs['Npoints']} samples. "
            "Download it again, or correct its Npoints attribute."
        )
    spacing, stated_start = _first(attrs, _SPACING), _first(attrs, _START)
    if stated_start is None and "meta/GPSstart" in dataset.file:
        stated_start = dataset.file["meta/GPSstart"][()]
    try:
        stated_rate = None if spacing is None else rate_from_spacing(spacing, path)
        stated_start = None if stated_start is None else float(stated_start)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{path} has a start or spacing that is not a number. Correct its attributes."
        ) from error
    rate, start = labels.settle_rate(stated_rate, path), labels.settle_start(stated_start, path)
    mask = _quality_mask(dataset.file, stated_start or 0.0)
    samples = _Hdf5Samples(path, dataset.name, rate, mask, _PlainArray.of(path, dataset))
    detector = labels.settle_detector(detector, path)
    injections = _injections(dataset.file, start, stated_start or 0.0)
    return Block(
        str(path), detector, start, rate, len(dataset), samples, _sky_frame(dataset.file), injections.copy
    )


def _injections(file: h5py.File, start: float, stated_start: float) -> list[tuple[str, float, float]]:
    if _GWOSC_INJECTIONS not in file or _GWOSC_INJECTION_NAMES not in file:
        return []
    mask, names = file[_GWOSC_INJECTIONS], list(map(as_text, file[_GWOSC_INJECTION_NAMES][()]))
    start += float(mask.attrs.get("Xstart", stated_start)) - stated_start
    return injected_times(mask[()], names, start, float(mask.attrs.get("Xspacing", 1.0)))


def _sky_frame(file: h5py.File) -> str | None:
    """The sky frame of a simulated file. One that holds a recipe but no frame is in LAL's."""
    if "chirptrack_version" not in file.attrs:
        return None
    settings = json.loads(file.attrs.get("settings", "{}"))
    return settings.get("sky_frame") or ("lal" if "no_noise" in settings else None)


def _quality_mask(file: h5py.File, strain_start: float) -> QualityMask | None:
    """GWOSC's data-quality mask, if any of it fails."""
    if _GWOSC_MASK not in file:
        return None
    mask = file[_GWOSC_MASK]
    values = mask[()]
    if _GWOSC_FLAG_NAMES in file:
        names = [as_text(name) for name in file[_GWOSC_FLAG_NAMES][()]]
    else:
        names = list(REQUIRED_FLAGS[: max(int(np.nan_to_num(values).max(initial=0)).bit_length(), 1)])
    failed = failed_steps(values, names)
    offset = float(mask.attrs.get("Xstart", strain_start)) - strain_start
    return QualityMask(failed, offset, float(mask.attrs.get("Xspacing", 1.0))) if failed.any() else None
