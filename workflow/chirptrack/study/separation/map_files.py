"""Peakmaps and Hough maps as HDF5 files, with a group `windows/N` for each window.

A file has the attributes `kind`, `format_version`, `chirptrack_version`, `units`, `settings` and `seed`.

- A peakmap has GPS `times` and `frequencies`. By detector, bin and FFT it has the whitened `power`, `cells`
  (1 at a peak), `weight` (0 if left out) and, if any were scaled down, `calmed`. By bin it has `lines` and an
  inspiral's relative `signal`. `plan/` has the FFT length, threshold and tracks.
- A Hough map has `chirp_masses`, `merger_times`, the highest `critical_ratio` in each of at most 400 by 1,200
  pixels, and the effective `trials`, from which the rule `candidates` takes its rates.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from chirptrack.conditioning.baseband import Sampling
from chirptrack.conditioning.spectra import Grid
from chirptrack.hough.tracks import Tracks
from chirptrack.io.artefacts import create_artefact, open_artefact
from chirptrack.search.cells import cell_law
from chirptrack.search.false_alarms import FalseAlarms
from chirptrack.search.peakmap import Peakmap
from chirptrack.search.plan import MassGroup
from chirptrack.search.windows import Window

_CELL_ARRAYS = ("power", "cells", "weight", "signal", "lines")
_PEAKMAP_UNITS = {
    "times": "s (GPS)",
    "frequencies": "Hz",
    "power": "mean power of the noise",
    **dict.fromkeys((*_CELL_ARRAYS[1:], "calmed"), "dimensionless"),
    "live_time": "s",
    "chirp_masses": "Msun",
    "edges": "FFT steps before the merger",
}
_IMAGE_ARRAYS = ("merger_times", "chirp_masses", "critical_ratio")
_HOUGH_UNITS = {
    "merger_times": "s (GPS)",
    "chirp_masses": "Msun",
    "critical_ratio": "dimensionless",
    "trials": "dimensionless",
    "live_time": "s",
}


@dataclass(frozen=True, eq=False)
class WindowPeaks:
    """The peakmap of one window of a search, which stands for `live_time` seconds of these detectors."""

    peakmap: Peakmap
    window: Window
    live_time: float
    detectors: list[str]


@dataclass(frozen=True, eq=False)
class HoughMap:
    """One window's map: the centres of its pixels in GPS seconds and solar masses. NaN is no data."""

    merger_times: np.ndarray
    chirp_masses: np.ndarray
    critical_ratio: np.ndarray
    """[chirp_masses, merger_times]: the highest of the tracks in each pixel."""
    false_alarms: FalseAlarms


def write_peakmaps(
    path: str | Path, windows: Iterable[WindowPeaks], *, settings: Mapping[str, Any], seed: int | None
) -> None:
    """Write the windows one at a time, each with the tracks that its FFTs were chosen for."""
    with create_artefact(path, "peakmap", units=_PEAKMAP_UNITS, settings=settings, seed=seed) as file:
        stored = file.create_group("windows")
        for index, each in enumerate(windows):
            peakmap, grid, group = each.peakmap, each.peakmap.group.grid, stored.create_group(str(index))
            group.attrs.update(first=peakmap.first, live_time=each.live_time, detectors=each.detectors)
            group.attrs["window"] = json.dumps(asdict(each.window))
            group["times"] = (peakmap.first + np.arange(peakmap.steps)) * grid.hop
            group["frequencies"] = grid.frequencies
            for name in _CELL_ARRAYS:
                group.create_dataset(name, data=getattr(peakmap, name), compression="gzip")
            if peakmap.calmed is not None:
                group.create_dataset("calmed", data=peakmap.calmed, compression="gzip")
            _write_plan(group.create_group("plan"), peakmap.group)


def read_peakmaps(path: str | Path) -> Iterator[WindowPeaks]:
    """The windows of a file from `write_peakmaps`, in time order."""
    with open_artefact(path, "peakmap") as file:
        for group in _in_order(file["windows"]):
            arrays = {name: group[name][()] for name in (*_CELL_ARRAYS, "calmed") if name in group}
            peakmap = Peakmap(_read_plan(group["plan"]), int(group.attrs["first"]), **arrays)
            window = json.loads(group.attrs["window"])
            window["mergers"] = tuple(window["mergers"])
            live_time, detectors = float(group.attrs["live_time"]), list(group.attrs["detectors"])
            yield WindowPeaks(peakmap, Window(**window), live_time, detectors)


def write_hough_maps(
    path: str | Path, maps: Iterable[HoughMap], *, settings: Mapping[str, Any], seed: int | None
) -> None:
    """Write each window's map."""
    with create_artefact(path, "Hough map", units=_HOUGH_UNITS, settings=settings, seed=seed) as file:
        stored = file.create_group("windows")
        for index, each in enumerate(maps):
            group = stored.create_group(str(index))
            for name in _IMAGE_ARRAYS:
                group.create_dataset(name, data=getattr(each, name), compression="gzip")
            group["trials"] = each.false_alarms.trials
            group.attrs["live_time"] = each.false_alarms.live_time


def read_hough_maps(path: str | Path) -> Iterator[HoughMap]:
    """The maps of a file from `write_hough_maps`, in time order."""
    with open_artefact(path, "Hough map") as file:
        for group in _in_order(file["windows"]):
            false_alarms = FalseAlarms(group["trials"][()], float(group.attrs["live_time"]))
            yield HoughMap(**{name: group[name][()] for name in _IMAGE_ARRAYS}, false_alarms=false_alarms)


def _in_order(numbered: h5py.Group) -> list[h5py.Group]:
    return [numbered[str(index)] for index in range(len(numbered))]


def _write_plan(group: h5py.Group, plan: MassGroup) -> None:
    group.attrs.update(sampling=json.dumps(asdict(plan.grid.sampling)), fft_samples=plan.grid.length)
    group.attrs.update(counts_peaks=plan.law.counts_peaks, peak_threshold=plan.law.peak_threshold)
    group.attrs.update(order=plan.order, spacing=plan.spacing, searched=plan.searched)
    for index, tracks in enumerate(plan.tracks):
        stored = group.create_group(str(index))
        stored["chirp_masses"], stored["edges"] = tracks.chirp_masses, tracks.edges
        stored.attrs.update(stride=tracks.stride, subband=tracks.subband)


def _read_plan(group: h5py.Group) -> MassGroup:
    attrs = group.attrs
    tracks = [
        Tracks(
            each["chirp_masses"][()], each["edges"][()], int(each.attrs["stride"]), int(each.attrs["subband"])
        )
        for each in _in_order(group)
    ]
    grid = Grid(Sampling(**json.loads(attrs["sampling"])), int(attrs["fft_samples"]))
    law = cell_law(bool(attrs["counts_peaks"]), float(attrs["peak_threshold"]))
    return MassGroup(
        grid, law, int(attrs["order"]), tracks, float(attrs["spacing"]), tuple(attrs["searched"].tolist())
    )
