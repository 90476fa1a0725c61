"""The models' sentences for the report's methods."""

from collections.abc import Iterator

from eegrec.analyses.models.options import RIDGE, STACK
from eegrec.analyses.models.permutations import is_large
from eegrec.analyses.models.showing.view import ModelView
from eegrec.features.states import FURMAN
from eegrec.messages import counted, in_words

CITATIONS = FURMAN | {
    "Bates et al. 2023": "Bates S, Hastie T, Tibshirani R (2023). J. Am. Stat. Assoc. "
    "doi:10.1080/01621459.2023.2197686",
    "Hand and Till 2001": "Hand DJ, Till RJ (2001). Machine Learning 45, 171–186.",
    "Maples et al. 2018": "Maples MP, Reichart DE, Konz NC et al. (2018). ApJS 238, 2. "
    "doi:10.3847/1538-4365/aad23d",
    "McInnes et al. 2020": "McInnes L, Healy J, Melville J (2020). arXiv:1802.03426",
}
_REJECTION = "robust Chauvenet rejection (after Maples et al. 2018)"
_WIDENED = "widened because the folds share their training data (Bates et al. 2023)"


def sentences(view: ModelView) -> Iterator[str]:
    options, first = view.options, view.honest[0]
    for name, measures in options.measures.items():
        yield f"Of “{name}”, the models used {in_words(measures)}."
    if options.channels:
        yield f"The models used the channels {in_words(options.channels)}."
    case = view.case
    if "n_persons" in first:
        yield (
            f"The {first['n_subjects']:,} subjects were {counted(first['n_persons'], 'person')}. "
            "A person's subjects stayed together in all folds and shuffles."
        )
    yield from _on_folds(view, case)
    yield from _on_numbers(view) if options.regresses else _on_classes(view, case)
    if options.baseline:
        yield (
            f"Each model was compared with the same on “{options.baseline}”, in the same {case}s "
            f"and splits, by a paired t test over {case}s whose variance was widened likewise."
        )
    if view.under_paper(first):
        leaked = in_words([*[_REJECTION] * (options.outliers != "none"), "scaling", "selection"])
        yield (
            f"Under the paper's protocol (Furman et al. 2022), {leaked} used all the data, and "
            "folds ignored subjects."
        )


def _on_folds(view: ModelView, case: str) -> Iterator[str]:
    options, first = view.options, view.honest[0]
    names = (k if k in view.results["plugins"] else view.classifiers[k] for k in options.kinds)
    repeats = len(first["r2_by_repeat" if options.regresses else "accuracy_by_repeat"])
    folds = f"in {counted(repeats, 'split')} into {first['folds']} folds"
    if first["hold_out"]:
        folds = f"by leaving out each of the {first['folds']} in turn"
    what = f"Models of {first['target']}" if options.regresses else "Classifiers"
    penalties = in_words(options.C, "or")
    if options.regresses and options.C[2:]:
        penalties = f"{min(options.C):g} to {max(options.C):g}"
    yield f"{what} ({'; '.join(names)}; C = {penalties}) were tested on {view.unseen}, {folds}."
    fitted = [_REJECTION] * (options.outliers == "chauvenet")
    if first["covariates"]:
        fitted.insert(0, f"linear effects of {in_words(first['covariates'])} that were removed")
    stacked = options.kinds == [STACK] and options.outliers != "chauvenet"
    fitted += [f"{'mean' if stacked else 'median'} imputation"]
    fitted += [f"{'zscore' if stacked else options.scale} scaling"]
    if STACK in options.kinds or any("chosen" in r or "rfe" in r for r in view.honest):
        fitted.append(f"selection by up to {options.inner_folds} inner {case}-wise folds")
    fitted += ["logistic calibration of the probabilities"] * options.probabilities
    yield f"Each training fold alone decided the {in_words([*fitted, 'weights'])}."


def _on_classes(view: ModelView, case: str) -> Iterator[str]:
    first = view.honest[0]
    yield "A recording took the class with the highest mean score over its segments."
    yield (f"In training, each class counted equally, and each {case} within it.")
    yield f"If one class had more segments per {case}, training skipped the surplus."
    yield "The balanced accuracy is the mean of the classes' accuracies."
    if len(first["classes"]) > 2:
        yield "The AUC is the mean over the pairs of classes (Hand and Till 2001)."
    yield f"Intervals are 95 % Wilson intervals over {case}s, {_WIDENED}."
    if first["permutations"]:
        yield (
            "P-values of the balanced accuracy come from repeating the whole procedure on "
            f"{_shuffles(view, 'the classes')}, in which files and blocks of trials stayed whole."
        )
        if is_large(first):
            yield "Shuffles that could not change the verdict were cut short or left out."


def _on_numbers(view: ModelView) -> Iterator[str]:
    first, penalty = view.honest[0], " Ridge's penalty is 1/C." * (RIDGE in view.options.kinds)
    yield (
        f"In training, each {view.case} counted equally. A subject took the mean prediction of "
        f"its segments.{penalty}"
    )
    yield f"Intervals are 95 % intervals over {view.case}s, {_WIDENED}."
    if first["permutations"]:
        shuffles = _shuffles(view, first["target"])
        yield f"P-values of R² come from repeating the whole procedure on {shuffles}."


def _shuffles(view: ModelView, what: str) -> str:
    first = view.honest[0]
    within = f" within each {first['hold_out']}" if first["hold_out"] else ""
    return f"{counted(first['permutations'], 'shuffle')} of {what}{within}"
