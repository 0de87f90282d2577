import numpy as np
import pytest
from astropy.stats import binom_conf_interval, poisson_conf_interval
from chirptrack.study.campaigns.tables.statistics import (
    binomial_interval,
    bootstrap,
    fit_efficiency,
    poisson_interval,
)
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import norm


@given(st.integers(1, 500), st.floats(0, 1))
def test_binomial_intervals_are_astropys(tries, fraction):
    hits = round(fraction * tries)
    assert binomial_interval(hits, tries) == pytest.approx(binom_conf_interval(hits, tries), abs=1e-5)


@given(st.integers(0, 5000))
def test_poisson_intervals_are_astropys(count):
    assert poisson_interval(count) == pytest.approx(poisson_conf_interval(count, "frequentist-confidence"))


@given(st.floats(5, 50), st.floats(4, 20), st.integers(0, 99))
def test_the_fit_is_the_one_that_a_general_optimiser_finds(half, steepness, seed):
    rng = np.random.default_rng(seed)
    snrs = half * np.exp(rng.uniform(-0.5, 0.5, 400))
    found = rng.logistic(size=400) < steepness * np.log(snrs / half)

    def cost(values):
        return np.logaddexp(0, np.where(found, -1, 1) * values[1] * np.log(snrs / values[0])).sum()

    best = minimize(cost, [half, steepness], method="Nelder-Mead").x
    curve = fit_efficiency(snrs, found)
    assert (curve.half_snr, curve.steepness) == pytest.approx(best, rel=0.01)
    assert curve(curve.snr_at(0.95)) == pytest.approx(0.95)


def test_the_error_of_the_half_snr_covers_the_truth_two_times_in_three():
    rng, misses = np.random.default_rng(1), []
    for _ in range(40):
        snrs = np.exp(rng.uniform(np.log(6), np.log(16), 200))
        found = snrs + rng.normal(size=200) > 10
        value, error = bootstrap(lambda rows, s=snrs, f=found: fit_efficiency(s[rows], f[rows]).half_snr, 200)
        misses.append((value - 10) / error)
    assert np.mean(np.abs(misses) < 1) == pytest.approx(norm.cdf(1) - norm.cdf(-1), abs=0.18)


@pytest.mark.parametrize("found", [[0, 0, 0, 0], [1, 1, 1, 1], [1, 1, 0, 0]])
def test_trials_that_cannot_fix_a_curve_give_no_number(found):
    assert np.isnan(fit_efficiency([1, 2, 3, 4], found).snr_at(0.5))
