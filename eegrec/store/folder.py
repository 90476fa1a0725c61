"""A run's output folder: what lies where."""

from collections.abc import Iterable
from typing import Any

from eegrec.errors import InputError
from eegrec.store.files import Files
from eegrec.store.layout import FORMAT
from eegrec.store.places import Location, json_object, location, read_bytes, read_json
from eegrec.store.store import Store, kind_of
from eegrec.store.summaries import Summary
from eegrec.store.written import Written

REPORT_MARK = b'<meta name="generator" content="eegrec'
FIGURE_MARK = "eegrec"  # the Software of a PNG file


class Folder:
    def __init__(self, path: Any) -> None:
        self.path = location(path)
        self.recordings = Store(self.path / "recordings.zarr", "recordings")
        self.quality = Store(self.path / "quality.zarr", "quality")
        self.ica = Store(self.path / "ica.zarr", "ica")
        self.results = self.path / "results.json"
        self.held_out = self.path / "models" / "held-out.json"
        self.unfinished = self.path / "models" / ".unfinished"
        self.report = self.path / "report.html"
        self.figures = self.path / "figures"
        self.recipe = self.path / "recipe.toml"
        self.log = self.path / "run.log"

    def model(self, name: str) -> Location:
        return self.path / "models" / f"{name}.json"

    def finished_results(self) -> dict[str, Any]:
        """The content of results.json, for those who come after a run."""
        results = read_json(self.results)
        if "eegrec_format" not in results:
            raise InputError(
                f"{self.path}: it holds no results.json of eegrec; give the output folder of a run "
                "that went as far as the models"
            )
        if results["eegrec_format"] != FORMAT:
            raise InputError(f"{self.results}: a later eegrec wrote it; upgrade eegrec")
        return results

    def part_of(self, results: dict[str, Any], path: Location) -> dict[str, Any]:
        """The content of a file in models/, which must be of the same run as the `results`."""
        content = read_json(path)
        if content.get("fingerprint") != results["fingerprint"]:
            raise InputError(f"{path}: it is missing, damaged or of another run; repeat the run")
        return content

    def model_files(self, results: dict[str, Any]) -> list[Location]:
        """The paper's protocol stores no model."""
        return [self.model(r["name"]) for r in results.get("models", []) if not r["optimistic"]]

    def lost_models(self, results: dict[str, Any]) -> list[Location]:
        paths = [self.held_out, *self.model_files(results)]
        return [p for p in paths if read_json(p).get("fingerprint") != results["fingerprint"]]

    def features(self, name: str) -> Store:
        return Store(self.path / "features" / f"{name}.zarr", "features")

    def statistics(self, name: str) -> Summary:
        return Summary(self.path / "statistics" / f"{name}.zarr", "statistics")

    def feature_stores(self) -> list[Store]:
        """Also those of earlier recipes."""
        paths = files_in(self.path / "features", ".zarr")
        return [Store(path, "features") for path in paths if kind_of(path) == "features"]

    def summaries(self) -> list[Summary]:
        """The stores of statistics, also those of earlier recipes."""
        paths = files_in(self.path / "statistics", ".zarr")
        return [each for path in paths if (each := Summary(path, "statistics")).is_ours()]

    def written(self, stage: str) -> Written:
        """The plain files of the stage "models" or "report"."""
        return Written(self.path, stage)

    def has_written(self, path: Location) -> bool:
        """Whether eegrec wrote a file of this name, though it may have changed since."""
        return any(path in self.written(stage).paths for stage in ("models", "report"))

    def check(self, feature_sets: Iterable[str], models: Iterable[str]) -> None:
        """Refuse to start if the run would overwrite anything that eegrec did not write."""
        for store in (self.recordings, self.quality, self.ica, *map(self.features, feature_sets)):
            store.attrs()
        for path in (self.results, self.held_out, self.report, *map(self.model, models)):
            content = b"" if path.is_dir() else read_bytes(path)
            if content is not None and not is_marked(content) and not self.has_written(path):
                raise InputError(
                    f"{path}: this eegrec did not write this file and will not replace it; "
                    "move it away or choose another output folder"
                )


def is_marked(content: bytes) -> bool:
    """Whether a report or a JSON file says that this eegrec wrote it."""
    in_json = (json_object(content) or {}).get("eegrec_format") == FORMAT
    return in_json or REPORT_MARK in content[:1024]


def files_in(folder: Location, suffix: str = "") -> list[Location]:
    """In order; none if there is no such folder."""
    files = Files(folder)
    return [folder / name for name in files.names(files.root) if name.endswith(suffix)]
