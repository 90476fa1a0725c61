"""Corrections over several feature sets, beside those of one set that holds them all."""

import numpy as np
import pytest
import xarray as xr

import eegrec
from eegrec.analyses.labelled import as_store
from eegrec.analyses.statistics.comparison import corrected, sample_of
from eegrec.analyses.statistics.comparison import tests_of as run_tests
from eegrec.analyses.statistics.options import Statistics
from tests.analyses.statistics.test_compare import cohort


def together(sets, by, **keys):
    options = Statistics.parse({"by": by, "permutations": 199} | keys)
    tested = [run_tests(sample_of(as_store(x), "", options), options, False) for x in sets]
    return corrected(tested, options.correction)


@pytest.mark.parametrize("correction", ["max", "fdr"])
@pytest.mark.parametrize("by", ["group", "condition"])
def test_sets_of_other_shapes_and_subjects_are_corrected_as_one(by, correction):
    x = cohort(48, 2, band=["a", "b", "c"])
    x[[1, 5], ..., 0], x[2, ..., 1:] = np.nan, np.nan
    one, other = together([x.sel(band="a"), x.sel(band=["b", "c"])], by, correction=correction)
    expected = eegrec.compare(x, by, correction=correction, permutations=199).p_corrected
    np.testing.assert_allclose(one.p_corrected, expected[:, 0])
    np.testing.assert_allclose(other.p_corrected, expected[:, 1:])
    assert (one.attrs["n_subjects"], other.attrs["n_subjects"]) == (46, 47)
    assert one.attrs["n_significant"] == (expected[:, 0] <= 0.05).sum() > 0


@pytest.mark.parametrize("correction", ["max", "cluster", "fdr"])
def test_a_copy_of_a_set_costs_nothing(correction):
    [alone], (first, _) = (together([cohort()] * k, "group", correction=correction) for k in (1, 2))
    xr.testing.assert_allclose(first, alone)


def test_the_chance_clusters_of_a_spectrum_do_not_hide_those_of_a_small_set():
    small, spectrum = cohort(36), cohort(36, seed=1, frequency=np.arange(60))
    noise = np.random.default_rng(0).normal(size=(36, 1, 1, 1, 1))
    spectrum = spectrum.copy(data=noise + spectrum.values / 99)
    [alone] = together([small], "group", correction="cluster", covariates="age")
    beside, _ = together([small, spectrum], "group", correction="cluster", covariates="age")
    assert (beside.p_corrected >= alone.p_corrected).all()
    assert beside.p_corrected.min() <= 0.05
