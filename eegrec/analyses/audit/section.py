"""The checks' part of the report: who was modelled, and what goes with the classes."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from eegrec.analyses.analysis import Record
from eegrec.analyses.audit.confounds import LEVEL
from eegrec.analyses.audit.figures import flow
from eegrec.analyses.audit.flow import FOUND, MODELLED, STAGES
from eegrec.figures.section import Picture, Section
from eegrec.figures.study import Study
from eegrec.messages import counted, in_words
from eegrec.store.folder import Folder


def section(folder: Folder) -> Section:
    study, lost = Study(folder.path), defaultdict[tuple[str, ...], list[str]](list)
    for each in study.results["flow"]["lost"]:
        lost[each["stage"], each["cause"], each["class"]].append(each["subject"])
    description = "How many subjects were found, read, kept and modelled"
    return Section(
        [Picture("flow", "", description, partial(flow, study))],
        findings="analyses/audit/section.html",
        view={"lost": sorted(lost.items(), key=lambda e: STAGES.index(e[0][0])), "level": LEVEL},
        methods=list(_methods(study.results)),
    )


def _methods(results: Record) -> Iterator[str]:
    counts = results["flow"]
    subjects = counts["subjects"]
    if subjects[MODELLED] and counts["lost"]:
        classes = [f"{count:,} {name}" for name, count in counts[MODELLED].items() if count]
        yield (
            f"Of the {counted(subjects[FOUND], 'subject')} found, {subjects[MODELLED]:,} were "
            f"modelled ({in_words(classes)})."
        )
    if facts := [each["fact"] for each in results["confounds"]]:
        yield (
            f"The classes were compared in {in_words(facts)} by permutation tests of rank sums, "
            "corrected by the maximum statistic."
        )
