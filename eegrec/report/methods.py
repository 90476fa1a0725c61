"""The report's methods paragraph and its references."""

import re
from collections.abc import Mapping

from eegrec.features.family import Family
from eegrec.features.passband import Passband, within
from eegrec.figures.section import Section
from eegrec.figures.study import Study
from eegrec.messages import counted, in_words, length_in_words

_CITATIONS = {
    "Gramfort et al. 2013": "Gramfort A et al. (2013). Front. Neurosci. 7. "
    "doi:10.3389/fnins.2013.00267"
}
_REJECTIONS = {
    "reject_above": "over {} from peak to peak",
    "reject_below": "under {} from peak to peak",
    "reject_jump": "a jump of over {}",
    "reject_line": "excess power around {} Hz",
}


def methods(
    study: Study, families: Mapping[str, Family], sections: list[Section]
) -> tuple[str, list[str]]:
    sentences, citations = [_cleaning(study)], dict(_CITATIONS)
    passband = Passband.of_rate(study.recordings.attrs["sfreq"])
    for name, family in families.items():
        sentences.append(f"The feature set “{name}” holds {within(family, passband).describe()}.")
        citations |= family.citations
    for section in sections:
        sentences += section.methods
        citations |= section.citations
    paragraph = re.sub(r"(?<=\d)(ms|s|min|[um]V)\b(?![^“]*”)", "\u00a0\\1", " ".join(sentences))
    return paragraph, [entry for key, entry in sorted(citations.items()) if key in paragraph]


def _cleaning(study: Study) -> str:
    clean, segments = study.recipe["clean"], study.recipe["segments"]
    epoch = study.recipe["input"].get("epoch")
    steps = ["cut into epochs from {} to {} around each event".format(*epoch)] if epoch else []
    if (reference := clean["reference"]) != "none":
        steps.append(
            f"referenced to {'the average' if reference == 'average' else in_words(reference)}"
        )
    if "bandpass" in clean:
        edges = "{:g}–{:g} Hz".format(*clean["bandpass"])
        steps.append(f"filtered to {edges} by MNE's zero-phase FIR filter (Gramfort et al. 2013)")
    if "highpass" in clean:
        steps.append(f"high-passed at {clean['highpass']:g} Hz (Gramfort et al. 2013)")
    steps += [f"blanked where flat for {clean['flat']}"] if "flat" in clean else []
    steps += [f"notched at {in_words(clean['notch'])} Hz"] if clean["notch"] else []
    steps += ["resampled"] * ("resample" in clean)
    steps += ["cropped to {}–{}".format(*clean["crop"])] if "crop" in clean else []
    if "length" in segments:
        every = f" every {length_in_words(segments['step'])}" if "step" in segments else ""
        steps.append(f"cut into segments of {length_in_words(segments['length'])}{every}")
    counts = study.results["flow"]["subjects"]
    subjects = counted(counts["modelled"] or counts["kept"], "subject")
    channels = counted(study.recordings.sizes["channel"], "channel")
    sentence = (
        f"{'Simulated recordings' if study.simulated else 'Recordings'} of {subjects} ({channels}, "
        f"{study.recordings.attrs['sfreq']:g} Hz) were {in_words(steps or 'read')}, with eegrec "
        f"{study.results['versions']['eegrec']}."
    )
    limits = [
        wording.format(in_words(segments[key]))
        for key, wording in _REJECTIONS.items()
        if key in segments
    ]
    return sentence + (f" Segments with {in_words(limits, 'or')} were rejected." if limits else "")
