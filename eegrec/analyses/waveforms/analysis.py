"""Waveform learning, as the pipeline sees it."""

from typing import TYPE_CHECKING

from eegrec.analyses.analysis import Analysis, Findings, Plan, Record, Scored, Work
from eegrec.analyses.naming import model_name
from eegrec.analyses.waveforms.counting import count_patients
from eegrec.analyses.waveforms.findings import describe, evaluate
from eegrec.analyses.waveforms.fitting import fit_patient
from eegrec.analyses.waveforms.options import WAVEFORMS, Waveforms
from eegrec.analyses.waveforms.prediction import waveform_scores
from eegrec.analyses.waveforms.screening import resolve, screen_cohort
from eegrec.errors import InputError, about
from eegrec.messages import listing
from eegrec.store.folder import Folder

if TYPE_CHECKING:
    from eegrec.figures.section import Section


class WaveformAnalysis(Analysis[Waveforms]):
    key, table, blank = WAVEFORMS, Waveforms, {"waveforms": None}
    standalone = optional = True
    unestimated = "Waveform learning is left out, and takes nearly all of this recipe's time."

    def model_names(self) -> list[str]:
        return [model_name(WAVEFORMS, kind) for kind in self.options.classifiers]

    def check_cohort(self, plan: Plan) -> list[str]:
        cohort = plan.cohort
        with about(WAVEFORMS):
            if len(cohort.conditions) != 2:
                remedy = (
                    "shorten input.timeline.clearance"
                    if cohort.from_timeline
                    else "name two in input.conditions"
                )
                found = listing(cohort.conditions)
                raise InputError(f"it tells two conditions apart, and there are: {found}; {remedy}")
            return resolve(self.options, cohort.sfreq, len(cohort.channels), plan.longest).notes

    def compute(self, work: Work) -> Findings:
        cohort = screen_cohort(work.cut, self.options, work.workers)
        fits = [fit_patient(each, cohort, work.key, work.workers) for each in cohort.patients]
        counted = count_patients(work, cohort, fits)
        details = {"waveforms": describe(cohort, fits, counted)}
        return Findings(details, evaluate(cohort, fits, counted), cohort.obstacles)

    def closing_lines(self, results: Record) -> list[str]:
        lines = []
        for record in (each for each in results["models"] if each["features"] == WAVEFORMS):
            precision = "undefined" if record["precision"] is None else f"{record['precision']:.2f}"
            lines.append(
                f"  {record['name']}: MCC {record['mcc']:.2f}, precision {precision}, recall "
                f"{record['recall']:.2f}; balanced accuracy {record['balanced_accuracy']:.2f}, "
                "chance 0.50" + (" (folds ignore groups)" if record["optimistic"] else "")
            )
        simulated = " (simulated data)" * results["simulated"]
        return [f"By segment, held out{simulated}:", *lines] if lines else []

    def section(self, folder: Folder) -> "Section":
        from eegrec.analyses.waveforms.section import section

        return section(folder)

    def score(self, stored: Record, work: Work) -> Scored:
        return waveform_scores(work.cut, stored, work.workers)
