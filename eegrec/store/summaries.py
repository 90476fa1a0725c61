"""A small store that one task writes whole, with the same as a table beside it."""

import json
import warnings
from itertools import count
from typing import Any

import xarray as xr

from eegrec.errors import InputError
from eegrec.store.fingerprints import digest
from eegrec.store.layout import FORMAT
from eegrec.store.places import Location, filesystem, read_json, write_whole

_MARK = "eegrec.json"  # not in the attributes, which xarray replaces as it adds a variable


class Summary:
    def __init__(self, path: Location, kind: str) -> None:
        self.path, self.kind, self.table = path, kind, path.with_suffix(".csv")

    def check(self) -> None:
        """Refuse to replace what eegrec did not write."""
        for path in () if self._mark() else (self.path, self.table):
            if path.exists() and (path.is_file() or any(path.glob("[!.]*"))):
                raise InputError(
                    f"{path}: eegrec did not write this and will not replace it; move it away or "
                    "choose another output folder"
                )

    def write(self, content: xr.Dataset, table: str, key: str) -> None:
        """`key` is a fingerprint of what the content came from."""
        self.check()
        files, root = filesystem(str(self.path))
        self._keep_additions(files, root)
        for name in (name for name in files.find(root) if not name.endswith(f"/{_MARK}")):
            files.rm_file(name)
        mark = {"variables": [*map(str, content.variables), *self._mark().get("variables", ())]}
        self._put_mark(mark)
        attrs = {"eegrec_format": FORMAT, "kind": self.kind, "fingerprint": key}
        texts = {k: c.astype(object) for k, c in content.coords.items() if c.dtype.kind in "UT"}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
            warnings.filterwarnings("ignore", "Object at .* is not recognized")
            content = content.assign_coords(texts).assign_attrs(attrs)
            content.to_zarr(str(self.path), mode="a", zarr_format=3, consolidated=True)
        write_whole(self.table, table)
        names = sorted(map(str, content.variables))
        self._put_mark({"variables": names, "fingerprint": key, "digest": self._digest(names)})

    def open(self, key: str) -> xr.Dataset:
        if not self.is_whole(key):
            raise InputError(
                f"{self.path}: it is missing, damaged or of another run; repeat the run"
            )
        return self._opened().load()

    def is_whole(self, key: str) -> bool:
        mark = self._mark()
        try:
            return mark["fingerprint"] == key and mark["digest"] == self._digest(mark["variables"])
        except Exception:  # a damaged chunk fails in whichever codec meets it first
            return False

    def _opened(self) -> xr.Dataset:
        return xr.open_zarr(str(self.path), chunks=None, zarr_format=3)

    def _digest(self, names: list[str]) -> str:
        stored = self._opened()
        return digest(stored[name].values for name in names)

    def _mark(self) -> dict[str, Any]:
        return read_json(self.path / _MARK)

    def _put_mark(self, mark: dict[str, Any]) -> None:
        write_whole(self.path / _MARK, json.dumps(mark))

    def _keep_additions(self, files: Any, root: str) -> None:
        """A store to which a user has added something is copied aside, whole."""
        own = {_MARK, "zarr.json", *self._mark().get("variables", ())}
        names = [name.removeprefix(f"{root}/") for name in files.find(root)]
        if all(name.split("/")[0] in own or name.endswith(".partial") for name in names):
            return
        places = (self.path.with_suffix(".added") / f"{k}.zarr" for k in count(1))
        aside = next(place for place in places if not place.exists())
        for name in names:
            write_whole(aside / name, files.cat_file(f"{root}/{name}"))
