import numpy as np
import pandas as pd
import pytest
from chirptrack.physics.noise import bundled_curve
from chirptrack.simulate.injections import optimal_snr
from chirptrack.study.alerts.orientations import _thresholds, snr_growth, warning_spread
from chirptrack.study.alerts.scene import draw_source
from chirptrack.study.settings.alerts import AlertSource

SOURCE = AlertSource(curve="et-d", chirp_mass=1.188, lowest_mass_ratio=0.5, low_frequency=2)


def test_half_of_all_sources_reach_the_threshold_by_the_median_warning():
    rng = np.random.default_rng(0)
    left, snr = snr_growth(SOURCE, ["E1"], 12, rng)
    trials = pd.DataFrame({"warning_time_s": 1.0, "optimal_snr": [11.0, 11.0], "final_snr": 99.0})
    found = warning_spread(trials, left, snr / 40, rng)
    assert found["low"] < found["median_low"] <= found["median"] <= found["median_high"] < found["high"]
    reached = [
        optimal_snr(
            one, ["E1"], bundled_curve("et-d"), (2, 12), [(0, one.merger_time - 3600 * found["median"])]
        )
        for one in (draw_source(SOURCE, rng) for _ in range(400))
    ]
    assert np.mean(np.array(reached) / 40 > 11) == pytest.approx(0.5, abs=0.07)


def test_sources_that_were_missed_do_not_lower_the_threshold():
    rng = np.random.default_rng(0)
    needed, final = rng.normal(11, 1.3, 2000), rng.uniform(5, 15, 2000)
    found = _thresholds(np.minimum(needed, final), needed < final, np.array([0.16, 0.5, 0.84]))
    assert found == pytest.approx([9.7, 11, 12.3], abs=0.15)
