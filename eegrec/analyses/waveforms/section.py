"""The waveforms' part of the report: which figures it shows, and its sentences for the methods."""

from collections.abc import Iterator
from functools import partial

from eegrec.analyses.analysis import Record
from eegrec.analyses.waveforms.figures import occurrences, top_waveforms, waveforms
from eegrec.analyses.waveforms.options import CLASSIFIERS, WAVEFORMS, Waveforms
from eegrec.figures.section import Picture, Section
from eegrec.figures.study import Study
from eegrec.messages import in_words, length_in_words
from eegrec.store.folder import Folder

_CITATIONS = {
    "Mendoza-Cardenas and Brockmeier 2021": "Mendoza-Cardenas CH, Brockmeier AJ (2021). "
    "Shift-invariant waveform learning on epileptic ECoG."
}


def section(folder: Folder) -> Section:
    study = Study(folder.path)
    records = [record for record in study.results["models"] if record["features"] == WAVEFORMS]
    return Section(
        _pictures(study),
        findings="analyses/waveforms/section.html",
        view={"records": records, "classifiers": CLASSIFIERS, "top": top_waveforms},
        methods=list(_methods(study, records[0])) if records else [],
        citations=_CITATIONS,
    )


def _pictures(study: Study) -> Iterator[Picture]:
    classes = study.recordings.condition.values.tolist()
    for index, patient in enumerate(study.results["waveforms"]["subjects"], 1):
        group, name = f"waveforms-{index}", patient["subject"]
        for k in (1, 0):
            draw = partial(waveforms, study, name, classes[k])
            yield Picture(group, str(k + 1), f"Waveforms that are commoner in {classes[k]}", draw)
        draw = partial(occurrences, study, name)
        yield Picture(group, "occurrences", "Their occurrence against the time to the onset", draw)


def _methods(study: Study, first: Record) -> Iterator[str]:
    options = Waveforms.parse(study.recipe["waveforms"])
    if timeline := study.recipe["input"].get("timeline"):
        start, stop = (time.lstrip("-") for time in timeline["preictal"])
        yield (
            f"Preictal time ran from {start} to {stop} before a seizure's onset, and interictal "
            f"time lay at least {timeline['clearance']} from any seizure."
        )
    spatial = any(patient["band"] for patient in study.results["waveforms"]["subjects"])
    yield (
        f"Waveforms were learned for each class{' and subject' * options.per_subject} by "
        "shift-invariant spherical k-means (Mendoza-Cardenas and Brockmeier 2021), from windows of "
        f"{length_in_words(options.window)}{' of its common spatial pattern filter' * spatial}."
    )
    kinds = in_words([CLASSIFIERS[name] for name in options.classifiers])
    lengths = in_words([length_in_words(each) for each in options.lengths], "or")
    yield (
        f"Their counts in each segment were classified by {kinds}, in up to {options.folds} "
        f"{first['validation']} folds. Each training fold alone decided all that was fitted, with "
        f"{in_words(options.clusters, 'or')} waveforms of {lengths} and "
        f"C = {in_words(options.C, 'or')}; the MCC in inner folds made any choice."
    )
