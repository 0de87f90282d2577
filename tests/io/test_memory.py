from itertools import groupby, pairwise

import numpy as np
import pytest
from chirptrack.errors import InputError
from chirptrack.io.artefacts import write_strain
from chirptrack.io.memory import ArraySource, as_sources
from chirptrack.io.strain import Strain
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

START, RATE = 1_000_000_000.25, 100
NOISE = np.random.default_rng(3).normal(0, 1e-21, 1000)
STRAIN = Strain("L1", START, RATE, NOISE)


def test_every_kind_of_input_gives_the_same_strain(tmp_path):
    import gwpy.timeseries
    import pycbc.types

    write_strain(tmp_path / "a.hdf5", ArraySource(STRAIN), settings={}, seed=None)
    from_gwpy = gwpy.timeseries.TimeSeries(NOISE, t0=START, sample_rate=RATE, channel="L1:STRAIN")
    from_pycbc = pycbc.types.TimeSeries(NOISE, delta_t=1 / RATE, epoch=START)
    for sources in [
        as_sources(STRAIN),
        as_sources(ArraySource(STRAIN)),
        as_sources(tmp_path / "a.hdf5"),
        as_sources(from_gwpy),
        as_sources([from_gwpy[300:], from_gwpy[:300]]),
        as_sources(gwpy.timeseries.TimeSeriesDict({"L1:STRAIN": from_gwpy})),
        as_sources(from_pycbc, detector="L1"),
        as_sources({"L1": from_pycbc}),
        as_sources(NOISE, sample_rate=RATE, gps_start=START, detector="L1"),
        as_sources({"L1": NOISE.tolist()}, sample_rate=RATE, gps_start=START),
    ]:
        [source] = sources
        [piece] = source.read(0, 2e9)
        assert (piece.detector, piece.start, piece.sample_rate) == ("L1", START, RATE)
        assert_array_equal(piece.samples, NOISE, strict=True)
    for spectrum in (from_gwpy.asd(1), from_pycbc.to_frequencyseries()):
        with pytest.raises(InputError, match="frequency series"):
            as_sources(spectrum, sample_rate=RATE)
    with pytest.raises(InputError, match="evenly sampled"):
        as_sources(gwpy.timeseries.TimeSeries(NOISE[:4], times=[0, 1, 3, 9]))


def test_an_array_needs_only_its_rate_and_is_not_copied():
    [source] = as_sources(NOISE, sample_rate=RATE)
    assert (source.detector, source.spans) == ("X1", [(0, 10)])
    assert np.shares_memory(source.read(1, 9)[0].samples, NOISE)


def test_masked_samples_are_a_gap():
    [source] = as_sources(np.ma.array(NOISE, mask=np.arange(1000) // 100 == 3), sample_rate=RATE)
    assert [(piece.start, piece.end) for piece in source.read(0, 10)] == [(0, 3), (4, 10)]


def test_segments_apply_to_arrays_and_sources_alike():
    data = {"L1": ArraySource(STRAIN), "H1": NOISE}
    sources = as_sources(data, sample_rate=RATE, gps_start=START, segments=[(START + 2, START + 3)])
    assert [source.detector for source in sources] == ["H1", "L1"]
    for source in sources:
        assert_array_equal(source.read(0, 2e9)[0].samples, NOISE[200:300])


@pytest.mark.parametrize(
    ("data", "rate", "message"),
    [
        (NOISE, None, "sample_rate"),
        (NOISE, -4, "not -4"),
        (NOISE * 1j, RATE, "complex data"),
        (NOISE.reshape(2, -1), RATE, "shape"),
        (NOISE[:0], RATE, "empty"),
        ([], RATE, "no strain"),
        (None, RATE, "not strain"),
        ([NOISE, NOISE], RATE, "name no detector"),
        ({"H1": STRAIN}, None, "'H1' is from L1"),
        ([STRAIN, ArraySource(STRAIN)], None, "one for each detector"),
    ],
)
def test_bad_data_is_refused(data, rate, message):
    with pytest.raises(InputError, match=message):
        as_sources(data, sample_rate=rate)


@given(
    st.lists(
        st.tuples(st.integers(0, 999), st.integers(1, 40), st.sampled_from([0, np.nan, -np.inf])), max_size=8
    ),
    st.lists(st.floats(0, 10), max_size=30),
    st.sampled_from([100, 4096, 16384, 100 / 3]),
)
def test_any_windows_give_each_good_sample_once(faults, cuts, rate):
    samples = NOISE.copy()
    for first, length, value in faults:
        samples[first : first + length] = value
    expected = []
    for is_zero, run in groupby(enumerate(samples), key=lambda pair: pair[1] == 0):
        indices = [index for index, value in run if np.isfinite(value)]
        expected += [] if is_zero and len(indices) >= 16 else indices
    source, found = ArraySource(Strain("E1", START, rate, samples)), []
    edges = [0, *(START + cut * 100 / rate for cut in sorted(cuts)), 2e9]
    for window in pairwise(edges):
        for piece in source.read(*window):
            indices = round((piece.start - START) * rate) + np.arange(len(piece.samples))
            assert_array_equal(piece.samples, samples[indices])
            found += indices.tolist()
    assert found == expected
