"""The stage that runs the analyses, and writes results.json and the models' files."""

import json
from contextlib import suppress

from eegrec.analyses.alarms.findings import judge
from eegrec.analyses.analysis import Evaluated, Record, Work
from eegrec.analyses.audit.checks import Roster, audit
from eegrec.analyses.registry import ANALYSES
from eegrec.cluster.workers import Workers
from eegrec.features.segmented import Segmented
from eegrec.pipeline.recipe import Recipe
from eegrec.store.fingerprints import fingerprint, versions
from eegrec.store.folder import Folder, files_in
from eegrec.store.layout import FORMAT
from eegrec.store.places import read_json, write_whole
from eegrec.store.shelf import Gone

_ALGORITHM = 5  # raise it when results would change


def _stores(folder: Folder, recipe: Recipe) -> dict[str, str | None]:
    stores = {"": folder.recordings} | {name: folder.features(name) for name in recipe.features}
    return {name: store.attrs().get("fingerprint") for name, store in stores.items()}


def results_fingerprint(folder: Folder, recipe: Recipe) -> str:
    order = [*recipe.features, *(key for each in recipe.analyses() for key in each.unwritten())]
    settings = recipe.model_dump(exclude_defaults=True)
    return fingerprint(_stores(folder, recipe), settings, order, _ALGORITHM)


def make_results(
    folder: Folder,
    cut: Segmented,
    recipe: Recipe,
    roster: Roster,
    missed: list[Gone],
    lost: dict[str, str],
    workers: Workers,
) -> Record:
    key, old = results_fingerprint(folder, recipe), read_json(folder.results)
    gone = [{"subject": s, "condition": c, "source": name} for s, c, name, _ in missed]
    absent = {"left_out": cut.source.attrs["left_out"] | lost, "gone": gone}
    audited = fingerprint(roster, folder.quality.attrs()["fingerprint"])
    if (old.get("fingerprint"), old.get("audited")) == (key, audited) and _is_whole(
        folder, recipe, old
    ):
        workers.console.say("models: up to date")
        if any(old.get(name) != each for name, each in absent.items()):
            _write_results(folder, old := old | absent)
        return old
    work = Work(folder, cut, workers.noting(folder.unfinished), key)
    found = [analysis.compute(work) for analysis in recipe.analyses()]
    models = [model for each in found for model in each.models]
    results = {
        "title": recipe.title,
        "simulated": cut.source.attrs["simulated"],
        "models": [model.record for model in models],
        **{name: value for kind in ANALYSES for name, value in kind.blank.items()},
        **{name: value for each in found for name, value in each.results.items()},
        "alarms": judge(folder, models, recipe.input.timeline),
        "not_modelled": {name: why for each in found for name, why in each.obstacles.items()},
        **absent,
        "stores": _stores(folder, recipe),
        "recipe": recipe.model_dump(exclude_none=True),
        "plugins": recipe.plugins(),
        "versions": versions(),
        "eegrec_format": FORMAT,
        "fingerprint": key,
        "audited": audited,
    }
    job = str(folder.path), roster, results, models[0] if models else None
    results |= workers.run("checks", audit, [job], show=False)[0]
    workers.lease.check()
    _write_models(folder, models, results, cut)
    _write_results(folder, results)
    _tidy(folder, old, results)
    return results


def _write_results(folder: Folder, results: Record) -> None:
    write_whole(folder.results, json.dumps(results, indent=2, allow_nan=False) + "\n")


def _is_whole(folder: Folder, recipe: Recipe, results: Record) -> bool:
    own = (each.is_whole(folder, results) for each in recipe.analyses())
    return not folder.lost_models(results) and all(own)


def _write_models(folder: Folder, models: list[Evaluated], results: Record, cut: Segmented) -> None:
    """Each with what `predict` needs to read and clean new recordings as this run did."""
    made = {"recipe": results["recipe"], "channels": cut.channels, "sfreq": cut.sfreq}
    made |= {"simulated": results["simulated"]}
    files = {
        folder.model(record["name"]): {key: record[key] for key in ("name", "features", "target")}
        | made
        | stored
        for record, _, stored in models
        if stored
    }
    files[folder.held_out] = {"models": {each.record["name"]: each.held_out for each in models}}
    stamp = {key: results[key] for key in ("eegrec_format", "fingerprint")}
    for path, content in files.items():
        write_whole(path, json.dumps(content | stamp, allow_nan=False))


def _tidy(folder: Folder, old: Record, results: Record) -> None:
    """Remove the models of an earlier recipe, and what was kept in case of an interruption."""
    for path in set(folder.model_files(old)) - set(folder.model_files(results)):
        if "eegrec_format" in read_json(path):
            path.unlink()
    for path in files_in(folder.unfinished):
        path.unlink()
    with suppress(OSError):
        folder.unfinished.rmdir()
