"""What an analysis provides, and what the pipeline hands it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from eegrec.analyses.arrays import Floats
from eegrec.cluster.workers import Workers
from eegrec.features.family import Extractor, Family
from eegrec.features.segmented import Segmented
from eegrec.features.segments import Segments
from eegrec.recordings.cohort import Cohort
from eegrec.settings import Settings
from eegrec.store.folder import Folder
from eegrec.store.places import Location

if TYPE_CHECKING:
    from eegrec.figures.section import Section

Record = dict[str, Any]
Options = TypeVar("Options", bound=Settings)


class Plan(NamedTuple):
    """What is known before any work."""

    cohort: Cohort
    segments: Segments
    longest: int  # samples in a segment
    extractors: dict[str, Extractor]  # by feature set


class Work(NamedTuple):
    """What an analysis computes from: the folder's stores are complete."""

    folder: Folder
    cut: Segmented
    workers: Workers
    key: str = ""  # a fingerprint of all that the results depend on


class Evaluated(NamedTuple):
    """One model."""

    record: Record  # its entry under `models` in results.json
    held_out: Record  # its predictions, as columns
    stored: Record | None  # what `Analysis.score` needs of it, unless it is only validated


class Findings(NamedTuple):
    results: Record  # the keys of `Analysis.blank`, filled in
    models: Sequence[Evaluated] = ()
    obstacles: Mapping[str, str] = {}  # why something got no model, by its name
    tables: Mapping[Location, str] = {}  # CSV files, which are written with the results


class Scored(NamedTuple):
    """What a stored model makes of new segments."""

    classes: list[str]  # none in a regression, whose one score is the prediction
    segments: list[tuple[str, str, int]]  # subject, condition and place along `segment`
    scores: Floats  # (segment, class)
    calibrations: Mapping[str, Callable[[Floats], Floats]] = {}
    """Probabilities from the scores of a `segment`, or from their means over a `recording`."""


class Analysis(ABC, Generic[Options]):
    """One question that a recipe asks of the stores. Only the abstract methods are required."""

    key: ClassVar[str]
    """The name of its table in a recipe."""
    table: ClassVar[type[Settings]]
    blank: ClassVar[Record]
    """Its keys in results.json, as they stand if the recipe does not ask for it."""
    standalone: ClassVar[bool] = False
    """Whether it reads the signals, and needs no feature set. It then writes a feature store under
    its key, and judges missing channels itself."""
    optional: ClassVar[bool] = False
    """Whether it runs only if the recipe has its table."""
    compiles: ClassVar[bool] = False
    """Whether its kernels take long to compile, so that it should `rehearse`."""
    unestimated: ClassVar[str] = ""
    """What a dry run should say of its time."""

    def __init__(self, options: Options, features: Mapping[str, Family]) -> None:
        """Raises `InputError` if the options do not fit the recipe's feature sets."""
        self.options, self.features = options, features

    def model_names(self) -> list[str]:
        """Of the models that it may store."""
        return []

    def unwritten(self) -> list[str]:
        """What decides its results, though its table's values do not show it: an order, or code."""
        return []

    def plugins(self) -> dict[str, str]:
        """What it takes from plug-ins, each with its origin."""
        return {}

    def plugin_files(self) -> list[str]:
        """The paths of that code."""
        return []

    def check_folder(self, folder: Folder) -> None:
        """Refuse to start if it would overwrite anything of the user's."""
        return

    def is_whole(self, folder: Folder, results: Record) -> bool:
        """Whether what it wrote beside these results and the models is still there."""
        return not self.standalone or folder.features(self.key).is_whole()

    def check_features(self, plan: Plan) -> None:
        """Refuse options that the feature sets will not suit, before those are computed."""
        return

    def check_cohort(self, plan: Plan) -> list[str]:
        """Refuse options that the cohort makes impossible; give notes on those that it adapts."""
        return []

    def rehearse(self) -> None:
        """Work on a little noise, for the sake of compiling."""
        return

    def seconds(self, plan: Plan) -> list[float]:
        """For a dry run: what each of its tasks will take on this core, if it can tell."""
        return []

    @abstractmethod
    def compute(self, work: Work) -> Findings: ...

    @abstractmethod
    def closing_lines(self, results: Record) -> list[str]:
        """Its part of results.json in a few lines, for the end of a run."""

    def warnings(self, results: Record) -> list[str]:
        """What the user should act on, and only the work could show."""
        return []

    @abstractmethod
    def section(self, folder: Folder) -> "Section":
        """Its part of the report. Import the figures here, since Matplotlib loads slowly."""

    def inputs(self, stored: Record) -> list[str]:
        """The feature sets that a stored model is applied to."""
        return []

    def score(self, stored: Record, work: Work) -> Scored:
        """Apply a stored model to new recordings, whose `inputs` have been computed."""
        raise NotImplementedError(f"[{self.key}] stores no model")
