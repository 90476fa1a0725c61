"""The models' part of the report: which figures it shows, and its sentences for the methods."""

from collections.abc import Iterator
from functools import partial

from eegrec.analyses.models import feature_figures, model_figures
from eegrec.analyses.models.options import CLASSIFIERS
from eegrec.analyses.models.umap_projection import FEWEST_ROWS, UNCOMPILED_ROWS, projecting
from eegrec.analyses.models.view import ModelView
from eegrec.features.states import FURMAN
from eegrec.figures.section import Picture, Section
from eegrec.messages import counted, in_words
from eegrec.store.folder import Folder

_HISTOGRAMS = 3  # for each feature set
_CITATIONS = FURMAN | {
    "Bates et al. 2023": "Bates S, Hastie T, Tibshirani R (2023). J. Am. Stat. Assoc. "
    "doi:10.1080/01621459.2023.2197686",
    "Hand and Till 2001": "Hand DJ, Till RJ (2001). Machine Learning 45, 171–186.",
    "Maples et al. 2018": "Maples MP, Reichart DE, Konz NC et al. (2018). ApJS 238, 2. "
    "doi:10.3847/1538-4365/aad23d",
    "McInnes et al. 2020": "McInnes L, Healy J, Melville J (2020). arXiv:1802.03426",
}


def section(folder: Folder) -> Section:
    view = ModelView(folder.path)
    measured = [name for name in view.feature_sets if name not in view.spectral]
    sets = dict.fromkeys(record["features"] for record in view.honest) or measured
    mapped = [name for name in sets if len(view.table(name).y) >= FEWEST_ROWS]
    large = any(len(view.table(name).y) > UNCOMPILED_ROWS for name in mapped)
    methods = list(_methods(view)) if view.honest else []
    if mapped:
        methods.append(
            "Segments were mapped with UMAP (McInnes et al. 2020), without their classes."
        )
    return Section(
        _pictures(view, measured, mapped),
        findings="analyses/models/accuracy.html",
        details="analyses/models/figures.html",
        view=view,
        methods=methods,
        citations=_CITATIONS,
        slow="UMAP compiles for a few minutes on its first use" * large,
    )


def _pictures(view: ModelView, measured: list[str], mapped: list[str]) -> Iterator[Picture]:
    """UMAP runs in another process while the other figures are drawn."""
    with projecting([view.table(name).values for name in mapped], view.options.seed) as maps:
        yield from _of_models(view)
        for name in measured:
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


def _methods(view: ModelView) -> Iterator[str]:
    options, first = view.options, view.honest[0]
    for name, measures in options.measures.items():
        yield f"Of “{name}”, the models used {in_words(measures)}."
    if options.channels:
        yield f"The models used the channels {in_words(options.channels)}."
    kinds = "; ".join(CLASSIFIERS[kind] for kind in options.classifiers)
    yield (
        f"Classifiers ({kinds}; C = {in_words(options.C, 'or')}) were tested on unseen subjects, "
        f"in {counted(len(first['accuracy_by_repeat']), 'split')} into {first['folds']} folds."
    )
    rejection = ["robust Chauvenet rejection (after Maples et al. 2018)"]
    fitted = rejection * (options.outliers == "chauvenet")
    fitted += ["median imputation", f"{options.scale} scaling"]
    if any("chosen" in record or "rfe" in record for record in view.honest):
        fitted.append(f"selection by up to {options.inner_folds} inner subject-wise folds")
    yield f"Each training fold alone decided the {in_words([*fitted, 'weights'])}."
    yield "A recording took the class with the highest mean score over its segments."
    yield (
        "In training, each class counted equally, and each subject within it. The balanced "
        "accuracy is the mean of the classes' accuracies."
    )
    if len(first["classes"]) > 2:
        yield "The AUC is the mean over the pairs of classes (Hand and Till 2001)."
    yield (
        "Intervals are 95 % Wilson intervals over subjects, widened because the folds share their "
        "training data (Bates et al. 2023)."
    )
    if first["permutations"]:
        shuffles = counted(first["permutations"], "shuffle")
        yield (
            f"P-values of the balanced accuracy come from repeating the whole procedure on "
            f"{shuffles} of the classes, in which files and blocks of trials stayed whole."
        )
    if view.optimistic(first):
        leaked = in_words([*rejection * (options.outliers != "none"), "scaling", "selection"])
        yield (
            f"Under the paper's protocol (Furman et al. 2022), {leaked} used all the data, and "
            "folds ignored subjects; those figures are optimistic."
        )
