"""The report's methods paragraph and its references, written from the recipe."""

import re
from collections.abc import Iterator
from typing import Any

from eegrec.analyses.models.options import CLASSIFIERS, COUNT_CLASSIFIERS
from eegrec.figures.study import Study
from eegrec.messages import counted

_REFERENCES = {
    "Furman et al. 2022": "Furman Ł, Duch W, Minati L, Tołpa K (2022). Short-time Fourier "
    "transform and embedding method for recurrence quantification analysis of EEG time series. "
    "Eur. Phys. J. Spec. Top. doi:10.1140/epjs/s11734-022-00683-7",
    "Gramfort et al. 2013": "Gramfort A et al. (2013). Front. Neurosci. 7. "
    "doi:10.3389/fnins.2013.00267",
    "Maples et al. 2018": "Maples MP, Reichart DE, Konz NC et al. (2018). ApJS 238, 2. "
    "doi:10.3847/1538-4365/aad23d",
    "Marwan et al. 2007": "Marwan N, Romano MC, Thiel M, Kurths J (2007). Recurrence plots for the "
    "analysis of complex systems. Phys. Rep. 438, 237–329. doi:10.1016/j.physrep.2006.11.001",
    "McInnes et al. 2020": "McInnes L, Healy J, Melville J (2020). arXiv:1802.03426",
    "Mendoza-Cardenas and Brockmeier 2021": "Mendoza-Cardenas CH, Brockmeier AJ (2021). "
    "Shift-invariant waveform learning on epileptic ECoG.",
    "Weber and Oehrn 2022": "Weber I, Oehrn CR (2022). A waveform-independent measure of recurrent "
    "neural activity. Front. Neuroinform. 16. doi:10.3389/fninf.2022.800116",
    "Zbilut and Marwan 2008": "Zbilut JP, Marwan N (2008). The Wiener–Khinchin theorem and "
    "recurrence quantification. Phys. Lett. A 372, 6622–6626. doi:10.1016/j.physleta.2008.09.027",
}
_RULES = {
    "rate": "an exact recurrence rate of {}",
    "radius": "a radius of {}",
    "std_fraction": "a radius of {} standard deviations",
    "neighbours": "{} neighbours a state",
}
_REJECTIONS = {
    "reject_above": "over {} from peak to peak",
    "reject_below": "under {} from peak to peak",
    "reject_jump": "a jump of over {}",
    "reject_line": "excess power around {} Hz",
}
_SCALES = {"minmax": " scaled to [−1, 1]", "zscore": " as z-scores", "none": ""}


def methods(study: Study, mapped: bool) -> tuple[str, list[str]]:
    sentences = [
        _cleaning(study),
        *map(_features, study.recipe["features"].items()),
        *_contrast(study),
        *_waveforms(study),
        *_models(study),
    ]
    sentences += [
        "Segments were mapped with UMAP (McInnes et al. 2020), without their classes."
    ] * mapped
    paragraph = re.sub(r"(?<=\d)(ms|s|min|[um]V)\b(?![^“]*”)", "\u00a0\\1", " ".join(sentences))
    return paragraph, [entry for key, entry in _REFERENCES.items() if key in paragraph]


def _words(items: Any, last: str = "and") -> str:
    words = [
        f"{item:g}" if isinstance(item, float) else str(item)
        for item in (items if isinstance(items, list) else [items])
    ]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _length(length: Any) -> str:
    return counted(length, "sample") if isinstance(length, int) else _words(length)


def _bands(bands: dict[str, list[float]]) -> str:
    return _words([f"{name} ({low:g}–{high:g} Hz)" for name, (low, high) in bands.items()])


