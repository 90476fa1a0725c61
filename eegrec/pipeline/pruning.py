"""`--prune`: leave nothing in an output folder of the recordings that the input no longer holds."""

import re
from collections.abc import Callable

from eegrec.messages import listing
from eegrec.pipeline.reporting import erase_report
from eegrec.pipeline.results import erase_results
from eegrec.recordings.cohort import Cohort
from eegrec.store.folder import Folder, files_in
from eegrec.store.places import read_bytes, read_json, write_whole
from eegrec.store.pruning import prune_store
from eegrec.store.shelf import Gone, Shelf
from eegrec.store.store import Store


def prune_output(
    folder: Folder, cohort: Cohort, gone: list[Gone], uses_ica: bool, warn: Callable[[str], None]
) -> None:
    """Prune what this run has not renewed: the sets of earlier recipes, and its later stages."""
    recordings, erased = folder.recordings.attrs()["fingerprint"], bool(gone)
    for store in (folder.ica, *folder.feature_stores()):
        attrs = store.attrs()
        if uses_ica if store.kind == "ica" else attrs.get("source") == recordings:
            Shelf(store).clear()
        elif attrs:
            erased |= prune_store(store, cohort.subjects, gone, warn)
    if not erased:
        return
    if read_json(folder.results).get("stores", {}).get("") != recordings:
        erase_results(folder, warn)
    key = read_json(folder.results).get("fingerprint")
    if not key or key.encode() not in (read_bytes(folder.report) or b"")[:1024]:
        erase_report(folder, warn)
    _prune_log(folder, {e.source for e in gone} | {e.subject for e in gone} - {*cohort.subjects})
    if others := _left_to_the_user(folder, cohort):
        warn(
            f"what you added or edited may still hold pruned subjects; check {listing(others, 30)}"
        )


def _prune_log(folder: Folder, names: set[str]) -> None:
    if names and (log := read_bytes(folder.log)):
        naming = re.compile(rf" .*(?<!\w)({'|'.join(map(re.escape, names))})(?!\w)")
        lines = log.decode(errors="replace").splitlines(keepends=True)
        # A line begins with its date and time, which are no names.
        write_whole(folder.log, "".join(x for x in lines if not naming.search(x.split(" ", 1)[-1])))


def _left_to_the_user(folder: Folder, cohort: Cohort) -> list[str]:
    """The folders of edited files, and of added variables that have other subjects' labels."""
    asides = [*files_in(folder.path, ".added"), *files_in(folder.path / "features", ".added")]
    stores = (Store(path, "features") for aside in asides for path in files_in(aside, ".zarr"))
    holding = [each.path for each in stores if set(each.labels("subject")) - set(cohort.subjects)]
    return holding + [str(path) for path in files_in(folder.path / "edited")]
