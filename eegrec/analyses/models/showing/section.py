"""The models' part of the report: which figures it shows, and its sentences for the methods."""

from collections.abc import Iterator
from functools import partial

from eegrec.analyses.models.showing import feature_figures, model_figures, question_figures
from eegrec.analyses.models.showing.methods import CITATIONS, sentences
from eegrec.analyses.models.showing.umap_projection import FEWEST_ROWS, projecting
from eegrec.analyses.models.showing.view import ModelView
from eegrec.figures.section import Picture, Section
from eegrec.store.folder import Folder

_HISTOGRAMS = 3  # for each feature set


def section(folder: Folder) -> Section:
    view = ModelView(folder.path)
    measured = [name for name in view.feature_sets if name not in view.spectral]
    sets = dict.fromkeys(record["features"] for record in view.honest) or measured
    mapped = [name for name in sets if len(view.table(name).y) >= FEWEST_ROWS]
    methods = list(sentences(view)) if view.honest else []
    if mapped:
        methods.append(
            "Segments were mapped with UMAP (McInnes et al. 2020), without their classes."
        )
    findings = "regression" if view.options.regresses else "accuracy"
    return Section(
        _pictures(view, measured, mapped),
        findings=f"analyses/models/showing/{findings}.html",
        details="analyses/models/showing/figures.html",
        view=view,
        methods=methods,
        citations=CITATIONS,
    )


def _pictures(view: ModelView, measured: list[str], mapped: list[str]) -> Iterator[Picture]:
    """UMAP runs in another process while the other figures are drawn."""
    with projecting([view.mapped(name).values for name in mapped], view.options.seed) as maps:
        yield from _of_models(view)
        yield from _of_questions(view)
        for name in measured:
            if not _is_tested(view, name):
                yield from _of_features(view, name)
        for name, points in zip(mapped, maps(), strict=True):
            draw = partial(feature_figures.umap_figure, view, name, points)
            yield Picture("umap", name, f"UMAP of the {name} features", draw)


def _of_models(view: ModelView) -> Iterator[Picture]:
    def picture(group: str, name: str, description: str) -> Picture:
        draw = partial(getattr(model_figures, group), view, name)
        return Picture(group, name, description.format(name), draw)

    yield Picture("accuracy", "", "Accuracy of each model", partial(model_figures.accuracy, view))
    yield Picture("roc", "", "ROC curves", partial(model_figures.roc, view))
    for record in view.honest:
        name = record["name"]
        if record["model"] == view.honest[0]["model"]:
            yield picture("confusion", name, "Confusion matrix of {}")
            yield picture("projection", name, "Held-out distances from the boundary of {}")
            yield picture("weights", name, "Scalp maps of the weights of {}")
        if "rfe" in record:
            yield picture("rfe", name, "Accuracy of {} against the number of features")
    for name in (curve["features"] for curve in view.results["electrodes"]):
        yield picture("electrodes", name, "Accuracy of {} against the number of electrodes")


def _of_questions(view: ModelView) -> Iterator[Picture]:
    drawn = {
        "scatter": ("mae", "Predictions of {} against the truth"),
        "sites": ("by_site", "{} in each site that was left out"),
        "calibration": ("calibration", "Calibration of the probabilities of {}"),
    }
    for record in (r for r in view.honest if r["model"] == view.honest[0]["model"]):
        for group, (key, description) in drawn.items():
            if key in record:
                draw = partial(getattr(question_figures, group), view, record["name"])
                yield Picture(group, record["name"], description.format(record["name"]), draw)
    if sum(bool(record.get("versus_baseline")) for record in view.honest) > 1:
        draw = partial(question_figures.leads, view)
        yield Picture("leads", "", "Each model's lead over the baseline", draw)


def _of_features(view: ModelView, name: str) -> Iterator[Picture]:
    table = view.table(name)
    if not len(table.y):
        return
    labels = list(dict.fromkeys(feature_figures.column_labels(table.columns)))
    if len(labels) > 2 * _HISTOGRAMS and len(table.classes) > 1:
        sizes = feature_figures.effect_sizes(table)
        strongest = feature_figures.strongest(sizes, table.columns, _HISTOGRAMS)
        labels = strongest.label.values.tolist() or labels
    for index, label in enumerate(labels[:_HISTOGRAMS], 1):
        draw = partial(feature_figures.histograms, view, name, label)
        yield Picture("histograms", f"{name}-{index}", f"Histograms of {name} {label}", draw)
    draw = partial(feature_figures.effects, view, name)
    yield Picture("effects", name, f"Scalp maps of the effects in {name}", draw)


def _is_tested(view: ModelView, name: str) -> bool:
    """Whether the statistics show its effects and its subjects already."""
    tested = {r["features"] for r in view.results.get("statistics", ()) if "obstacle" not in r}
    return name in tested and view.recipe["statistics"]["by"] == [view.options.target]
