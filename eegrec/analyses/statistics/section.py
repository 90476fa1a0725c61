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
    "Freedman and Lane 1983": "Freedman D, Lane D (1983). J. Bus. Econ. Stat. 1, 292–298.",
    "Maris and Oostenveld 2007": "Maris E, Oostenveld R (2007). J. Neurosci. Methods 164, 177–190.",
    "Shrout and Fleiss 1979": "Shrout PE, Fleiss JL (1979). Psychol. Bull. 86, 420–428.",
}
_CORRECTIONS = {
    "max": "by the maximum statistic in {}",
    "cluster": f"by the mass of clusters of neighbouring features with p < {LEVEL}, in {{}} (Maris "
    "and Oostenveld 2007)",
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
    if record["covariates"]:
        adjusted = f"that adjusts for {in_words(record['covariates'])}"
        return f"the {record['statistic']} test of a linear model {adjusted}"
    if record["statistic"] == "F":
        kind = "mixed" if record["trait"] else "repeated-measures"
        return f"a {kind if record['changes'] else 'one-way'} analysis of variance"
    if record["effect"] == "r":
        return "Pearson's correlation"
    return "Student's t test" if record["trait"] else "a paired t test"


def _methods(records: list[Record]) -> Iterator[str]:
    first = records[0]
    over = f", and then over {in_words(first['averaged'])}" if first["averaged"] else ""
    yield (
        f"Each feature was averaged over a subject's segments{over}, and tested "
        f"({first['contrast']}) by {_test(first)}. Effects are given as {first['effect']}, with "
        "95 % intervals."
    )
    shuffles = counted(first["permutations"], "permutation" if first["trait"] else "sign flip")
    shuffles += " of the residuals (Freedman and Lane 1983)" * bool(first["covariates"])
    how = _CORRECTIONS[first["correction"]].format(shuffles)
    yield f"Within each feature set, the two-sided p-values were corrected {how}."
    if any(each["reliability"] for each in records):
        yield "Reliabilities are intraclass correlations of agreement (Shrout and Fleiss 1979)."
