"""The warnings' part of the report."""

from functools import partial

from matplotlib.figure import Figure

from eegrec.analyses.alarms.findings import stretches
from eegrec.analyses.alarms.warning import WINDOW, warned
from eegrec.analyses.analysis import Record
from eegrec.figures.section import Picture, Section
from eegrec.figures.study import Study
from eegrec.figures.style import canvas, colour, open_axes, text, with_legend
from eegrec.store.folder import Folder

_ROWS = 15  # of each kind


def section(folder: Folder) -> Section:
    study = Study(folder.path)
    if not study.results["alarms"]:
        return Section([])
    first = study.results["alarms"][0]
    minutes = {
        "period": f"{first['period'] / 60:.3g}",
        "window": f"{first['period'] * WINDOW / 60:.3g}",
    }
    description = "Held-out predictions and warnings, before seizures and between them"
    return Section(
        [Picture("alarms", "", description, partial(timeline, study, first))],
        findings="analyses/alarms/section.html",
        view=minutes,
        methods=[
            "An alarm sounded when over half of the last {window} min was taken for preictal by a "
            "model that had not seen it, and began or renewed a warning of {period} min. The share "
            "of seizures warned of was compared with that of a chance predictor with the same "
            "interictal time under warning.".format(**minutes)
        ],
    )


def timeline(study: Study, found: Record) -> Figure:
    name = found["name"]
    features = next(each["features"] for each in study.results["models"] if each["name"] == name)
    held_out = study.folder.part_of(study.results, study.folder.held_out)["models"][name]
    every = list(stretches(study.folder, features, held_out))
    kinds = [[each for each in every if each.preictal == k][:_ROWS] for k in (True, False)]
    figure = canvas(f"{name}: warnings", 2 + 0.22 * sum(map(len, kinds)), study.simulated)
    panels = figure.subplots(2, height_ratios=list(map(len, kinds)))
    scales = {"Minutes from the seizure": 60, "Hours into the block": 3600}
    for axes, own, (label, unit) in zip(map(open_axes, panels), kinds, scales.items(), strict=True):
        for row, each in enumerate(own):
            layers = each.covered > 0, warned(each, found["period"])[0], each.positive
            styles = ("0.88", 0.8), (colour(4), 0.8), ("k", 0.3)
            handles = [
                axes.broken_barh(
                    [
                        (a / unit, b / unit)
                        for a, b in zip(
                            (each.ends - each.covered)[at], each.covered[at], strict=True
                        )
                    ],
                    (row - height / 2, height),
                    color=ink,
                    linewidth=0.2,
                )
                for at, (ink, height) in zip(layers, styles, strict=True)
            ]
        several = len(found["by_subject"]) > 1
        names = [text(f"{text(each.subject, 8)} " * several + each.name, 22) for each in own]
        axes.set_yticks(range(len(own)), names, fontsize=8)
        axes.set(xlabel=label, ylim=(len(own) - 0.5, -0.5))
    return with_legend(
        figure, handles, ["scored", "under warning", "taken for preictal"], fontsize=9
    )
