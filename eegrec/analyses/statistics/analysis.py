"""The statistics, as the pipeline sees them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from eegrec.analyses.analysis import Analysis, Findings, Plan, Record, Work
from eegrec.analyses.statistics import findings
from eegrec.analyses.statistics.comparison import chosen_conditions, compare_sample, sample_of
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
                "statistics.features: each set of [features] is tested alone; list some"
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
        jobs = [(str(work.folder.path), name, self.options, work.key) for name in self.tested]
        found = work.workers.run(STATISTICS, _compare, jobs)
        tables = {work.folder.statistics(r["features"]).table: csv for r, csv in found if csv}
        return Findings({STATISTICS: [record for record, _ in found]}, tables=tables)

    def closing_lines(self, results: Record) -> list[str]:
        records = [each for each in results[STATISTICS] if "obstacle" not in each]
        if not records:
            return []
        first, simulated = records[0], " (simulated data)" * results["simulated"]
        adjusted = f", adjusted for {in_words(first['covariates'])}" if first["covariates"] else ""
        method = CORRECTIONS[first["correction"]]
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


def _compare(out: str, name: str, options: Statistics, key: str) -> tuple[Record, str]:
    """Test one feature set and store that. Gives its record in the results, and its table as CSV.

    What only the values show to be impossible must not cost the run its other results.
    """
    folder = Folder(out)
    store = folder.features(name).open()
    try:
        sample = sample_of(store, name, options, "statistics.")
        found = compare_sample(sample, options)
    except InputError as error:
        return {"features": name, "obstacle": str(error)}, ""
    rows = findings.ranked(found, sample)
    stored = found.assign_attrs(simulated=store.attrs["simulated"])
    folder.statistics(name).write(stored, key)
    table = as_csv(findings.as_table(rows, stored.attrs))
    return {"features": name} | findings.record(found, sample, rows), table
