"""The files of Fig. 7's chain, against the search that holds everything in memory."""

import h5py
import numpy as np
import pandas as pd
import pytest
from chirptrack import __version__
from chirptrack.errors import InputError
from chirptrack.figures.paper.overlaps import draw_separation
from chirptrack.io.artefacts import read_injections, read_provenance
from chirptrack.search import windows
from chirptrack.study.campaigns.trials.overlaps import overlap_setup
from chirptrack.study.campaigns.trials.separation import separate_signals
from chirptrack.study.separation.injections import as_injections, draw_injections, simulate_strain
from chirptrack.study.separation.map_files import read_hough_maps, read_peakmaps, write_peakmaps
from chirptrack.study.separation.search import find_peaks, select_candidates, transform_peaks
from chirptrack.study.settings.campaigns import Separation

SEED = 7
SETTINGS = Separation(
    noise_level=8e-24,
    band=(6, 9),
    start_frequencies=(6.1, 6.8),
    chirp_masses=(1, 2),
    duration=30000,
    signals=2,
    amplitude=3e-23,
)


@pytest.fixture(scope="module")
def strain(tmp_path_factory):
    path = tmp_path_factory.mktemp("separation") / "strain.hdf5"
    injections = draw_injections(seed=SEED, separation=SETTINGS)
    simulate_strain(injections=injections, seed=SEED, separation=SETTINGS, output=path)
    return path


def make_maps(strain, folder, threshold=2.5):
    peakmap, hough_map = folder / "peakmap.hdf5", folder / "hough_map.hdf5"
    searched = {"chirp_masses": SETTINGS.chirp_masses, "band": SETTINGS.band}
    find_peaks(strain=strain, **searched, peak_threshold=threshold, output=peakmap)
    transform_peaks(peakmap=peakmap, output=hough_map)
    return peakmap, hough_map


@pytest.mark.parametrize("several_windows", [False, True])
def test_the_chain_of_files_finds_what_a_search_in_memory_finds(
    strain, tmp_path, monkeypatch, several_windows
):
    if several_windows:
        monkeypatch.setattr(windows, "_SHORTEST_CORE", 1)
    peakmap, hough_map = make_maps(strain, tmp_path)
    injections, setup = read_injections(strain), overlap_setup(SETTINGS)
    source = setup.source(SETTINGS.duration, int(injections["noise_seed"][0]), as_injections(injections))
    expected = setup.search(source, "paper", picture=True)

    assert len(expected.candidates) >= SETTINGS.signals
    pd.testing.assert_frame_equal(
        select_candidates(peakmap=peakmap, hough_map=hough_map), expected.candidates
    )
    first, *later = read_hough_maps(hough_map)
    assert bool(later) == several_windows
    for name in ("merger_times", "chirp_masses", "critical_ratio"):
        np.testing.assert_array_equal(getattr(first, name), getattr(expected.picture, name))


def test_a_peakmap_is_read_back_as_it_was_written(strain, tmp_path):
    (written,) = read_peakmaps(make_maps(strain, tmp_path, 3.0)[0])
    write_peakmaps(tmp_path / "again.hdf5", [written] * 11, settings={}, seed=None)
    *others, read = read_peakmaps(tmp_path / "again.hdf5")
    assert (len(others), read.window, read.detectors) == (10, written.window, ["ET"])
    assert read.peakmap.group.law.peak_threshold == 3
    for name in ("power", "cells", "weight", "signal", "lines", "noise", "row_factors"):
        np.testing.assert_array_equal(
            getattr(read.peakmap, name), getattr(written.peakmap, name), strict=True
        )


def test_each_file_says_how_it_was_made_and_is_refused_as_another_kind(strain, tmp_path):
    peakmap, hough_map = make_maps(strain, tmp_path, 3.0)
    for path in (strain, peakmap, hough_map):
        made = read_provenance(path)
        assert (made.seed, made.code_version) == (SEED, __version__)
        assert made.format_version >= 1 and made.settings["band"] == [6, 9]
    for path in (peakmap, hough_map):
        made = read_provenance(path)
        assert (made.settings["peak_threshold"], made.settings["strain"]["signals"]) == (3, 2)
        with h5py.File(path) as file:
            assert set(file["windows/0"]) - {"plan"} <= set(made.units)
    with pytest.raises(InputError, match="holds Hough map, not peakmap"):
        next(read_peakmaps(hough_map))


@pytest.mark.parametrize("threshold", [2.0, 2.5, 3.5])
def test_the_share_of_peaks_follows_the_threshold(strain, tmp_path, threshold):
    (peaks,) = read_peakmaps(make_maps(strain, tmp_path, threshold)[0])
    above = np.exp(-threshold)
    # The closed form is for independent bins and a known spectrum.
    assert peaks.peakmap.cells.mean() == pytest.approx(above - above**2 + above**3 / 3, rel=0.2)


@pytest.mark.parametrize("threshold", [0.01, 20])
def test_the_figure_is_drawn_at_the_ends_of_the_allowed_thresholds(threshold):
    faint = SETTINGS.model_copy(update={"duration": 3000, "amplitude": 1e-26})
    table = separate_signals(SEED, faint, threshold)
    assert table["found"].sum() == 0
    draw_separation(table).draw_without_rendering()
