"""The stage that runs the analyses, and writes results.json and the models' files."""

import json
from collections.abc import Callable
from contextlib import suppress

from eegrec.analyses.alarms.findings import judge
from eegrec.analyses.analysis import Evaluated, Record, Work
from eegrec.analyses.audit.checks import Roster, audit
from eegrec.analyses.registry import ANALYSES
from eegrec.cleaning.clean import ALGORITHM
from eegrec.cleaning.converter import signal_notes
from eegrec.cluster.workers import Workers
from eegrec.features.segmented import Segmented
from eegrec.pipeline.recipe import Recipe
from eegrec.privacy import Censor, last_part
from eegrec.store.fingerprints import fingerprint, stated, versions
from eegrec.store.folder import Folder, files_in, is_marked
from eegrec.store.layout import FORMAT
from eegrec.store.places import Location, read_json
from eegrec.store.shelf import Gone

_CHECKS = 1  # raise it when only the checks of the results would change
_ALGORITHM = 6  # raise it when results would change


def _stores(folder: Folder, recipe: Recipe) -> dict[str, str | None]:
    stores = {"": folder.recordings} | {name: folder.features(name) for name in recipe.features}
    return {name: store.attrs().get("fingerprint") for name, store in stores.items()}


def results_fingerprint(folder: Folder, recipe: Recipe) -> str:
    order = [*recipe.features, *(key for each in recipe.analyses() for key in each.unwritten())]
    return fingerprint(_stores(folder, recipe), stated(recipe), order, _ALGORITHM)


def make_results(
    folder: Folder,
    cut: Segmented,
    recipe: Recipe,
    roster: Roster,
    missed: list[Gone],
    lost: dict[str, str],
    workers: Workers,
    censor: Censor,
) -> Record:
    """Run the analyses and check their results, as far as the folder's are not up to date."""
    key, old = results_fingerprint(folder, recipe), read_json(folder.results)
    known = {
        "left_out": censor.by_file(cut.source.attrs["left_out"] | lost),
        "gone": [{"subject": s, "condition": c, "source": censor.name(f)} for s, c, f, _ in missed],
        "notes": censor(cut.source.attrs["notes"] + signal_notes(folder.recordings)),
        "recipe": _shared_recipe(recipe, censor),
        "audited": fingerprint(roster, folder.quality.attrs()["fingerprint"], _CHECKS),
    }
    if old.get("fingerprint") == key and _is_whole(folder, recipe, old):
        workers.console.say("models: up to date")
        if old | known == old and folder.has_written(folder.results):
            return old
        results, models, tables = old | known, _stored_models(folder, old), dict[Location, str]()
    else:
        results, models, tables = _analysed(Work(folder, cut, workers, key), recipe, known)
    job = str(folder.path), roster, results, models[0] if models else None
    checks = workers.run("checks", audit, [job], show=False, light=old | known == results)[0]
    results |= checks | censor({name: checks[name] for name in ("cautions", "flow")})
    files = _model_files(folder, models, results, recipe, cut) | tables
    files[folder.results] = json.dumps(results, indent=2, allow_nan=False) + "\n"
    workers.lease.check()
    _replace(folder, old, results, files, workers.console.warn)
    return results


def erase_results(folder: Folder, warn: Callable[[str], None]) -> None:
    """Erase all that the stage wrote."""
    _replace(folder, read_json(folder.results), {}, {}, warn)


def _analysed(
    work: Work, recipe: Recipe, known: Record
) -> tuple[Record, list[Evaluated], dict[Location, str]]:
    """The results but for their checks, the models, and the tables."""
    folder = work.folder
    work = work._replace(workers=work.workers.noting(folder.unfinished))
    found = [analysis.compute(work) for analysis in recipe.analyses()]
    models = [model for each in found for model in each.models]
    results = {
        "title": recipe.title,
        "simulated": work.cut.source.attrs["simulated"],
        "models": [model.record for model in models],
        **{name: value for kind in ANALYSES for name, value in kind.blank.items()},
        **{name: value for each in found for name, value in each.results.items()},
        "alarms": judge(folder, models, recipe.input.timeline),
        "not_modelled": {name: why for each in found for name, why in each.obstacles.items()},
        **known,
        "stores": _stores(folder, recipe),
        "plugins": recipe.plugins(),
        "versions": versions(),
        "eegrec_format": FORMAT,
        "fingerprint": work.key,
    }
    return results, models, {path: csv for each in found for path, csv in each.tables.items()}


