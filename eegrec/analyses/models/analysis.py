"""The models, as the pipeline sees them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from eegrec.analyses.analysis import Analysis, Findings, Plan, Record, Scored, Work
from eegrec.analyses.models.cost import rehearse, seconds_of
from eegrec.analyses.models.fitted_model import Model
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.question import Question
from eegrec.analyses.models.showing.closing import closing_lines
from eegrec.analyses.models.table import feature_table
from eegrec.analyses.models.tasks import Source, electrode_curves, evaluate, find_obstacles
from eegrec.analyses.naming import model_name
from eegrec.analyses.traits import Roll
from eegrec.errors import InputError
from eegrec.features.family import Family
from eegrec.store.folder import Folder

if TYPE_CHECKING:
    from eegrec.figures.section import Section


class ModelAnalysis(Analysis[Models]):
    key, table, blank = "models", Models, {"electrodes": []}
    compiles = True

    def __init__(self, options: Models, features: Mapping[str, Family]) -> None:
        super().__init__(options.spelt_as(features), features)
        self.modelled = self.options.features or []  # each one set, or several joined by +

    def model_names(self) -> list[str]:
        return [model_name(each, kind) for each in self.modelled for kind in self.options.kinds]

    def unwritten(self) -> list[str]:
        return [each.digest for each in self.options.estimators.values()]

    def plugins(self) -> dict[str, str]:
        return {name: each.origin for name, each in self.options.estimators.items()}

    def plugin_files(self) -> list[str]:
        return [path for each in self.options.estimators.values() for path in each.files]

    def check_features(self, plan: Plan) -> None:
        self.options.check(plan, self.key)

    def check_cohort(self, plan: Plan) -> list[str]:
        if not self.modelled:
            return []
        roll, folds = Roll.of_cohort(plan.cohort), self.options.folds
        question = Question.of(self.options, roll.traits)
        table, notes = question.of_cohort(plan.cohort), [*self.options.notes, *question.notes(roll)]
        if why := question.obstacle(table):
            return [*notes, f"no model will be fitted: {why}"]
        question.check(table)
        count = len(set(roll.persons.tolist()))
        if 1 < count < folds and not question.hold_out:
            case = "person" if count < len(roll.subjects) else "subject"
            notes.append(
                f"models.folds: {count} {case}s cannot fill {folds} folds, so one {case} is left "
                "out at a time"
            )
        return notes

    def rehearse(self) -> None:
        if self.modelled:
            rehearse(self.options)

    def seconds(self, plan: Plan) -> list[float]:
        return [each for name in self.modelled for each in seconds_of(self.options, plan, name)]

    def compute(self, work: Work) -> Findings:
        options, workers = self.options, work.workers
        shared = str(work.folder.path), work.key, options.model_dump_json()
        sources = [Source(*shared, tuple(options.estimators.values()), f) for f in self.modelled]
        obstacles = find_obstacles(sources, workers)
        sources = [source for source in sources if source.features not in obstacles]
        models = evaluate(sources, options, workers)
        by_channel = [source for source in sources if self._by_channel(source.features)]
        wanted = options.electrodes and not options.regresses
        curves = electrode_curves(by_channel, workers) if wanted else []
        return Findings({"electrodes": curves}, models, obstacles)

    def _by_channel(self, joined: str) -> bool:
        return not any(self.features[name].across_channels for name in joined.split("+"))

    def closing_lines(self, results: Record) -> list[str]:
        names = self.model_names()
        records = [record for record in results["models"] if record["name"] in names]
        return closing_lines(records, results) if records else []

    def section(self, folder: Folder) -> "Section":
        from eegrec.analyses.models.showing.section import section

        return section(folder)

    def inputs(self, stored: Record) -> list[str]:
        return stored["features"].split("+")

    def score(self, stored: Record, work: Work) -> Scored:
        stores = {name: work.folder.features(name).open() for name in self.inputs(stored)}
        table = feature_table(stores, self.options.measures, channels=self.options.channels)
        model = Model.from_json(stored, self.options.estimators)
        if table.columns != model.columns:
            raise InputError(
                f"it gives other features than {stored['name']} was fitted to; give recordings of "
                "the same length"
            )
        own = stored.get("estimator")
        if own and own["digest"] != self.options.estimators[own["name"]].digest:
            work.workers.console.warn(
                f"{own['name']} is not the estimator that was validated; repeat the run"
            )
        labels = table.subjects.tolist(), table.conditions.tolist(), table.segments.tolist()
        scores = model.scores(table.values, table.traits)
        calibrated = {name: each.probabilities for name, each in model.calibrations.items()}
        return Scored(model.classes, list(zip(*labels, strict=True)), scores, calibrated)
