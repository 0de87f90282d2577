import numpy as np
import pytest
from chirptrack.api import search_strain
from chirptrack.io.sources import open_strain
from chirptrack.simulate.source import SimulatedSource
from signals import CURVE, rows_of, signal

DAILY = {"max_far": 1 / 86400, "background": False}


@pytest.mark.parametrize(
    ("mass", "band", "snr"),
    [(24, (4, 12), 1000), (24, (4, 12), 5000), (24, (5, 35), 5000), (60, (4, 12), 5000), (5, (4, 25), 5000)],
)
def test_a_very_loud_source_gives_one_row_with_all_of_its_snr(mass, band, snr):
    source = signal(mass, 1800, snr, band=band, mass_ratio=0.8)
    data = SimulatedSource("E1", CURVE, duration=2000, seed=1, injections=[source], sample_rate=128)
    result = search_strain([data], chirp_mass=(0.7 * mass, 1.3 * mass), band=band, method="deep", **DAILY)
    assert result.candidates["snr"].tolist() == [pytest.approx(snr, rel=0.05)]
    assert result.gates == {"E1": []}


def test_a_louder_crowd_is_recovered_no_worse():
    found = []
    for snr in (58, 116):
        rng = np.random.default_rng(2)
        crowd = [
            signal(rng.uniform(1, 2), rng.uniform(3000, 6000), snr, seed=i, model="pn") for i in range(20)
        ]
        data = SimulatedSource("E1", CURVE, duration=4000, seed=1, injections=crowd)
        result = search_strain([data], chirp_mass=(1, 2), band=(5, 12), **DAILY)
        found.append(sum(len(rows_of(result.candidates, source)) > 0 for source in crowd))
        assert result.gates == {"E1": []}
    assert found[1] >= found[0] >= 15


@pytest.mark.parametrize("method", ["weighted", "deep"])
def test_the_loudest_merger_of_ets_mock_data_gives_one_row(shared_data, method):
    data = open_strain([shared_data / "et-mdc1"])
    result = search_strain(data, chirp_mass=(10, 55), band=(5, 20), method=method, **DAILY)
    assert result.candidates["merger_time"].tolist() == [pytest.approx(1001620460.3, abs=0.5)]
    assert not any(result.gates.values())


def test_the_glitch_beside_gw170817_is_still_gated(shared_data):
    data = open_strain([shared_data / "gw170817"])
    result = search_strain(data, chirp_mass=(1, 3), band=(25, 200), method="deep", **DAILY)
    assert result.gates == {"H1": [], "L1": [pytest.approx(1187008881.38, abs=0.3)]}
    assert result.candidates["chirp_mass"].tolist() == [pytest.approx(1.1976, abs=0.002)]
