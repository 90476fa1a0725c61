"""Whether each part of a run's output is complete, unfinished, stale or damaged."""

from collections.abc import Iterator
from functools import cached_property

from eegrec.messages import listing
from eegrec.pipeline.provenance import Provenance, changed_files
from eegrec.store.folder import Folder
from eegrec.store.places import location, read_bytes, read_json
from eegrec.store.store import Store, kind_of

COMPLETE = "complete"
_REMEDY = "repeat the command that made it"


class Health:
    """Judges what was made from one store of `recordings`, which need not exist."""

    def __init__(self, recordings: Store) -> None:
        self._recordings, path = recordings, location(recordings.path)
        self._converted = Provenance(path / recordings.main)
        self._run = Provenance(path.parent if path.name == "recordings.zarr" else path)

    def of_store(self, store: Store) -> str:
        attrs = store.attrs()
        if not attrs["complete"]:
            total = attrs.get("units", "?")
            return f"unfinished ({len(store.marks()):,} of {total} chunks): {_REMEDY}"
        if faults := store.faults():
            return _state("damaged", "; ".join(faults))
        if store.kind != "features":
            return _state("stale", self._changed("recordings"))
        if self._fingerprint not in (None, attrs["source"]):
            return _state("stale", "the recordings have changed")
        return _state("stale", self._changed("features"))

    def of_files(self, folder: Folder) -> Iterator[tuple[str, str]]:
        """Give the state of each thing beside the stores that is there, or that should be."""
        results, state = read_json(folder.results), ""
        if folder.results.exists() or folder.written("models").paths:
            yield str(folder.results), (state := self._of_results(folder))
        if folder.report.exists() or folder.written("report").paths:
            key, page = results.get("fingerprint", ""), read_bytes(folder.report) or b""
            if changed := folder.written("report").changed():
                state = _state("damaged", f"{listing(changed)} changed or went")
            elif not key or key.encode() not in page[:1024]:
                state = _state("stale", "the results changed")
            yield str(folder.report), state
        for path in self._run.stores:
            if not kind_of(path):
                yield str(path), _state("damaged", "it has gone")

    def _of_results(self, folder: Folder) -> str:
        results = read_json(folder.results)
        if "stores" not in results:
            return _state("damaged", "it has gone, or is not of this eegrec")
        if lost := folder.lost_models(results):
            return _state("damaged", f"{listing(path.name for path in lost)} in models")
        tested = (
            each["features"] for each in results.get("statistics", ()) if "obstacle" not in each
        )
        changed = folder.written("models").changed() + [
            f"statistics/{name}.zarr"
            for name in tested
            if not folder.statistics(name).is_whole(results["fingerprint"])
        ]
        if changed:
            return _state("damaged", f"{listing(changed)} changed or went")
        changed = [
            name or "recordings"
            for name, made_from in results["stores"].items()
            if (folder.features(name) if name else folder.recordings).attrs().get("fingerprint")
            != made_from
        ]
        return _state(
            "stale", f"{listing(changed)} changed" if changed else self._changed("models")
        )

    @cached_property
    def _fingerprint(self) -> str | None:
        is_there = kind_of(self._recordings.path) == "recordings"
        return self._recordings.attrs().get("fingerprint") if is_there else None

    @cached_property
    def _changed_input(self) -> str | None:
        return changed_files(self._recordings) or self._converted.change("recordings")

    def _changed(self, stage: str) -> str | None:
        return self._changed_input or self._run.change(stage)


def _state(fault: str, why: str | None) -> str:
    return f"{fault} ({why}): {_REMEDY}" if why else COMPLETE
