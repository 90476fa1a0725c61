"""What the page is handed: pictures, the figures of its tables, and sentences for the methods."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

from eegrec.cleaning.quality.faults import RATINGS
from eegrec.figures.quality.overview import Overview
from eegrec.figures.quality.pictures import NAMED, channel_map, components, spectra, traces
from eegrec.figures.section import Picture, Section
from eegrec.figures.study import Study
from eegrec.messages import counted, in_words

_WORST, _DRAWN, _CLASSES = 10, 4, 12
_CITATIONS = {
    "Perrin et al. 1989": "Perrin F, Pernier J, Bertrand O, Echallier JF (1989). "
    "Electroencephalogr. Clin. Neurophysiol. 72, 184–187.",
    "Pion-Tonachini et al. 2019": "Pion-Tonachini L, Kreutz-Delgado K, Makeig S (2019). "
    "NeuroImage 198, 181–197.",
}


def quality_section(study: Study) -> Section:
    overview = Overview(study)
    return Section(
        _pictures(overview),
        details="figures/quality/section.html",
        view=_view(overview),
        methods=list(_methods(overview)),
        citations=_CITATIONS,
    )


def _pictures(overview: Overview) -> Iterator[Picture]:
    order, sources = overview.worst_first, overview.rows.file
    title = "Faults and artefacts in every recording"
    yield Picture("quality", "map", title, partial(channel_map, overview, order, title))
    if len(order) > NAMED:
        title = f"The worst {NAMED} recordings"
        yield Picture(
            "quality", "worst", title, partial(channel_map, overview, order[:NAMED], title)
        )
    for rank, row in enumerate(order[:_DRAWN], 1):
        yield Picture(
            "traces", str(rank), f"Raw traces of {sources[row]}", partial(traces, overview, row)
        )
    yield Picture("cleaning", "", "Spectra before and after cleaning", partial(spectra, overview))
    removed = overview.repairs.get("removed", {})
    for rank, row in enumerate([k for k in order if removed.get(k)][:_DRAWN], 1):
        description = f"Scalp maps of components removed from {sources[row]}"
        yield Picture("components", str(rank), description, partial(components, overview, row))


def _view(overview: Overview) -> dict[str, Any]:
    rows, repairs = overview.rows, overview.repairs
    target, classes = overview.by_class()
    humming = rows[rows.hum > 0.5 * rows.amplitude].mains.dropna()
    accused = Counter(dict(zip(overview.channels, overview.faulty.sum(axis=0), strict=True)))
    return {
        "count": len(rows),
        "ratings": {rating: int((rows.rating == rating).sum()) for rating in RATINGS},
        "causes": Counter(overview.fault[overview.faulty].tolist()).most_common(),
        "with_faults": int(overview.faulty.any(axis=1).sum()),
        "often": [(name, n) for name, n in accused.most_common(3) if n > max(2, len(rows) / 10)],
        "artefact": rows.artefact.fillna(0).mean(),
        "humming": Counter(humming.tolist()).most_common(),
        "unjudged": Counter(
            k for text in rows.unjudged for k in text.split("; ") if k
        ).most_common(),
        "repaired": {name: int((texts != "").sum()) for name, texts in repairs.items()},
        "removed": Counter(
            re.findall(r"\((\w+)\)", " ".join(repairs.get("removed", ())))
        ).most_common(),
        "worst": [
            rows.loc[k].to_dict()
            | {"faults": overview.faults_of(k), "done": repairs.loc[k].to_dict()}
            for k in overview.worst_first[:_WORST]
            if rows.rating[k] in RATINGS[1:]
        ],
        "target": target,
        "classes": classes if 1 < len(classes) <= _CLASSES else [],
    }


def _methods(overview: Overview) -> Iterator[str]:
    clean, repairs = overview.study.recipe["clean"], overview.repairs
    how = {
        "dropped": "dropped",
        "interpolated": "interpolated by spherical splines (Perrin et al. 1989)",
    }
    for name, words in how.items():
        if count := int((repairs[name] != "").sum()) if name in repairs else 0:
            kinds = "faulty or missing" if name == "interpolated" else "faulty"
            whose = counted(count, "recording")
            yield f"Before the reference, {kinds} channels of {whose} were {words}."
    if clean.get("ica"):
        yield (
            f"Independent components (extended infomax) were removed where ICLabel (Pion-Tonachini "
            f"et al. 2019) took them for {in_words(clean['ica'], 'or')} artefacts."
        )
        if "eye" in clean["ica"]:
            yield "So were slow components whose map faded with the distance from the eyes."
    if clean.get("subjects"):
        yield f"The recipe overrode these decisions for {in_words(list(clean['subjects']))}."
    if overview.study.recipe["segments"].get("reject"):
        yield (
            "A channel's segment was rejected if a second of it was far larger than is usual in "
            "its recording, or if the electrode recorded nothing for a quarter of a second."
        )
