"""What waveform learning leaves in results.json and in models/."""

import numpy as np

from eegrec.analyses.analysis import Evaluated, Record
from eegrec.analyses.naming import CONDITION, PAPER, header
from eegrec.analyses.traits import Roll
from eegrec.analyses.waveforms.classifiers import chi_squared, scores
from eegrec.analyses.waveforms.counting import Counted
from eegrec.analyses.waveforms.fitting import WHOLE, Fits
from eegrec.analyses.waveforms.options import WAVEFORMS
from eegrec.analyses.waveforms.screening import Patient, Screened
from eegrec.features.family import OK


def evaluate(cohort: Screened, fits: list[Fits], counted: list[Counted]) -> list[Evaluated]:
    if not fits:
        return []
    options, patients = cohort.options, cohort.patients
    subjects, classes = (cohort.source[dim].values.tolist() for dim in ("subject", "condition"))
    places = np.concatenate([patient.rows.places for patient in patients])
    groups = np.array(
        [f"{k}/{name}" for k, each in enumerate(patients) for name in each.rows.groups]
    )
    # A person's subjects may be copies, so all their groups count as one in the intervals.
    persons = Roll.of_store(cohort.source, np.empty(0, bool)).persons
    linked = (np.bincount(persons) > 1)[persons][places[:, 0]]
    cases = np.where(linked, persons[places[:, 0]].astype(str), groups)
    y, true, found = places[:, 1], [classes[k] for k in places[:, 1]], []
    for name in options.classifiers:
        for validation in options.validations:
            odds, paper = [each.odds[validation, name] for each in counted], validation == PAPER
            record = {
                **header(WAVEFORMS, name, validation, CONDITION),
                "classes": classes,
                **scores(np.concatenate(odds), y, cases, classes),
                "by_subject": [
                    {
                        "subject": patient.name,
                        **scores(own, patient.rows.y, patient.rows.groups, classes),
                        "chosen": [
                            m[name].choice for (v, _), m in fit.models.items() if v == validation
                        ],
                    }
                    for patient, fit, own in zip(patients, fits, odds, strict=True)
                ],
            }
            rows = {
                "subject": [subjects[k] for k in places[:, 0]],
                "condition": true,
                "segment": np.concatenate([patient.segments for patient in patients]).tolist(),
                "fold": np.concatenate([fit.folds[validation] for fit in fits]).tolist(),
                "true": true,
                "predicted": [classes[int(each > 0)] for each in np.concatenate(odds)],
                "distance": np.concatenate(odds).tolist(),
            }
            model = None if paper else _stored(cohort, fits, name)
            found.append(Evaluated(record, rows, model))
    return found


def _channels(cohort: Screened, patient: Patient) -> list[str]:
    return cohort.source.channel.values[patient.rows.channels].tolist()


def _stored(cohort: Screened, fits: list[Fits], classifier: str) -> Record:
    whole = (fit.models[WHOLE][classifier] for fit in fits)
    return {
        "classes": cohort.source.condition.values.tolist(),
        "subjects": {
            patient.name: {
                "channels": _channels(cohort, patient),
                "choice": choice,
                **coder.to_json(),
                **rule._replace(weights=rule.weights.tolist())._asdict(),
            }
            for patient, (coder, rule, choice) in zip(cohort.patients, whole, strict=True)
        },
    }


def describe(cohort: Screened, fits: list[Fits], counted: list[Counted]) -> Record:
    return {
        "kept": (cohort.status == OK).sum(axis=(0, 2)).tolist(),
        "dropped": cohort.dropped,
        "subjects": [
            {
                "subject": patient.name,
                "channels": _channels(cohort, patient),
                **fit.models[WHOLE][cohort.options.classifiers[0]].choice,
                "bands": fit.areas,
                "search": fit.search,
                **_ranking(cohort, patient, own),
            }
            for patient, fit, own in zip(cohort.patients, fits, counted, strict=True)
        ],
    }


def _ranking(cohort: Screened, patient: Patient, counted: Counted) -> Record:
    classes, rows = cohort.source.condition.values.tolist(), patient.rows
    members = rows.y[:, None] == [0, 1]
    occurrences, windows = (
        counted.counts.T @ members,
        rows.places[:, 3] // cohort.sizes.window @ members,
    )
    merits, size, ranking = chi_squared(occurrences, windows), len(occurrences) // 2, []
    for index in np.argsort(-merits, kind="stable").tolist():
        favoured = int(np.argmax(occurrences[index] / windows))
        own = counted.examples[(counted.examples[:, [0, 3]] == [index, favoured]).all(axis=1)]
        ranking.append(
            {
                "codebook": classes[index // size],
                "waveform": index % size,
                "chi2": float(merits[index]),
                "commoner_in": classes[favoured],
                "occurrences": occurrences[index].astype(int).tolist(),
                "nearest": _example(own[0]) if len(own) else None,
                "farthest": _example(own[-1]) if len(own) else None,
            }
        )
    return {"windows": windows.tolist(), "ranking": ranking}


def _example(row: np.ndarray) -> Record:
    place = dict(zip(("subject", "condition", "start", "shift"), map(int, row[2:]), strict=True))
    return {"distance": float(row[1]), **place}
