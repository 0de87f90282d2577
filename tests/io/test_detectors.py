"""Detectors' names, sites that the user gives, ET's null stream, and where strain came from."""

import argparse
from dataclasses import replace
from pathlib import Path

import lal
import numpy as np
import pandas as pd
import pytest
from chirptrack.api import find_chirps
from chirptrack.cli.options import add_site_option
from chirptrack.errors import InputError
from chirptrack.io.artefacts import write_strain
from chirptrack.io.labels import Labels, channel_detector
from chirptrack.io.memory import ArraySource
from chirptrack.io.provenance import Provenance, provenance_of
from chirptrack.io.sources import open_strain
from chirptrack.io.strain import Strain
from chirptrack.physics import detectors
from signals import START, rows_of, signal, strain


@pytest.fixture
def parse(monkeypatch):
    monkeypatch.setattr(detectors, "_sites", dict(detectors._sites))
    parser = argparse.ArgumentParser()
    add_site_option(parser)
    return lambda line: parser.parse_args(line.split())


@pytest.mark.parametrize(
    ("channel", "name"),
    [
        ("ET1:STRAIN", "E1"),
        ("e2:strain", "E2"),
        ("/ET3_SARD:STRAIN", "ET3_SARD"),
        ("ET2_2L_MISALIGNED_EMR:STRAIN", "ET_EMR"),
        ("ET1_LAUSITZ:STRAIN", "ET1_LAUSITZ"),
        ("/H1/strain", "H1"),
        ("ET0", "E0"),
        ("v1/strain", None),
        ("SIM:STRAIN", None),
    ],
)
def test_a_channel_names_its_detector(channel, name):
    assert channel_detector(channel) == name


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("e1_strain.hdf5", "E1"),
        ("ET2.txt", "E2"),
        ("E-ET1_SARD_STRAIN_NOISE-1800000000-2048.npy", "ET1_SARD"),
        ("ET_mock_e3_v1.txt", "E3"),
        ("H-H1_LOSC_4_V1-815411200-4096.txt", "H1"),
        ("strain_v1.txt", "X1"),
    ],
)
def test_a_file_names_its_detector(file, name):
    assert Labels().settle_detector(None, Path(file)) == name


@pytest.mark.parametrize("prefix", ["V1", "L1"])
def test_a_site_with_the_coordinates_of_a_real_detector_has_its_response(parse, prefix):
    known = lal.cached_detector_by_prefix[prefix].frDetector
    angles = ("vertexLatitude", "vertexLongitude", "xArmAzimuth", "yArmAzimuth")
    degrees = " ".join(str(np.degrees(getattr(known, f"{angle}Radians"))) for angle in angles)
    with pytest.raises(InputError, match="--site"):
        detectors.detector("Mine")
    before = detectors.detector("E1")
    parse(f"--site Mine {degrees} --site et1 {degrees}")
    real = detectors.detector(prefix)
    for name in ("mine", "E1"):
        np.testing.assert_allclose(detectors.detector(name).tensor, real.tensor, atol=1e-3)
        np.testing.assert_allclose(detectors.detector(name).position, real.position, atol=1e-6)
    assert not np.allclose(before.tensor, real.tensor, atol=1e-2)
    assert channel_detector("MINE:STRAIN") == "Mine"


@pytest.mark.parametrize("site", ["A1 100 9 0 90", "A1 0.7 0.16 0.34 1.91", "A1 40N 9 0 90", "E0 40 9 0 90"])
def test_an_impossible_site_is_refused(parse, site):
    with pytest.raises(SystemExit):
        parse(f"--site {site}")


@pytest.mark.parametrize("place", ["SARD", "EMR"])
def test_each_triangle_closes_and_has_sides_of_ten_kilometres(place):
    corners = [detectors.detector(f"ET{number}_{place}") for number in (1, 2, 3)]
    assert np.abs(sum(corner.tensor for corner in corners)).max() < 3e-3
    for one, other in zip(corners, np.roll(corners, 1), strict=True):
        assert np.linalg.norm(one.position - other.position) * lal.C_SI == pytest.approx(1e4, abs=5)
    assert np.linalg.norm(detectors.detector(f"ET_{place}").tensor) == pytest.approx(0.5**0.5, rel=1e-5)


def test_the_null_stream_is_no_fourth_detector_and_stands_in_for_a_missing_one():
    real, fake = signal(2.0, 3900, 40, model="pn"), signal(2.4, 2900, 45, seed=1, model="pn")
    arms = [strain(4000, 8, [real, fake] if name == "E1" else [real], name)[0] for name in detectors.TRIANGLE]
    null = replace(arms[0], detector="ET0", samples=sum(arm.samples for arm in arms))

    def search(*data):
        return find_chirps(data, chirp_mass=(1.5, 3), band=(5, 12), max_far=3e-3)

    pd.testing.assert_frame_equal(search(null, *arms), search(*arms))
    for data, flag in (((arms[0],), ""), ((arms[0], null), "null")):
        table = search(*data)
        assert list(rows_of(table, real, seconds=30)["flags"]) == [""]
        assert list(rows_of(table, fake, seconds=30)["flags"]) == [flag]


def test_simulated_files_say_their_sky_frame(tmp_path):
    def opened(*recorded):
        for index, settings in enumerate(recorded):
            source = ArraySource(Strain("E1", START + 2 * index, 32.0, np.ones(64)))
            write_strain(tmp_path / f"{index}.hdf5", source, settings=settings, seed=0)
        return open_strain([tmp_path], segments=[(START, START + 9)])

    assert provenance_of(opened({})) == Provenance(False, None)
    assert provenance_of(opened({"sky_frame": "icrs"})) == Provenance(True, "icrs")
    assert provenance_of(opened({"chirp_mass": [], "no_noise": False})[0].blocks) == Provenance(True, "lal")
    with pytest.raises(InputError, match=r"0\.hdf5 .* icrs, and .*1\.hdf5 in lal"):
        provenance_of(opened({"sky_frame": "icrs"}, {"sky_frame": "lal"}))


def test_the_first_release_simulated_in_the_frame_of_lal(shared_data):
    files = list((shared_data / "release-1").rglob("*SIMULATED*.hdf5"))
    assert provenance_of(open_strain(files)) == Provenance(True, "lal")
