"""The statistics, as the pipeline sees them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from eegrec.analyses.analysis import Analysis, Findings, Plan, Record, Work
from eegrec.analyses.statistics import findings
from eegrec.analyses.statistics.comparison import (
    Tested,
    chosen_conditions,
    corrected,
    sample_of,
    tests_of,
)
from eegrec.analyses.statistics.design import design_of
from eegrec.analyses.statistics.neighbours import check_neighbours
from eegrec.analyses.statistics.options import CORRECTIONS, STATISTICS, Statistics
from eegrec.analyses.traits import Roll
from eegrec.errors import InputError, about
from eegrec.features.family import Family
from eegrec.messages import in_words
from eegrec.recordings.names import chosen_channels
from eegrec.store.folder import Folder
from eegrec.store.tables import as_csv

if TYPE_CHECKING:
    from eegrec.figures.section import Section


class StatisticsAnalysis(Analysis[Statistics]):
    key, table, blank = STATISTICS, Statistics, {STATISTICS: []}
    optional = True

    def __init__(self, options: Statistics, features: Mapping[str, Family]) -> None:
        super().__init__(options.spelt_as(features, STATISTICS), features)
        self.tested = self.options.features or []
        if not features or any("+" in name for name in self.tested):
            raise InputError(
                "statistics.features: list some sets of [features], and join none with +"
            )

    def check_folder(self, folder: Folder) -> None:
        for name in self.tested:
            summary = folder.statistics(name)
            if not summary.is_ours() and not folder.has_written(summary.table):
                summary.check_vacant()

    def is_whole(self, folder: Folder, results: Record) -> bool:
        own = (folder.statistics(r["features"]) for r in results[STATISTICS] if "obstacle" not in r)
        return all(each.is_whole(results["fingerprint"]) and each.table.exists() for each in own)

    def check_features(self, plan: Plan) -> None:
        self.options.check(plan, STATISTICS)

    def check_cohort(self, plan: Plan) -> list[str]:
        options, roll = self.options, Roll.of_cohort(plan.cohort)
        with about("statistics.conditions"):
            conditions = chosen_conditions(options, roll.conditions)
        has = roll.has[:, [roll.conditions.index(name) for name in conditions]]
        design_of(roll._replace(conditions=conditions, has=has), options, "statistics.")
        notes = []
        for name in self.tested if options.correction == "cluster" else ():
            extractor = plan.extractors[name]
            channels = extractor.rows or plan.cohort.channels
            channels = chosen_channels(options.channels or channels, channels)
            notes += check_neighbours(
                channels, [*extractor.labels], f"statistics.correction, for {name}"
            )
        return list(dict.fromkeys(notes))

    def compute(self, work: Work) -> Findings:
        alone = len(self.tested) == 1
        jobs = [(str(work.folder.path), name, self.options, alone) for name in self.tested]
        outcomes = dict(zip(self.tested, work.workers.run(STATISTICS, _test, jobs), strict=True))
        sets = {name: each for name, each in outcomes.items() if not isinstance(each, str)}
        records: dict[str, Record] = {
            name: {"obstacle": each} for name, each in outcomes.items() if isinstance(each, str)
        }
        every = [tested for tested, _ in sets.values()]
        datasets, tables = corrected(every, self.options.correction) if sets else [], {}
        for (name, (tested, description)), found in zip(sets.items(), datasets, strict=True):
            rows = findings.ranked(found, tested.original, description)
            stored = found.assign_attrs(simulated=work.cut.source.attrs["simulated"])
            work.workers.lease.check()
            (summary := work.folder.statistics(name)).write(stored, work.key)
            tables[summary.table] = as_csv(findings.as_table(rows, stored.attrs))
            records[name] = findings.record(found, description, rows)
        results = [{"features": name} | records[name] for name in self.tested]
        return Findings({STATISTICS: results}, tables=tables)

    def closing_lines(self, results: Record) -> list[str]:
        records = [each for each in results[STATISTICS] if "obstacle" not in each]
        if not records:
            return []
        first, simulated = records[0], " (simulated data)" * results["simulated"]
        adjusted = f", adjusted for {in_words(first['covariates'])}" if first["covariates"] else ""
        method = CORRECTIONS[first["correction"]]
        if len(records) > 1:
            method += f" over {len(records)} feature sets"
        lines = [f"Tests of {first['contrast']}{adjusted}, corrected by {method}{simulated}:"]
        for each in records:
            best = each["strongest"][0]
            effect, low, high = (
                f"{x:.2f}" if x is not None else "∞" for x in (best["effect"], *best["interval"])
            )
            lines += [
                f"  {each['features']}: {each['n_significant']:,} of {each['n_tests']:,} features "
                f"are significant, n = {each['n_subjects']:,}",
                f"    clearest: {best['label']}, {each['effect']} = {effect} ({low} to {high}), "
                f"corrected p = {best['p_corrected']:.2g}",
            ]
        return lines

    def warnings(self, results: Record) -> list[str]:
        return findings.notes_of(results[STATISTICS])

    def section(self, folder: Folder) -> "Section":
        from eegrec.analyses.statistics.section import section

        return section(folder)


def _test(
    out: str, name: str, options: Statistics, alone: bool
) -> tuple[Tested, findings.Description] | str:
    """Test one feature set, or say why it cannot be tested.

    What only the values show to be impossible must not cost the run its other results.
    """
    try:
        sample = sample_of(Folder(out).features(name).open(), name, options, "statistics.")
        return tests_of(sample, options, alone), findings.Description.of(sample)
    except InputError as error:
        return str(error)
