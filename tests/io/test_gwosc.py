"""GWOSC's masks of data quality and of hardware injections, and its downloads from a loopback stand-in."""

import io
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import h5py
import numpy as np
import pytest
from chirptrack.api import find_chirps
from chirptrack.errors import InputError
from chirptrack.io.formats import frame_file
from chirptrack.io.provenance import hardware_injections
from chirptrack.io.sources import open_strain
from chirptrack.study import gwosc
from signals import START, rows_of, signal, strain

S5_FLAGS = ["DATA", *(f"CBC{kind}_CAT{level}" for kind in ("HIGH", "LOW") for level in (1, 2, 3, 4))]
INJECTIONS = [f"NO_{kind}_HW_INJ" for kind in ("CBC", "BURST", "DETCHAR", "CW", "STOCH")]


def save(path, samples, masks):
    with h5py.File(path, "w") as file:
        file.create_dataset("strain/Strain", data=samples).attrs.update(Xstart=START, Xspacing=1 / 32)
        file["meta/Detector"] = "H1"
        file.update({f"quality/{name}": values for name, values in masks.items()})
    return path


def test_the_flags_of_s5_for_light_binaries_are_applied(tmp_path):
    quality, injected = np.full(8, 511), np.zeros(8, int)
    quality[[1, 3, 5]] ^= [
        1 << S5_FLAGS.index(name) for name in ("CBCLOW_CAT1", "CBCHIGH_CAT2", "CBCLOW_CAT2")
    ]
    injected[6] = 0b011
    masks = {"simple/DQmask": quality, "simple/DQShortnames": S5_FLAGS}
    masks |= {"injections/Injmask": injected, "injections/InjShortnames": ["HW", "HW_CBC", "HW_BURST"]}
    sources = open_strain([save(tmp_path / "a.hdf5", np.ones(256), masks)])
    assert [(one.start - START, one.end - START) for one in sources[0].read(0, 3e9)] == [
        (0, 1),
        (2, 5),
        (6, 8),
    ]
    assert hardware_injections(sources, START, START + 6) == []
    assert hardware_injections(sources, START, START + 6.5) == ["cbc_injection"]


def test_a_candidate_is_flagged_only_if_its_track_overlaps_a_transient_injection(tmp_path):
    early, late = signal(2.5, 1800, 40, model="pn"), signal(2.5, 3900, 40, seed=1, model="pn")
    mask = np.full(4000, 0b10111)  # a pulsar is always on
    mask[3700:3710] = 0b10110
    masks = {"injections/Injmask": mask, "injections/InjShortnames": INJECTIONS}
    path = save(tmp_path / "a.hdf5", strain(4000, 3, [early, late])[0].samples, masks)
    table = find_chirps(path, chirp_mass=(2, 3), band=(6, 12))
    assert [rows_of(table, one)["flags"].item() for one in (early, late)] == ["", "cbc_injection"]


def test_a_frames_injection_mask_is_read_by_the_names_that_it_gives(shared_data, monkeypatch):
    path = shared_data / "formats/H-H1_GWOSC_4KHZ_R1-1126259447-32.gwf"
    assert hardware_injections(open_strain([path]), 0, 2e9) == []
    decode = frame_file.FrameFile.decode
    monkeypatch.setattr(
        frame_file.FrameFile, "decode", lambda *given: (*decode(*given)[:2], np.r_[31, 29, 31])
    )
    assert open_strain([path])[0].blocks[0].injections() == [("burst", 1126259448, 1126259449)]


@pytest.fixture
def serve(monkeypatch):
    """Gives the host of a server that answers with each (status, body, stated length) in turn."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(gwosc, "_PAUSES", (0, 0, 0))
    monkeypatch.setattr("gwosc.api.v2.JSON_CACHE", {})
    answers = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body, length = answers.pop(0)
            self.send_response(status)
            self.send_header("Retry-After", "0")
            if length:
                self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(body.replace(b"HOST", host.encode()))

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        host = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield lambda *given: answers.extend(given) or host
        server.shutdown()


def listing(*urls):
    return (
        200,
        json.dumps({"num_pages": 1, "next": None, "results": [{"download_url": u} for u in urls]}).encode(),
        0,
    )


def test_a_broken_transfer_is_tried_again(serve):
    save(buffer := io.BytesIO(), np.ones(9999), {})
    whole = buffer.getvalue()
    failures = [(200, whole[:5000], len(whole)), (200, whole[:5000], 0), (503, b"", 0)]
    assert (
        gwosc.download_strain("GW170817", "H1", 32, serve(listing("HOST/file"), *failures, (200, whole, 0)))
        == whole
    )
    with pytest.raises(InputError, match="broke off"):
        gwosc.download_strain("GW150914", "H1", 32, serve(listing("HOST/file"), *failures, failures[1]))


def test_a_server_that_stays_busy_is_named(serve):
    with pytest.raises(InputError, match="stayed busy"):
        gwosc.download_strain("GW170817", "H1", 32, serve(*[(503, b"", 0)] * 10))


def test_a_long_file_is_never_taken_for_a_short_one(serve):
    with pytest.raises(InputError, match="duration: 4096"):
        gwosc.download_strain("GW230529", "L1", 32, serve(listing()))
