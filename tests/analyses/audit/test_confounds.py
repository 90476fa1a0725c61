import numpy as np
import pytest
import xarray as xr
from scipy.stats import fisher_exact, mannwhitneyu

from eegrec.analyses.audit.cases import Cases
from eegrec.analyses.audit.confounds import check
from eegrec.analyses.audit.facts import SHARE, Fact, of_traits, varying
from eegrec.analyses.shuffles import Units


def checked(y, *facts, subjects=None):
    subjects, blank = np.arange(len(y)) if subjects is None else subjects, np.full(len(y), "")
    cases = Cases("group", list("ab"), y, subjects, blank, blank, (), np.arange(len(y)))
    return check(cases, varying(list(facts)), Units.of(subjects, blank, y))


def trait(values):
    return Fact("x", values, "", trait=True)


def test_one_fact_gets_the_p_value_of_its_exact_test():
    y = np.arange(30) % 2
    values = np.random.default_rng(0).normal(size=30) + 0.6 * y
    expected = mannwhitneyu(values[y == 0], values[y == 1], method="exact").pvalue
    assert checked(y, trait(values))[0]["p_corrected"] == pytest.approx(expected, abs=0.02)
    sites = np.where((y == 1) ^ (np.arange(30) < 10), "north", "south")
    [found] = checked(y, trait(sites))
    assert found["p_corrected"] == pytest.approx(fisher_exact([[10, 5], [5, 10]])[1], abs=0.02)
    assert found["by_class"] == {"a": "south (10 of 15)", "b": "north (10 of 15)"}


def test_many_idle_facts_of_repeated_recordings_seldom_give_a_caution():
    random, subjects = np.random.default_rng(0), np.repeat(np.arange(24), 4)
    alarms = [
        any(each["differs"] for each in checked(subjects % 2, *facts, subjects=subjects))
        for _ in range(80)
        for facts in [[trait(random.normal(size=24)[subjects]) for _ in range(20)]]
    ]
    assert np.mean(alarms) <= 0.075


def test_a_trait_cannot_confound_conditions_that_every_subject_has():
    subjects = np.repeat(np.arange(20), 2)
    [found] = checked(np.arange(40) % 2, trait(subjects * 1.0), subjects=subjects)
    assert (found["p_corrected"], found["differs"]) == (1, False)


def test_a_significant_trifle_is_no_caution():
    y = np.arange(200) % 2
    facts = Fact("length", 60.0 + y, "", " s", 1.1), Fact("share", 0.2 * y, "", SHARE)
    assert [(e["p_corrected"] < 0.01, e["differs"]) for e in checked(y, *facts)] == [
        (True, False)
    ] * 2


def test_names_and_constants_are_no_facts_and_unknowns_no_values():
    y = np.arange(20) % 2
    names, onset = np.arange(20).astype(str), np.where(y, np.arange(20), np.nan)
    [found] = checked(y, trait(names), trait(np.ones(20)), trait(onset))
    assert (found["by_class"], found["differs"]) == ({"a": "unknown", "b": "10"}, False)


def test_a_diagnosis_that_repeats_the_classes_is_no_fact_but_such_a_site_is():
    y, blank = np.arange(8) % 2, np.full(8, "")
    cases = Cases("condition", list("ab"), y, blank, blank, blank, (np.arange(8),), np.arange(8))
    same, mostly = np.where(y, "ill", "well"), np.where(y & (np.arange(8) > 1), "ill", "well")
    traits = {"diagnosis": same, "site": same, "group": mostly}
    store = xr.Dataset(
        coords={"subject": range(8)} | {k: ("subject", v) for k, v in traits.items()}
    )
    remedies = {fact.name: fact.remedy for fact in of_traits(cases, store, [])}
    assert list(remedies) == ["site", "group"]
    assert "set models.target" in remedies["site"]
    assert "models.covariates" in remedies["group"]