def _cleaning(study: Study) -> str:
    clean, segments = study.recipe["clean"], study.recipe["segments"]
    epoch = study.recipe["input"].get("epoch")
    steps = ["cut into epochs from {} to {} around each event".format(*epoch)] if epoch else []
    if (reference := clean["reference"]) != "none":
        steps.append(
            f"referenced to {'the average' if reference == 'average' else _words(reference)}"
        )
    if "bandpass" in clean:
        edges = "{:g}–{:g} Hz".format(*clean["bandpass"])
        steps.append(f"filtered to {edges} by MNE's zero-phase FIR filter (Gramfort et al. 2013)")
    if "highpass" in clean:
        steps.append(f"high-passed at {clean['highpass']:g} Hz (Gramfort et al. 2013)")
    steps += [f"blanked where flat for {clean['flat']}"] if "flat" in clean else []
    steps += [f"notched at {_words(clean['notch'])} Hz"] if clean["notch"] else []
    steps += ["resampled"] * ("resample" in clean)
    steps += ["cropped to {}–{}".format(*clean["crop"])] if "crop" in clean else []
    if "length" in segments:
        every = f" every {_length(segments['step'])}" if "step" in segments else ""
        steps.append(f"cut into segments of {_length(segments['length'])}{every}")
    subjects, channels = (
        counted(study.recordings.sizes[dim], dim) for dim in ("subject", "channel")
    )
    sentence = (
        f"{'Simulated recordings' if study.simulated else 'Recordings'} of {subjects} ({channels}, "
        f"{study.recordings.attrs['sfreq']:g} Hz) were {_words(steps or 'read')}, with eegrec "
        f"{study.results['versions']['eegrec']}."
    )
    limits = [
        wording.format(_words(segments[key]))
        for key, wording in _REJECTIONS.items()
        if key in segments
    ]
    return sentence + (f" Segments with {_words(limits, 'or')} were rejected." if limits else "")


def _features(named: tuple[str, dict[str, Any]]) -> str:
    name, table = named
    if table["family"] == "bandpower":
        content = f"log {'relative ' * table['relative']}Welch power in {_bands(table['bands'])}"
    elif table["family"] == "embedding":
        content = "the delay by mutual information and the dimension by false nearest neighbours"
    elif table["family"] in ("spectrum", "fourier"):
        content = _windowed(table)
    elif "states" in table:
        content = _recurrence(table)
    else:
        content = _words(table.get("measures", table["family"]))
    return f"The feature set “{name}” holds {content}."


def _recurrence(table: dict[str, Any]) -> str:
    states, [(rule, value)] = table["states"], table["threshold"].items()
    if states["kind"] == "stft":
        kind = (
            f"STFT {states['spectrum']} spectra (Furman et al. 2022; {states['taper'].title()} "
            f"windows of {_length(states['window'])}, every {_length(states['hop'])})"
        )
    else:
        kind = f"delay states (dimension {_words(states['dim'])}, delay {_length(states['delay'])})"
    what = f"{table.get('combine', '')} recurrence measures".strip()
    if table["family"] == "connectivity":
        what = "joint recurrence between channels"
    elif table["family"] == "lag_spectrum":
        what = "the spectrum (Zbilut and Marwan 2008) of the recurrence rate by lag"
    metric = (
        table["metric"] if table["metric"] in ("maximum", "cosine") else table["metric"].title()
    )
    bands = f" in {_bands(table['bands'])}" if "bands" in table else ""
    against = (
        f", beside {table['count']} {table['surrogates']} surrogates" if "count" in table else ""
    )
    return (
        f"{what} (Marwan et al. 2007) of each segment{_SCALES[table['scale']]}{bands}, from "
        f"{kind}, with the {metric} metric and {_RULES[rule].format(_words(value))}" + against
    )


