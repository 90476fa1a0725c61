"""A small store that one task writes whole, and that has the same as a table beside it."""

import json
import warnings
from itertools import count
from typing import Any

import xarray as xr

from eegrec.errors import InputError
from eegrec.store.files import DAMAGED, Files
from eegrec.store.fingerprints import digest
from eegrec.store.layout import FORMAT
from eegrec.store.places import Location, read_bytes, read_json, write_whole

_MARK = "eegrec.json"  # not in the attributes, which xarray replaces as it adds a variable


class Summary:
    def __init__(self, path: Location, kind: str) -> None:
        self.path, self.kind, self.table = path, kind, path.with_suffix(".csv")
        self._files = Files(path)

    def is_ours(self) -> bool:
        return read_bytes(self.path / _MARK) is not None

    def check_vacant(self) -> None:
        """Refuse to start if the store or its table exists. It is for one that is not ours."""
        for path in (self.path, self.table):
            names = Files(path).names(Files(path).root)
            if read_bytes(path) is not None or any(not name.startswith(".") for name in names):
                raise InputError(
                    f"{path}: eegrec did not write this and will not replace it; move it away or "
                    "choose another output folder"
                )

    def erase(self) -> None:
        """Erase the store. If the user has added to it, it is first copied aside."""
        self._empty()
        self._files.remove([f"{self._files.root}/{_MARK}"])
        self._files.remove_empty_folders(self._files.root)

    def write(self, content: xr.Dataset, key: str) -> None:
        """`key` is a fingerprint of what the content came from."""
        self._empty()
        mark = {"variables": [*map(str, content.variables), *self._mark().get("variables", ())]}
        self._put_mark(mark)
        attrs = {"eegrec_format": FORMAT, "kind": self.kind, "fingerprint": key}
        texts = {k: c.astype(object) for k, c in content.coords.items() if c.dtype.kind in "UT"}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
            warnings.filterwarnings("ignore", "Object at .* is not recognized")
            content = content.assign_coords(texts).assign_attrs(attrs)
            content.to_zarr(str(self.path), mode="a", zarr_format=3, consolidated=True)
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
        except DAMAGED:
            return False

    def _opened(self) -> xr.Dataset:
        return xr.open_zarr(str(self.path), chunks=None, zarr_format=3, consolidated=True)

    def _digest(self, names: list[str]) -> str:
        """xarray goes by the group's copy of each array's metadata, and other readers do not."""
        stored = self._opened()
        described = (name for name in names if read_json(self.path / name / "zarr.json"))
        return digest(stored[name].values for name in described)

    def _mark(self) -> dict[str, Any]:
        return read_json(self.path / _MARK)

    def _put_mark(self, mark: dict[str, Any]) -> None:
        write_whole(self.path / _MARK, json.dumps(mark))

    def _empty(self) -> None:
        """Erase all but the mark. A store to which a user has added is first copied aside."""
        root, own = self._files.root, {_MARK, "zarr.json", *self._mark().get("variables", ())}
        names = [name.removeprefix(f"{root}/") for name in self._files.find(root)]
        if not all(name.split("/")[0] in own or name.endswith(".partial") for name in names):
            places = (Files(self.path.with_suffix(".added") / f"{k}.zarr") for k in count(1))
            aside = next(place for place in places if not place.names(place.root))
            for name in names:
                aside.put_whole(
                    f"{aside.root}/{name}", self._files.files.cat_file(f"{root}/{name}")
                )
        self._files.remove(f"{root}/{name}" for name in names if name != _MARK)
