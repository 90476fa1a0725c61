"""`eegrec.compare` beside SciPy, statsmodels and MNE, on simulated tables."""

from itertools import permutations

import mne
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.anova import AnovaRM, anova_lm

import eegrec
from eegrec.analyses.statistics.linear_model import Shuffles, among
from eegrec.recordings.positions import standard_montage

CHANNELS = ["Fp1", "Fp2", "F3", "F4", "C3", "Cz", "C4", "P3", "P4", "O1", "O2"]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
close = np.testing.assert_allclose


def cohort(subjects=24, conditions=1, seed=0, segments=3, **more):
    random, dims = np.random.default_rng(seed), {"channel": CHANNELS, **more}
    ill = np.arange(subjects) % 3 == 0
    coords = {
        "subject": [f"s{k}" for k in range(subjects)],
        "condition": list("abc")[:conditions],
        "group": ("subject", np.where(ill, "patient", "control")),
        "age": ("subject", random.uniform(20, 60, subjects) + 10 * ill),
        "site": ("subject", np.array(list("xyz"))[np.arange(subjects) // 2 % 3]),
    }
    values = random.normal(size=(subjects, conditions, segments, *map(len, dims.values())))
    x = xr.DataArray(values, coords | dims, ("subject", "condition", "segment", *dims))
    back = x.channel.isin(["P3", "P4", "O1", "O2"])
    return x + back * ((x.group == "patient") + (x.condition == "b")) + x.age / 40


def compare(x, by, **keys):
    return eegrec.compare(x, by, **{"permutations": 99} | keys)


def frame(x):
    return x.mean("segment").sel(channel="O1").to_dataframe("y").reset_index()


def same(found, peer):
    close(found.statistic, peer.statistic, 1e-9)
    close(found.p, peer.pvalue, 1e-8)


def test_two_groups_give_students_t_and_cohens_d():
    x = cohort(conditions=2)
    means, found = x.mean(["segment", "condition"]), compare(x, "group")
    ill, well = (means[x.group == name].values for name in ("patient", "control"))
    same(found, peer := stats.ttest_ind(ill, well))
    pooled = np.sqrt((7 * ill.var(0, ddof=1) + 15 * well.var(0, ddof=1)) / 22)
    close(found.effect, (ill.mean(0) - well.mean(0)) / pooled)
    for end, tail in ((found.effect_low, 0.975), (found.effect_high, 0.025)):
        close(stats.nct.cdf(peer.statistic, 22, end / (1 / 8 + 1 / 16) ** 0.5), tail, atol=1e-4)
    assert found.attrs["contrast"] == "patient − control"
    close(compare(x.assign_coords(ill=1 * (x.group == "patient")), "ill").effect, found.effect)


def test_conditions_are_paired_where_subjects_have_both():
    x = cohort(conditions=2)
    x[0, 1] = np.nan
    with pytest.warns(UserWarning, match="who lack a condition: s0$"):
        found = compare(x, "condition")
    first, second = x[1:].mean("segment").transpose("condition", ...).values
    same(found, stats.ttest_rel(second, first))
    close(found.effect, (second - first).mean(0) / (second - first).std(0, ddof=1))


def test_conditions_are_groups_where_subjects_have_one():
    x = cohort(conditions=2)
    x[:10, 0], x[10:, 1] = np.nan, np.nan
    means = x.mean("segment")
    same(compare(x, "condition"), stats.ttest_ind(means[:10, 1], means[10:, 0]))


def test_three_groups_and_a_number():
    x = cohort()
    means = x.mean(["segment", "condition"])
    found = compare(x, "site")
    same(found, stats.f_oneway(*(means[x.site == name] for name in "xyz")))
    upper = 24 * found.effect_high / (1 - found.effect_high)
    inside = upper > 1  # at 0 the limit has a corner
    close(stats.ncf.cdf(found.statistic, 2, 21, upper)[inside], 0.025, atol=1e-3)
    found, peer = compare(x, "age"), stats.pearsonr(x.age.values[:, None], means.values)
    close([found.effect, found.p], [peer.statistic, peer.pvalue])
    close([found.effect_low, found.effect_high], peer.confidence_interval(), atol=1e-7)


def test_covariates_equal_statsmodels():
    x = cohort()
    for by, term, others in (("group", "group[T.patient]", "age"), ("age", "age", "group")):
        found = compare(x, by, covariates=[others, "site"]).sel(channel="O1")
        peer = smf.ols("y ~ group + age + site", frame(x)).fit()
        close([found.statistic, found.p, found.df], [peer.tvalues[term], peer.pvalues[term], 19])
    found = compare(x, "site", covariates="age").sel(channel="O1")
    peer = anova_lm(smf.ols("y ~ site + age", frame(x)).fit(), typ=2)
    close([found.statistic, found.p], peer.loc["site", ["F", "PR(>F)"]].astype(float))
    close(found.effect, peer.sum_sq["site"] / peer.sum_sq[["site", "Residual"]].sum())


def test_changes_equal_statsmodels():
    x = cohort(conditions=2)
    change = frame(x.sel(condition="b") - x.sel(condition="a"))
    for by, formula, term in (
        ("condition", "y ~ center(age)", "Intercept"),
        (["group", "condition"], "y ~ group + age", "group[T.patient]"),
    ):
        found = compare(x, by, covariates=["age"]).sel(channel="O1")
        peer = smf.ols(formula, change).fit()
        close([found.statistic, found.p], [peer.tvalues[term], peer.pvalues[term]])


def test_three_conditions_equal_statsmodels():
    x = cohort(conditions=3)
    peer = AnovaRM(frame(x), "y", "subject", ["condition"]).fit().anova_table.iloc[0]
    found = compare(x, "condition").sel(channel="O1")
    close([found.statistic, found.df, found.p], peer[["F Value", "Den DF", "Pr > F"]])
    formulas = "y ~ subject + condition", "y ~ subject + condition + extra_b + extra_c"
    table = frame(x).eval("extra_b = (group == 'patient') & (condition == 'b')")
    table = table.eval("extra_c = (group == 'patient') & (condition == 'c')")
    peer = anova_lm(*(smf.ols(formula, table).fit() for formula in formulas)).iloc[1]
    found = compare(x, ["condition", "group"]).sel(channel="O1")
    close([found.statistic, found.p], peer[["F", "Pr(>F)"]])


def test_the_maximum_and_the_false_discovery_rate_equal_mnes():
    x = cohort(9, 2)
    change = x.mean("segment").diff("condition").values[:, 0]
    t, p, _ = mne.stats.permutation_t_test(change, "all", verbose=False)
    found = compare(x, "condition", permutations=1000)
    close(found.statistic, t)
    close(found.p_corrected, p, atol=1.01 / 256)  # MNE leaves ties to rounding
    assert found.attrs["permutations"] == 255
    found = compare(cohort(24, 2), "condition", correction="fdr")
    close(found.p_corrected, mne.stats.fdr_correction(found.p.values)[1])


def test_shuffles_overrule_a_discovery_that_one_outlier_makes():
    x = cohort(40).assign_coords(group=("subject", ["b"] + ["a"] * 10 + ["b"] + ["a"] * 28))
    x = x.copy(data=np.broadcast_to(50 * np.eye(40, 11)[:, None, None], x.shape) + x.values / 99)
    assert compare(x, "group", correction="fdr", permutations=0).p_corrected.min() < 0.001
    with pytest.warns(UserWarning, match="none is significant"):
        assert compare(x, "group", correction="fdr").p_corrected.min() > 0.2


def test_clusters_equal_mnes():
    x = cohort(9, 2, time=[0.1, 0.2, 0.3, 0.4], frequency=[4, 8, 12])
    info = mne.create_info(CHANNELS, 1, "eeg").set_montage(standard_montage())
    linked = mne.stats.combine_adjacency(mne.channels.find_ch_adjacency(info, "eeg")[0], 4, 3)
    change = x.mean("segment").diff("condition").values[:, 0]
    _, clusters, p, _ = mne.stats.permutation_cluster_1samp_test(
        change, stats.t.ppf(0.975, 8), 1000, adjacency=linked, out_type="mask", verbose=False
    )
    found = compare(x, "condition", correction="cluster", permutations=1000)
    assert found.cluster.max() == len(clusters) > 2
    for members, expected in zip(clusters, p, strict=True):
        assert np.array_equal(found.cluster == found.cluster.values[members][0], members)
        close(found.p_corrected.values[members], expected, atol=1.01 / 256)
    assert (found.p_corrected.values[found.cluster == 0] == 1).all()


@pytest.mark.parametrize("by", ["group", "site"])
def test_shuffles_equal_a_plain_freedman_lane_with_gaps(by):
    x = cohort(15).isel(channel=[0, 1, 9])
    x[2, ..., 0], x[[3, 7], ..., 2] = np.nan, np.nan
    traits, means = frame(cohort(15)), x.mean(["segment", "condition"]).values
    [orders] = Shuffles(15, False, 19, 0).blocks(19)
    p = np.empty((20, 3))
    for column, y in enumerate(means.T):
        table = traits.assign(y=y).dropna()
        reduced = smf.ols("y ~ age", table).fit()
        inverses = among(orders, np.isfinite(y)).argsort(axis=1)
        for row, order in enumerate([np.arange(len(table)), *inverses]):
            own = table.assign(y=reduced.fittedvalues + reduced.resid.values[order])
            models = (smf.ols(formula, own).fit() for formula in (f"y ~ age + {by}", "y ~ age"))
            p[row, column] = next(models).compare_f_test(next(models))[1]
    found = compare(x, by, covariates="age", permutations=19)
    close(found.p, p[0])
    close(found.p_corrected, (p.min(axis=1)[:, None] <= p[0]).mean(axis=0))
    assert found.n.values.tolist() == [14, 15, 13]


@given(st.lists(st.booleans(), min_size=5, max_size=5).filter(any))
def test_orders_among_the_known_are_equally_likely(known):
    orders = among(np.array(list(permutations(range(5)))), np.array(known))
    distinct, counts = np.unique(orders, axis=0, return_counts=True)
    assert distinct.tolist() == list(map(list, permutations(range(sum(known)))))
    assert np.ptp(counts) == 0


@given(st.sampled_from([1e-14, 1, 1e9]), st.sampled_from([0, 1e4]), st.permutations(range(4)))
def test_units_and_the_order_of_dimensions_do_not_matter(scale, offset, order):
    x = cohort(12)
    other = (scale * (x + offset)).transpose(*np.array(x.dims)[order])
    other["age"] = other.age * scale
    found, expected = (compare(each, "group", covariates="age") for each in (other, x))
    xr.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("correction", ["max", "cluster", "fdr"])
def test_a_symmetric_pair_counts_once(correction):
    x = cohort(other_channel=CHANNELS)
    x = x + x.values.swapaxes(3, 4)
    x = x.where(x.channel != x.other_channel, 1)
    found = compare(x, "group", correction=correction)
    assert found.attrs["n_tests"] == 55
    close(found.p_corrected, found.p_corrected.values.T)
    assert np.isnan(np.diag(found.p)).all()
    assert found.p_corrected.sel(channel="O1", other_channel="O2") <= 0.05


def test_odd_features_and_labels():
    x = cohort(statistic=["z", "p"], delay=[1, 2]).transpose("delay", ...)
    x.loc[{"channel": "Fp1"}], x.loc[{"channel": "Fp2"}] = 0.1, np.inf
    x.loc[{"channel": "F3"}] = 1.0 * (x.group == "patient")
    x.loc[{"channel": "F4", "subject": x.subject[::3]}] = np.nan
    found = compare(x.chunk(subject=5), "Group")
    assert found.p.dims == ("delay", "channel", "feature_statistic")
    assert found.delay.values.tolist() == [1, 2]
    assert found.p_corrected.sel(channel=["Fp1", "Fp2", "F4"]).isnull().all()
    assert (found.statistic.sel(channel="F3") == np.inf).all()
    alone = compare(
        x.sel(channel="O1", delay=1, statistic="z").mean(["segment", "condition"]), "group"
    )
    close(alone.p, found.p.sel(channel="O1", delay=1, feature_statistic="z"))


def test_reliability_equals_the_anova():
    ratings = np.array([[9, 2], [6, 1], [8, 4], [7, 1], [10, 5], [6, 2]], float)
    table = pd.DataFrame(ratings).stack().rename("y").rename_axis(["who", "when"]).reset_index()
    who, when, error = anova_lm(smf.ols("y ~ C(who) + C(when)", table).fit()).mean_sq
    coords = {"group": ("subject", list("aaabbb")), "span_group": ("segment", ["ses-1", "ses-2"])}
    x = xr.DataArray(ratings, coords, ("subject", "segment"))
    found = compare(x, "group")
    close(found.test_retest, (who - error) / (who + error + 2 * (when - error) / 6))
    close(found.split_half, (who - error) / (who + (when - error) / 6))
    assert found.attrs["retest"] == "sessions"
    assert "test_retest" not in compare(
        x.assign_coords(span_group=("segment", ["a:1", "a:2"])), "group"
    )
    visits = x.drop_vars("span_group").rename(segment="condition")
    visits["condition"] = ["visit1", "visit2"]
    close(compare(visits, "group").test_retest, found.test_retest)


@pytest.mark.parametrize(
    ("change", "by", "keys", "words"),
    [
        (lambda x: x, "grup", {}, "did you mean 'group'"),
        (lambda x: x, "condition", {}, "only the condition a; name a trait"),
        (lambda x: x, ["group", "age"], {}, "give one trait"),
        (lambda x: x, "group", {"covariates": ["sex"]}, "unknown trait in covariates"),
        (lambda x: x, "group", {"covariates": ["group"]}, "group follows from group"),
        (lambda x: x, "group", {"correction": "holm"}, "unknown correction"),
        (lambda x: x, "group", {"permutations": 0}, "needs permutations"),
        (
            lambda x: x.assign_coords(age=("subject", [*"123456" * 3, *"12345", "6?"])),
            "group",
            {"covariates": "age"},
            "age is text because of '6\\?'",
        ),
        (lambda x: x[::3], "group", {}, "every subject's group is patient"),
        (lambda x: x[:3], "group", {}, "only one has the group 'patient'"),
        (lambda x: x[:5], "group", {"covariates": ["age", "site"]}, "is text with 3 values"),
        (lambda x: x[:3], "age", {"covariates": "group"}, "3 subjects cannot test 3 terms"),
        (lambda x: x * 0, "group", {}, "no feature varies"),
        (lambda x: x * np.nan, "group", {}, "no subject has any value"),
        (lambda x: xr.concat([x, x[:1]], "subject"), "group", {}, "s0 stand twice"),
        (lambda x: x.drop_vars("channel"), "group", {"correction": "cluster"}, "10-05 names"),
        (lambda x: x.assign_coords(age=x.age * np.nan), "age", {}, "no subject is left"),
        (
            lambda x: x.assign_coords(dose=3.0 * (x.group == "patient")),
            "group",
            {"covariates": ["age", "dose"]},
            "group follows from dose,",
        ),
    ],
)
def test_impossible_requests(change, by, keys, words):
    with pytest.raises(eegrec.InputError, match=words):
        compare(change(cohort()), by, **keys)


def test_doubtful_requests_are_warned_of():
    x = cohort().assign_coords(site=("subject", np.arange(24) // 8))
    with pytest.warns(UserWarning, match="site is taken as a quantity"):
        compare(x, "group", covariates="site")
    with pytest.warns(UserWarning, match="15 shuffles allow no corrected p under 0.062"):
        compare(cohort(5, 2), "condition")
    with pytest.warns(UserWarning, match="subjects with no age: s1$"):
        assert compare(x.assign_coords(age=x.age.where(x.subject != "s1")), "age").n[0] == 23
