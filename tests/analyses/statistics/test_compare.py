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
from statsmodels.stats.oneway import anova_oneway

import eegrec
from eegrec.analyses.statistics.shuffles import Shuffles, among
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


def test_two_groups_give_welchs_t_and_cohens_d():
    x = cohort(conditions=2)
    x = x * (1 + (x.group == "patient"))
    means, found = x.mean(["segment", "condition"]), compare(x, "group")
    ill, well = (means[x.group == name].values for name in ("patient", "control"))
    same(found, peer := stats.ttest_ind(ill, well, equal_var=False))
    close(found.df, peer.df)
    pooled = np.sqrt((7 * ill.var(0, ddof=1) + 15 * well.var(0, ddof=1)) / 22)
    close(found.effect, (ill.mean(0) - well.mean(0)) / pooled)
    for end, tail in ((found.effect_low, 0.975), (found.effect_high, 0.025)):
        centre = end * found.statistic / found.effect
        close(stats.nct.cdf(peer.statistic, peer.df, centre), tail, atol=1e-4)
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
    same(compare(x, "condition"), stats.ttest_ind(means[:10, 1], means[10:, 0], equal_var=False))


def test_three_groups_give_brown_and_forsythes_f():
    x = cohort(22)
    x = x * (1 + 2 * (x.site == "z"))
    found, table = compare(x, "site").sel(channel="O1"), frame(x)
    peer = anova_oneway(table.y, table.site, use_var="bf")
    same(found, peer)
    close([found.df_effect, found.df], peer.df)
    sums = anova_lm(smf.ols("y ~ site", table).fit())
    close(found.effect, sums.sum_sq["site"] / sums.sum_sq.sum())
    scale = found.statistic * found.df_effect / (2 * sums.F["site"])
    upper = 22 * found.effect_high / (1 - found.effect_high) * scale
    close(stats.ncf.cdf(found.statistic, *peer.df, upper), 0.025, atol=1e-3)


def test_a_number_gives_pearsons_r_and_an_interval_that_agrees_with_p():
    x = cohort()
    found, means = compare(x, "age"), x.mean(["segment", "condition"]).values
    close(found.effect, stats.pearsonr(x.age.values[:, None], means).statistic)
    assert ((found.effect_low < found.effect) & (found.effect < found.effect_high)).all()
    assert 0 < (found.p < 0.05).sum() < len(CHANNELS)
    assert ((found.effect_low > 0) == (found.p < 0.05)).all()


def test_covariates_equal_statsmodels():
    x = cohort()
    peer = smf.ols("y ~ group + age + site", frame(x)).fit(cov_type="HC2")
    for by, term, others in (("group", "group[T.patient]", "age"), ("age", "age", "group")):
        found = compare(x, by, covariates=[others, "site"]).sel(channel="O1")
        close(found.statistic, peer.tvalues[term])
        close(found.p, 2 * stats.t.sf(abs(found.statistic), found.df))
    plain = peer.model.fit().tvalues["age"]
    close(found.effect, plain / np.hypot(plain, 19**0.5))
    # Bell and McCaffrey's degrees of freedom, from the whole matrix of the variance estimate
    inverse = np.linalg.pinv(peer.model.exog)
    rest = np.eye(24) - peer.model.exog @ inverse
    form = rest * inverse[-1] ** 2 / np.diag(rest) @ rest
    close(found.df, np.trace(form) ** 2 / np.trace(form @ form))
    found = compare(x, "site", covariates="age").sel(channel="O1")
    peer = anova_lm(smf.ols("y ~ site + age", frame(x)).fit(), typ=2)
    close(found.effect, peer.sum_sq["site"] / peer.sum_sq[["site", "Residual"]].sum())


def test_changes_equal_statsmodels():
    x = cohort(conditions=2)
    change = frame(x.sel(condition="b") - x.sel(condition="a"))
    for by, formula, term in (
        ("condition", "y ~ center(age)", "Intercept"),
        (["group", "condition"], "y ~ group + age", "group[T.patient]"),
    ):
        found = compare(x, by, covariates=["age"]).sel(channel="O1")
        close(found.statistic, smf.ols(formula, change).fit(cov_type="HC2").tvalues[term])