def _windowed(table: dict[str, Any]) -> str:
    every = f" every {_length(table['step'])}" if "step" in table else " that overlap by half"
    windows = f"in windows of {_length(table['window'])}{every}"
    if table["family"] == "fourier":
        method = {
            "stft": "a Hann-tapered STFT",
            "morlet": f"Morlet wavelets of {table['cycles']:g} cycles",
            "multitaper": counted(table["tapers"], "Slepian taper"),
        }
        return f"power from {method[table['method']]}, {windows}"
    states, [(rule, value)], shape = (
        table["states"],
        table["threshold"].items(),
        table.get("waveform"),
    )
    sums = f", summed over {_bands(table['bands'])}" if "bands" in table else ""
    filtered = (
        f", weighted by likeness to a {shape if isinstance(shape, str) else 'given'} waveform"
    )
    return (
        f"the recurrence amplitude spectrum (Weber and Oehrn 2022) {windows}, from delay states "
        f"(dimension {states['dim']}, delay {_length(states['delay'])}), with the "
        f"{table['metric']} metric, {_RULES[rule].format(_words(value))} and periods from "
        f"{'entry' if table['period'] == 'cycle' else 'exit'} to entry"
        + filtered * bool(shape)
        + sums
    )


def _contrast(study: Study) -> Iterator[str]:
    if tests := study.results["contrasts"]:
        yield (
            "Means over time-frequency regions were compared with the baseline by two-sided paired "
            f"t-tests over {tests[0]['unit']}s, Bonferroni-corrected within each feature set."
        )


def _waveforms(study: Study) -> Iterator[str]:
    if not study.learned:
        return
    options = study.recipe["waveforms"]
    if timeline := study.recipe["input"].get("timeline"):
        yield (
            "Preictal time ran from {} to {} before a seizure's onset".format(
                *(t.lstrip("-") for t in timeline["preictal"])
            )
            + f", and interictal time lay at least {timeline['clearance']} from any seizure."
        )
    spatial = any(patient["band"] for patient in study.results["waveforms"]["subjects"])
    yield (
        f"Waveforms were learned for each class{' and subject' * options['per_subject']} by "
        "shift-invariant spherical k-means (Mendoza-Cardenas and Brockmeier 2021), from windows of "
        f"{_length(options['window'])}{' of its common spatial pattern filter' * spatial}."
    )
    kinds = _words([COUNT_CLASSIFIERS[name] for name in options["classifiers"]])
    lengths = _words([_length(each) for each in options["lengths"]], "or")
    yield (
        f"Their counts in each segment were classified by {kinds}, in up to {options['folds']} "
        f"{study.learned[0]['validation']} folds. Each training fold alone decided all that was "
        f"fitted, with {_words(options['clusters'], 'or')} waveforms of {lengths} and "
        f"C = {_words(options['C'], 'or')}; the MCC in inner folds made any choice."
    )


def _models(study: Study) -> Iterator[str]:
    if not study.honest:
        return
    options, first = study.recipe["models"], study.honest[0]
    for name, measures in options["measures"].items():
        yield f"Of “{name}”, the models used {_words(measures)}."
    if "channels" in options:
        yield f"The models used the channels {_words(options['channels'])}."
    kinds = "; ".join(CLASSIFIERS[kind] for kind in options["classifiers"])
    yield (
        f"Classifiers ({kinds}; C = {_words(options['C'], 'or')}) were tested on unseen subjects, "
        f"in {counted(len(first['accuracy_by_repeat']), 'split')} into {first['folds']} folds."
    )
    rejection = ["robust Chauvenet rejection (after Maples et al. 2018)"]
    fitted = rejection * (options.get("outliers") == "chauvenet")
    fitted += ["median imputation", f"{options['scale']} scaling"]
    if any("chosen" in record or "rfe" in record for record in study.honest):
        fitted.append(f"selection by up to {options['inner_folds']} inner subject-wise folds")
    yield f"Each training fold alone decided the {_words([*fitted, 'weights'])}."
    yield "A recording took the class with the highest mean score over its segments."
    yield "Intervals are 95 % Bayesian bootstrap intervals over subjects."
    if first["permutations"]:
        shuffles = counted(first["permutations"], "shuffle")
        yield f"P-values come from repeating the whole procedure on {shuffles} of the classes."
    if study.optimistic(first):
        leaked = _words([*rejection * (options.get("outliers") != "none"), "scaling", "selection"])
        yield (
            f"Under the paper's protocol (Furman et al. 2022), {leaked} used all the data, and "
            "folds ignored subjects; those figures are optimistic."
        )