def _is_whole(folder: Folder, recipe: Recipe, results: Record) -> bool:
    if folder.written("models").changed() or folder.lost_models(results):
        return False
    return all(each.is_whole(folder, results) for each in recipe.analyses())


def _stored_models(folder: Folder, results: Record) -> list[Evaluated]:
    held_out = read_json(folder.held_out)["models"]
    return [
        Evaluated(r, held_out[r["name"]], read_json(folder.model(r["name"])) or None)
        for r in results["models"]
    ]


def _shared_recipe(recipe: Recipe, censor: Censor) -> Record:
    """The recipe with its defaults, but with no full path, and no name of a person's file."""
    table = _applied_recipe(recipe)
    table["input"]["exclude"] = [*map(censor.name, recipe.input.exclude)]
    table["clean"]["subjects"] = censor.by_file(table["clean"]["subjects"])
    for name, family in recipe.features.items():
        if family.plugin:
            table["features"][name] = censor(table["features"][name])
    return table


def _applied_recipe(recipe: Recipe) -> Record:
    """The recipe as `predict` needs it. That looks for tables beside its own input."""
    table = recipe.model_dump(exclude_none=True)
    table["input"]["exclude"] = []
    for keys, name in ((table["input"], "traits"), (table["input"].get("timeline", {}), "table")):
        if name in keys:
            keys[name] = last_part(keys[name])
    return table


def _model_files(
    folder: Folder, models: list[Evaluated], results: Record, recipe: Recipe, cut: Segmented
) -> dict[Location, str]:
    """Each with what `predict` needs to read and clean new recordings as this run did."""
    made = {"recipe": _applied_recipe(recipe), "channels": cut.channels, "sfreq": cut.sfreq}
    made["recipe"]["clean"] = results["recipe"]["clean"]
    if not recipe.segments.states_length:  # `predict` then goes by the model's `durations`
        made["recipe"]["segments"].pop("length", None)
    made |= {"simulated": results["simulated"], "cleaning": ALGORITHM}
    made |= {key: cut.source.attrs[key] for key in ("unshared", "lowest_sfreq")}
    files = {
        folder.model(record["name"]): {key: record[key] for key in ("name", "features", "target")}
        | stored
        | made
        for record, _, stored in models
        if stored
    }
    files[folder.held_out] = {"models": {each.record["name"]: each.held_out for each in models}}
    stamp = {key: results[key] for key in ("eegrec_format", "fingerprint")}
    return {path: json.dumps(content | stamp, allow_nan=False) for path, content in files.items()}


def _replace(
    folder: Folder,
    old: Record,
    results: Record,
    files: dict[Location, str],
    warn: Callable[[str], None],
) -> None:
    """Write the `files`. Erase what belonged to other results, or served to resume the stage."""
    written, kept = folder.written("models"), set(files)
    earlier = [*written.paths, *folder.model_files(old), folder.held_out, folder.results]
    for summary in folder.summaries():
        if results and summary.is_whole(results["fingerprint"]):
            kept.add(summary.table)
        else:
            summary.erase()
            earlier.append(summary.table)
    erased: dict[Location, bytes | None] = {path: None for path in earlier if path not in kept}
    written.update(erased | {path: text.encode() for path, text in files.items()}, warn, is_marked)
    for path in files_in(folder.unfinished):
        path.unlink()
    with suppress(OSError):
        folder.unfinished.rmdir()