def test_three_conditions_give_greenhouse_and_geissers_test():
    x = cohort(conditions=3) * xr.Variable("condition", [1, 1, 3])
    peer = AnovaRM(frame(x), "y", "subject", ["condition"]).fit().anova_table.iloc[0]
    found, means = compare(x, "condition").sel(channel="O1"), x.mean("segment").sel(channel="O1")
    spectrum = np.linalg.eigvalsh(np.cov((means - means.mean("condition")).values.T))
    df = peer[["Num DF", "Den DF"]] * spectrum.sum() ** 2 / (2 * (spectrum**2).sum())
    close([found.statistic, found.df_effect, found.df], [peer["F Value"], *df])
    close(found.p, stats.f.sf(peer["F Value"], *df))

    found = compare(x, ["condition", "group"]).sel(channel="O1")
    own = (means - means.mean("condition")).values
    ill, well = own[x.group == "patient"], own[x.group == "control"]
    errors = np.cov(ill.T) / len(ill) + np.cov(well.T) / len(well)
    close(found.statistic, ((ill.mean(0) - well.mean(0)) ** 2).sum() / np.trace(errors))
    close(found.df_effect, np.trace(errors) ** 2 / np.trace(errors @ errors))


def test_a_smaller_group_that_varies_more_gives_few_false_findings():
    random, group = np.random.default_rng(0), np.repeat(["a", "b"], [5, 20])
    values = random.normal(size=(60, 25, 40)) * np.where(group == "a", 3, 1)[:, None]
    coords, dims = {"group": ("subject", group)}, ("subject", "channel")
    found = [compare(xr.DataArray(each, coords, dims), "group") for each in values]
    assert sum(each.attrs["n_significant"] > 0 for each in found) <= 6
    assert np.mean([(each.effect_low < 0) & (each.effect_high > 0) for each in found]) > 0.93


def test_a_group_of_one_known_value_gives_no_test():
    x = cohort()
    x[3::3, ..., 0] = np.nan
    assert compare(x, "group").p.isnull().values.tolist() == [True] + [False] * 10


@pytest.mark.parametrize("scale", [0, 1e-4, 1e-2])
def test_no_shuffle_that_ties_with_a_huge_effect_is_missed(scale):
    x = cohort(6).isel(channel=[0]).assign_coords(group=("subject", list("aaabbb")))
    found = compare(scale * x + (x.group == "b"), "group", permutations=4999)
    close(found.p_corrected, 2 / 20, atol=0.015)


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


def test_shuffles_overrule_a_discovery_that_skew_makes():
    """Most subjects have almost none of each feature, so by chance a small group has none."""
    x = cohort(40).assign_coords(group=("subject", ["b"] * 3 + ["a"] * 37))
    x = x.copy(data=1.0 * (np.random.default_rng(0).random((40, 1, 1, 11)) < 0.5) + x.values / 99)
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


def tails(found, by, x):
    """Of the scores: the harmonic means of the reported F and the classical one."""
    terms = found.attrs["df_tested"]
    rest = (found.n - 2) * 2 if by == "condition" else found.n - 2 - terms
    robust = found.statistic ** (2 if terms == 1 else 1)
    if found.attrs["effect"] == "Cohen's d":
        design = np.c_[x.group == "patient", x.age, np.ones(len(x))]
        known = x.notnull().all([d for d in x.dims if d not in ("subject", "channel")]).values.T
        variances = [np.linalg.inv(design[k].T @ design[k])[0, 0] for k in known]
        classical = found.effect**2 / xr.Variable("channel", variances)
    else:
        share = found.effect ** (2 if terms == 1 else 1)
        classical = share / (1 - share) * rest / terms
    return stats.f.sf(2 / (1 / robust + 1 / classical), terms, rest)


