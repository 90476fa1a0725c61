"""The contrast's part of the report: which figures it shows, and its sentence for the methods."""

from collections.abc import Iterator
from functools import partial
from itertools import product

from eegrec.analyses.contrast.figures import mean_spectrum, shown_channels, time_frequency
from eegrec.figures.section import Picture, Section
from eegrec.figures.study import Study
from eegrec.store.folder import Folder

_MOST = 6  # channels, and conditions


def section(folder: Folder) -> Section:
    study = Study(folder.path)
    apart = study.recipe.get("contrast", {}).get("alternatives")
    scope = "within each feature set" if apart else "over all tests"
    methods = [
        "Means over time-frequency regions were compared with the baseline by two-sided paired "
        f"t-tests over {test['unit']}s, Bonferroni-corrected {scope}."
        for test in study.results["contrasts"][:1]
    ]
    pictures = _pictures(study) if study.spectral else ()
    return Section(pictures, findings="analyses/contrast/section.html", methods=methods)


def _pictures(study: Study) -> Iterator[Picture]:
    channels = shown_channels(study)[:_MOST]
    conditions = study.recordings.condition.values.tolist()[:_MOST]
    for index, (condition, channel) in enumerate(product(conditions, channels), 1):
        description = f"Time-frequency pictures of {condition}, {channel}"
        draw = partial(time_frequency, study, condition, channel)
        yield Picture("time_frequency", str(index), description, draw)
    for name in study.spectral:
        draw = partial(mean_spectrum, study, name)
        yield Picture("mean_spectrum", name, f"Mean spectrum of {name} at {channels[0]}", draw)
