"""The contrast, as the pipeline sees it."""

from typing import TYPE_CHECKING

import numpy as np

from eegrec.analyses.analysis import Analysis, Findings, Plan, Record, Work
from eegrec.analyses.arrays import Floats
from eegrec.analyses.contrast.regions import Contrast, is_picture
from eegrec.errors import InputError, about
from eegrec.store.folder import Folder
from eegrec.store.store import Store

if TYPE_CHECKING:
    from eegrec.figures.section import Section


class ContrastAnalysis(Analysis[Contrast]):
    key, table, blank = "contrast", Contrast, {"contrasts": []}

    def unwritten(self) -> list[str]:
        return list(self.options.regions)

    def check_features(self, plan: Plan) -> None:
        start = 0.0 if plan.segments.length else plan.cohort.origin
        pictures = {k: e for k, e in plan.extractors.items() if is_picture([*e.labels], e.settings)}
        for name, extractor in pictures.items():
            times, hertz = map(np.array, extractor.labels.values())
            with about(f"features.{name}"):
                self.options.check(times + start, hertz, extractor.rows or plan.cohort.channels)
        if self.options.model_dump(exclude_defaults=True) and not pictures:
            raise InputError(
                "contrast: it needs a feature set of the family spectrum or fourier, with no "
                "bands, sweep or output in dB; add one, or remove this table"
            )
        if self.options.regions and plan.segments.length:
            raise InputError(
                "contrast: its tests take each span for a trial; remove segments.length"
            )

    def compute(self, work: Work) -> Findings:
        records: list[Record] = []
        for name in self.features if self.options.regions else ():
            store = work.folder.features(name)
            opened = store.open()
            if is_picture(opened.features.dims[4:], opened.attrs["settings"]):
                jobs = [(store, self.options, k) for k in range(opened.sizes["subject"])]
                pairs = work.workers.run(f"contrast-{name}", _pairs, jobs)
                records += [
                    {"features": name, **test} for test in self.options.tests(opened, pairs)
                ]
        return Findings({"contrasts": self.options.corrected(records)})

    def closing_lines(self, results: Record) -> list[str]:
        if not (tests := results["contrasts"]):
            return []
        scope = " within each set" if self.options.alternatives else ""
        lines = [f"Regions that differ from the baseline, after Bonferroni's correction{scope}:"]
        for name in dict.fromkeys(test["features"] for test in tests):
            found = [test["significant"] for test in tests if test["features"] == name]
            lines.append(f"  {name}: {sum(found)} of {len(found)}")
        return lines

    def section(self, folder: Folder) -> "Section":
        from eegrec.analyses.contrast.section import section

        return section(folder)


def _pairs(store: Store, contrast: Contrast, subject: int) -> Floats:
    return contrast.pairs(store.open(), subject)
