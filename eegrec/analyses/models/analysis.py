"""The models, as the pipeline sees them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from eegrec.analyses.analysis import Analysis, Findings, Plan, Record, Scored, Work
from eegrec.analyses.folds import obstacle
from eegrec.analyses.models.fitted_model import Model
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.table import class_names, class_noun, feature_table, target_name
from eegrec.analyses.models.tasks import Source, electrode_curves, evaluate, find_obstacles
from eegrec.analyses.naming import CONDITION, PAPER, model_name
from eegrec.errors import InputError, about
from eegrec.features.family import Family
from eegrec.messages import aligned, listing
from eegrec.recordings.names import chosen_channels
from eegrec.recordings.traits import trait_coordinates
from eegrec.settings import choose
from eegrec.store.folder import Folder

if TYPE_CHECKING:
    from eegrec.figures.section import Section

_HEADINGS = "", "balanced", "95 % interval", "chance", "p", "plain", "AUC", ""


class ModelAnalysis(Analysis[Models]):
    key, table, blank = "models", Models, {"electrodes": []}

    def __init__(self, options: Models, features: Mapping[str, Family]) -> None:
        super().__init__(options.spelt_as(features), features)
        self.modelled = self.options.features or []  # each one set, or several joined by +

    def model_names(self) -> list[str]:
        return [model_name(f, kind) for f in self.modelled for kind in self.options.classifiers]

    def check_features(self, plan: Plan) -> None:
        used = {name for joined in self.modelled for name in joined.split("+")}
        for name, extractor in plan.extractors.items():
            with about(f"features.{name}"):
                known = extractor.labels.get("measure", ())
                for measure in self.options.measures.get(name, ()) if name in used else ():
                    choose(measure, known, "measure in models.measures")
                channels = extractor.rows or plan.cohort.channels
                chosen_channels(self.options.channels or (), channels, "models.channels")

    def check_cohort(self, plan: Plan) -> list[str]:
        if not self.modelled:
            return []
        cohort, folds = plan.cohort, self.options.folds
        traits, notes = trait_coordinates(cohort.traits, cohort.subjects), []
        target = target_name(self.options.target, list(traits))
        if target == CONDITION:
            rows = [(cohort.subjects[s], cohort.conditions[c]) for s, c in cohort.spans]
        else:
            rows = list(zip(cohort.subjects, class_names(traits[target][1].tolist()), strict=True))
        if unknown := [subject for subject, value in rows if not value]:
            notes.append(f"models leave out the subjects with no {target}: {listing(unknown)}")
        if doubtful := {value for _, value in rows if value.lower() in ("na", "nan")}:
            notes.append(
                f"the {target} {listing(doubtful)} is a class; if it means unknown, write n/a"
            )
        known = [row for row in rows if row[1]]
        if why := obstacle([s for s, _ in known], [v for _, v in known], class_noun(target)):
            notes.append(f"no model will be fitted: {why}")
        elif len(cohort.subjects) < folds:
            notes.append(
                f"models.folds: {len(cohort.subjects)} subjects cannot fill {folds} folds, so one "
                "subject is left out at a time"
            )
        return notes

    def compute(self, work: Work) -> Findings:
        options, workers = self.options.model_dump_json(), work.workers
        sources = [Source(str(work.folder.path), work.key, options, f) for f in self.modelled]
        obstacles = find_obstacles(sources, workers)
        sources = [source for source in sources if source.features not in obstacles]
        models = evaluate(sources, self.options, workers)
        by_channel = [source for source in sources if self._by_channel(source.features)]
        curves = electrode_curves(by_channel, workers) if self.options.electrodes else []
        return Findings({"electrodes": curves}, models, obstacles)

    def _by_channel(self, joined: str) -> bool:
        return not any(self.features[name].across_channels for name in joined.split("+"))

    def closing_lines(self, results: Record) -> list[str]:
        records = {record["name"]: record for record in results["models"]}
        names = [name for name in self.model_names() if name in records]
        if not names:
            return []
        first, found = records[names[0]], results["flow"]["subjects"]["found"]
        who = f"{first['n_subjects']:,}" + f" of {found:,}" * (first["n_subjects"] < found)
        rows: list[tuple[str, ...]] = [_HEADINGS]
        for record in (records[name] for name in names):
            paper = records.get(model_name(record["features"], record["model"], PAPER))
            rows.append(_row(record["name"], record, paper))
        if (control := results["control"]) and first is results["models"][0]:
            rows.append(_row("control (confounds)", control | {"classes": first["classes"]}))
        simulated = " (simulated data)" * results["simulated"]
        heading = f"Accuracy on unseen subjects{simulated}, n = {who}:"
        return [heading, *(f"  {line}" for line in aligned(rows))]

    def section(self, folder: Folder) -> "Section":
        from eegrec.analyses.models.section import section

        return section(folder)

    def inputs(self, stored: Record) -> list[str]:
        return stored["features"].split("+")

    def score(self, stored: Record, work: Work) -> Scored:
        stores = {name: work.folder.features(name).open() for name in self.inputs(stored)}
        table = feature_table(stores, self.options.measures, channels=self.options.channels)
        model = Model.from_json(stored)
        if table.columns != model.columns:
            raise InputError(
                f"it gives other features than {stored['name']} was fitted to; give recordings of "
                "the same length"
            )
        labels = table.subjects.tolist(), table.conditions.tolist(), table.segments.tolist()
        return Scored(model.classes, list(zip(*labels, strict=True)), model.scores(table.values))


def _row(name: str, record: Record, paper: Record | None = None) -> tuple[str, ...]:
    def percent(share: float) -> str:
        return f"{100 * share:.1f} %"

    return (
        name,
        percent(record["balanced_accuracy"]),
        "{:.0f} to {:.0f}".format(*(100 * each for each in record["balanced_interval"])),
        f"{100 / len(record['classes']):.0f} %",
        f"{record['p_value']:.2g}" if record.get("p_value") else "-",
        percent(record["accuracy"]),
        f"{record['auc']:.2f}",
        f"paper's protocol (optimistic): {percent(paper['balanced_accuracy'])}" if paper else "",
    )