@pytest.mark.parametrize(
    ("by", "conditions"),
    [("group", 1), ("site", 1), ("age", 1), ("condition", 3), (["group", "condition"], 2)],
)
def test_shuffles_equal_plain_refits_with_gaps(by, conditions):
    """Each shuffle is built as a cohort of its own, and gets the uncorrected tests."""
    x = cohort(15, conditions).isel(channel=[0, 1, 9]).mean("segment")
    x[2, :, 0], x[[3, 7], :, 2] = np.nan, np.nan
    covariate, trait = "group" if by == "age" else "age", np.atleast_1d(by)[0]
    found = compare(x, by, covariates=covariate, permutations=19)
    assert found.n.values.tolist() == [14, 15, 13]
    y = (x - x.mean("condition") if conditions == 3 else x.diff("condition")).values
    y = x.values if conditions == 1 else y
    number = 1.0 * (x.group == "patient").values if by == "age" else x.age.values
    shares = []
    for flips in [True] if by == "condition" else [True, False]:
        [draws] = Shuffles(np.ones(15, bool), flips, 19, 0).blocks(19)
        shuffled = np.full((*y.shape, 19), np.nan)
        for column in range(3):
            known = np.isfinite(y[:, 0, column])
            others = np.c_[number[known] - number[known].mean(), np.ones(known.sum())]
            others = others[:, :1] if by == "condition" else others
            rest = y[known, :, column] - others @ np.linalg.pinv(others) @ y[known, :, column]
            if flips:
                shuffled[known, :, column] = rest[..., None] * draws[:, known].T[:, None]
                continue
            groups = np.zeros(known.sum()) if by == "age" else x[trait].values[known]
            spread = np.array([np.mean(rest[groups == each] ** 2) ** 0.5 for each in groups])
            units = (rest[:, 0] - np.average(rest[:, 0], weights=1 / spread)) / spread
            shuffled[known, 0, column] = (units[among(draws, known).argsort(axis=1)] * spread).T
        own = xr.DataArray(shuffled, x.subject.coords, (*x.dims, "shuffle"))
        refits = compare(own, by if conditions == 3 else trait, covariates=covariate)
        least = tails(refits, by, x).min(axis=0)
        observed = tails(found, by, x)[:, None]
        shares.append((1 + (least <= observed).sum(axis=1)) / 20)
    close(found.p_corrected, np.max([*shares, found.p], axis=0))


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


def test_linked_subjects_count_once():
    x = cohort(12)
    again = x[[0, 1, 1]].assign_coords(subject=["t0", "t1", "u1"], age=("subject", [70, 70, 70]))
    people = ["p0", "p1", *[""] * 10, "p0", "p1", "p1"]
    linked = xr.concat([x, again + 1], "subject").assign_coords(person=("subject", people))
    linked[-1, ..., 0] = np.nan
    x[0] += 1 / 2
    x[1] += np.array([1 / 2, *[2 / 3] * 10])
    x["age"] = "subject", [(x.age[0] + 70) / 2, (x.age[1] + 140) / 3, *x.age[2:]]
    with pytest.warns(UserWarning, match="once, by their mean: s0=t0, s1=t1=u1$"):
        found = compare(linked, "group", covariates="age")
    xr.testing.assert_allclose(found, compare(x, "group", covariates="age"))


def test_a_person_in_two_groups_is_left_out_and_one_in_two_conditions_is_paired():
    x = cohort(12)
    linked = x.assign_coords(person=("subject", ["p", "p", *[""] * 10]))
    with pytest.warns(UserWarning, match="are one person but differ in group: s0=s1$"):
        found = compare(linked, "group")
    xr.testing.assert_allclose(found, compare(x[2:], "group"))

    x = cohort(8, 2)
    visits = xr.concat([x.where(x.condition == name) for name in "ab"], "subject")
    visits = visits.assign_coords(subject=range(16), person=visits.subject.variable)
    with pytest.warns(UserWarning, match="once, by their mean"):
        xr.testing.assert_allclose(compare(visits, "condition"), compare(x, "condition"))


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
            "age is text because of «6\\?»",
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


@pytest.mark.parametrize("by", ["group", "condition"])
def test_groups_whose_segments_differ_in_length_are_refused(by):
    values = np.random.default_rng(0).normal(size=(8, 2, 1, 3))
    coords = {"group": ("subject", list("ab" * 4)), "condition": ["rest", "task"]}
    features = xr.DataArray(values, coords, ("subject", "condition", "segment", "channel"))

    def lasting(longer):
        seconds = (10 + 20 * longer).broadcast_like(features.isel(channel=0))
        return features.assign_coords(duration=seconds.transpose(*features.dims[:3]).variable)

    uneven = {"group": features.group == "b", "condition": features.condition == "task"}
    with pytest.raises(eegrec.InputError, match=rf"differs by {by} \(\w+: 10 s, \w+: 30 s\)"):
        eegrec.compare(lasting(uneven.pop(by)), by)
    xr.testing.assert_equal(
        eegrec.compare(lasting(*uneven.values()), by), eegrec.compare(features, by)
    )
