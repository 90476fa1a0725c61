"""The statistics' part of the report: its figures, and its sentences for the methods."""

from collections.abc import Iterator
from functools import partial

from eegrec.analyses.analysis import Record
from eegrec.analyses.statistics import figures
from eegrec.analyses.statistics.options import LEVEL
from eegrec.analyses.statistics.view import StatisticsView
from eegrec.figures.section import Picture, Section
from eegrec.messages import counted, in_words
from eegrec.store.folder import Folder

_CITATIONS = {
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). J. R. Stat. Soc. B 57, "
    "289–300.",
    "Brown and Forsythe 1974": "Brown MB, Forsythe AB (1974). Technometrics 16, 129–132.",
    "Freedman and Lane 1983": "Freedman D, Lane D (1983). J. Bus. Econ. Stat. 1, 292–298.",
    "Greenhouse and Geisser 1959": "Greenhouse SW, Geisser S (1959). Psychometrika 24, 95–112.",
    "MacKinnon and White 1985": "MacKinnon JG, White H (1985). J. Econom. 29, 305–325.",
    "Maris and Oostenveld 2007": "Maris E, Oostenveld R (2007). J. Neurosci. Methods 164, 177–190.",
    "Shrout and Fleiss 1979": "Shrout PE, Fleiss JL (1979). Psychol. Bull. 86, 420–428.",
}
_CORRECTIONS = {
    "max": "by the maximum statistic in {}",
    "cluster": f"by the mass of clusters of neighbouring features beyond the {100 * LEVEL:g} % "
    "level, in {} (Maris and Oostenveld 2007)",
    "fdr": "for the false discovery rate (Benjamini and Hochberg 1995)",
}


def section(folder: Folder) -> Section:
    view = StatisticsView(folder.path)
    return Section(
        _pictures(view),
        findings="analyses/statistics/section.html",
        view=view,
        methods=list(_methods(view.records)) if view.records else [],
        citations=_CITATIONS,
    )


def _pictures(view: StatisticsView) -> Iterator[Picture]:
    for record in view.records:
        name = record["features"]
        drawn = {"maps": partial(figures.differences, view, name)}
        if name in view.spectral:
            drawn["scalp"] = partial(figures.on_the_scalp, view, record)
        drawn["subjects"] = partial(figures.subjects, view, name)
        for kind, draw in drawn.items():
            yield Picture(f"statistics.{name}", kind, f"The effects in {name}: {kind}", draw)


def _test(record: Record) -> str:
    robust = (
        "with HC2 standard errors (MacKinnon and White 1985) and Satterthwaite's degrees of freedom"
    )
    sphericity = "corrected for non-sphericity (Greenhouse and Geisser 1959)"
    many_conditions = record["changes"] and len(record["conditions"]) > 2
    if record["covariates"] or record["effect"] == "r" or (many_conditions and record["trait"]):
        words = f"the {record['statistic']} test of a linear model"
        if record["covariates"]:
            words += f" that adjusts for {in_words(record['covariates'])},"
        return f"{words} {robust}, {sphericity}" if many_conditions else f"{words} {robust}"
    if many_conditions:
        return f"a repeated-measures analysis of variance, {sphericity}"
    if record["statistic"] == "F":
        return "a one-way analysis of variance for unequal variances (Brown and Forsythe 1974)"
    return "Welch's t test" if record["trait"] else "a paired t test"


def _methods(records: list[Record]) -> Iterator[str]:
    first = records[0]
    over = f", and then over {in_words(first['averaged'])}" if first["averaged"] else ""
    yield (
        f"Each feature was averaged over a subject's segments{over}, and tested "
        f"({first['contrast']}) by {_test(first)}. Effects are given as {first['effect']}, with "
        "95 % intervals."
    )
    shuffles = counted(first["permutations"], "permutation" if first["trait"] else "sign flip")
    if first["covariates"]:
        shuffles += " of the residuals (Freedman and Lane 1983)"
    how = _CORRECTIONS[first["correction"]].format(shuffles)
    scope = f"the {len(records)} feature sets together" if records[1:] else "all features"
    yield f"The two-sided p-values were corrected over {scope}, {how}."
    if first["permutations"] and (first["trait"] or first["covariates"]):
        yield "In those, the statistic used the mean of the robust and the pooled variance."
    if first["permutations"] and first["trait"]:
        if len(first["sizes"]) > (len(first["conditions"]) if first["changes"] else 1):
            yield "Each permuted value was rescaled to the spread of its new group."
        yield "Where sign flips gave a larger corrected p-value, that was taken."
    if any(each["reliability"] for each in records):
        yield "Reliabilities are intraclass correlations of agreement (Shrout and Fleiss 1979)."
