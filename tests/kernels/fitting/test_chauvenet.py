import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrec.kernels.fitting.chauvenet import CORRECTIONS, chauvenet_bounds
from tests import naive


def bounds(samples):
    return chauvenet_bounds(np.sort(np.atleast_2d(samples)), CORRECTIONS).T


@given(st.integers(0, 999), st.integers(6, 80), st.sampled_from([1, 2, 30]), st.integers(0, 3))
def test_it_equals_the_oracle(seed, count, tails, holes):
    values = np.random.default_rng(seed).standard_t(tails, count)
    found = bounds(np.r_[values, [np.nan] * holes])[:, 0]
    np.testing.assert_allclose(found, naive.chauvenet(values, CORRECTIONS), rtol=1e-9)


@pytest.mark.parametrize("count", [10, 34, 200])
def test_on_clean_samples_the_spread_is_unbiased_and_under_one_value_goes(count):
    samples = np.random.default_rng(0).normal(size=(2000, count))
    centre, spread, reach = bounds(samples)
    assert spread.mean() == pytest.approx(1, abs=0.05)
    assert (abs(samples.T - centre) > reach).sum(axis=0).mean() < 1


def test_a_quarter_of_outliers_does_not_mask_itself():
    random = np.random.default_rng(0)
    [centre], [spread], [reach] = bounds(np.r_[random.normal(size=150), random.normal(30, 5, 50)])
    assert (abs(centre) < 0.2, abs(spread - 1) < 0.2, reach < 4) == (True,) * 3


@pytest.mark.parametrize("values", [[1, 2, 3, 900.0], [5.0] * 20 + [6, 7], [np.nan] * 9])
def test_few_or_tied_values_are_left_alone(values):
    assert bounds(values)[2] == np.inf
