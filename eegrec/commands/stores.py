"""What `eegrec inspect` says of a store, or of a run's output."""

from pathlib import Path

from eegrec.cleaning.converter import signal_notes
from eegrec.commands.health import COMPLETE, Health
from eegrec.commands.overview import fields, some
from eegrec.commands.quality import stored_quality
from eegrec.features.recorded import segment_counts
from eegrec.features.writing import status_counts
from eegrec.messages import listing
from eegrec.store.folder import Folder, files_in
from eegrec.store.places import location
from eegrec.store.ragged import pick, recording_places, span_counts
from eegrec.store.store import Store, kind_of


def describe_stores(path: Path, quality: bool) -> tuple[list[str], bool] | None:
    """The lines, and whether anything is wrong. None if no store is there."""
    stores = [path, *(path / f"{kind}.zarr" for kind in ("quality", "ica", "recordings"))]
    stores += files_in(path / "features", ".zarr")
    if not (found := [Store(store, kind) for store in stores if (kind := kind_of(store))]):
        return None
    first = found[0]
    run = location(first.path).parents[first.kind == "features"]
    health = Health(first if first.kind == "recordings" else Folder(run).recordings)
    states = [health.of_store(store) for store in found]
    pairs = zip(found, states, strict=True)
    lines = [line for pair in pairs for line in [*_describe_store(*pair), ""]]
    if quality:
        lines += [*stored_quality(found, path), ""]
    others = {} if kind_of(path) else dict(health.of_files(Folder(path)))
    lines += [f"{name}: {state}" for name, state in others.items()]
    return lines if others else lines[:-1], {*states, *others.values()} != {COMPLETE}


def _describe_store(store: Store, state: str) -> list[str]:
    attrs = store.attrs()
    lines = [f"{store.path}: {store.kind}{' (simulated)' * attrs.get('simulated', False)}, {state}"]
    if state.startswith(("unfinished", "damaged")):
        return lines
    data = store.open()
    if "recording" in data.dims:
        sources = set(pick(data.source, recording_places(data)).tolist())
        return lines + fields(
            recordings=f"{len(sources):,}", channel=some(data.channel.values.tolist())
        )
    dims = [str(dim) for dim in data[store.main].dims]
    labelled = {
        dim: some(data[dim].values.tolist()) for dim in dims if dim not in ("time", "segment")
    }
    lines += fields(
        **labelled,
        traits=listing(set(data.subject.coords) - {"subject"}),
        rate=f"{attrs['sfreq']:g} Hz",
    )
    if store.kind == "features":
        counts = listing(f"{status} ×{count:,}" for status, count in status_counts(store).items())
        return lines + fields(segments=f"{segment_counts(data.features).sum():,}", status=counts)
    lines += fields(spans=f"{span_counts(data).sum():,}")
    lines += [f"  left out {name}: {cause}" for name, cause in attrs["left_out"].items()]
    return lines + [f"  note: {note}" for note in attrs["notes"] + signal_notes(store)]
