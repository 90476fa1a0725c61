"""The stages that fill stores: recordings, then features. Each skips what is up to date."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from functools import partial

from eegrec.cleaning.clean import Clean
from eegrec.cleaning.converter import (
    NO_REPAIRS,
    Converter,
    Repairs,
    overlapping,
    recordings_layout,
    signal_notes,
    stretch_of,
)
from eegrec.cleaning.departures import departure_note, departures, unexpected
from eegrec.cleaning.takes import key_of
from eegrec.cluster.console import Console
from eegrec.cluster.workers import Workers
from eegrec.features.doubts import ADVICE
from eegrec.features.family import MISSING, OK, REJECTED, Family
from eegrec.features.losses import lost_recordings, on_losses
from eegrec.features.screening import screen
from eegrec.features.segmented import Segmented
from eegrec.features.writing import Writer, features_layout, status_counts
from eegrec.messages import counted, grouped_notes
from eegrec.pipeline.provenance import stamp_inputs
from eegrec.recordings.cohort import Cohort, Surveys, plan_cohort
from eegrec.recordings.finding.sources import File, Found, Input
from eegrec.recordings.remembering import Memory
from eegrec.recordings.survey import Survey, survey
from eegrec.store.carrying import lasting_block
from eegrec.store.layout import UNITS_A_TASK, Layout, Unit
from eegrec.store.preparing import prepare
from eegrec.store.shelf import Gone
from eegrec.store.store import Store
from eegrec.store.trusting import doubtful

_FEW_FILES, _FEW_VALUES = 200, 10**8  # that are read sooner than a cluster starts
_MEANS = {MISSING: ", as a file lacks the channel, or it was bad or dropped as faulty"}


def survey_cohort(
    found: Found, options: Input, workers: Workers, out: object = None, hashed: bool = True
) -> Surveys:
    """What is found for an `out` is remembered."""
    files = list(dict.fromkeys(source.file for source in found.sources))
    memory = Memory(out, options)
    familiar = memory.recall(files) if workers.trust_times or len(files) <= _FEW_FILES else {}
    known = dict[File, Survey | str](familiar if workers.trust_times else {})
    crash = "reading it crashes the reader or exhausts the memory; export it again, or in parts"
    jobs = [(file, options, hashed, familiar.get(file)) for file in files if file not in known]
    # A file that has been read before will not crash this process.
    values = sum(len(c.channels) * c.sfreq * c.duration for c, _ in familiar.values())
    light = len(familiar) == len(files) and values <= _FEW_VALUES and not workers.trust_times
    results: list[Survey | str] = workers.run("survey", survey, jobs, if_fatal=crash, light=light)
    known |= {job[0]: result for job, result in zip(jobs, results, strict=True)}
    if out and hashed:
        memory.keep(known)
    return {file: known[file] for file in files}


def announce(cohort: Cohort, notes: list[str], console: Console) -> None:
    sizes = {
        "subject": len(cohort.subjects),
        "condition": len(cohort.conditions),
        "span": sum(map(len, cohort.spans.values())),
        "channel": len(cohort.channels),
    }
    summary = ", ".join(counted(size, noun) for noun, size in sizes.items())
    console.say(
        f"{'Simulated cohort' if cohort.simulated else 'Cohort'}: {summary}, {cohort.sfreq:g} Hz"
    )
    for note in cohort.notes + notes:
        console.warn(note)


def list_left_out(
    cohort: Cohort, gone: list[Gone], console: Console, lost: dict[str, str] | None = None
) -> dict[str, str]:
    """Name the files that could not be used, were `lost` or have gone; give each with its cause."""
    for note in grouped_notes((lost := lost or {}).items()):
        console.warn(f"left out {note}")
    for name, cause in cohort.left_out.items():
        console.warn(f"left out {name}: {cause}")
    if missed := unexpected(gone, cohort):
        console.warn(departure_note(missed, cohort))
    return {each.source: "it is no longer in the input" for each in missed} | cohort.left_out | lost


def make_recordings(
    store: Store,
    found: Found,
    surveys: Surveys,
    options: Input,
    clean: Clean,
    workers: Workers,
    prune: bool = False,
    repairs: Repairs = NO_REPAIRS,
) -> tuple[Cohort, list[Gone]]:
    """Fill the store. A file that fails only when its samples are read is planned out."""
    while True:
        cohort = plan_cohort(found, surveys, options, clean)
        layout = recordings_layout(cohort, options, clean, repairs)
        if (block := lasting_block(store, layout)) != layout.block:
            layout = recordings_layout(cohort, options, clean, repairs, block)
        gone = [] if prune else departures(store, cohort)
        stale = stale_units("recordings", store, layout, gone, workers)
        # One for each task, since it keeps a file open and tasks may share a process.
        converter = partial(
            Converter, cohort.channels, cohort.unshared, options, clean, layout.block
        )
        faults = _convert(store, cohort, stale, layout.block, converter, repairs, workers)
        if not faults:
            break
        surveys = {**surveys, **faults}
    stamp_inputs(store, surveys)
    store.set_complete(True)
    for note in signal_notes(store):
        workers.console.warn(note)
    return cohort, gone


def _convert(
    store: Store,
    cohort: Cohort,
    stale: list[Unit],
    block: int,
    converter: Callable[[], Converter],
    repairs: Repairs,
    workers: Workers,
) -> dict[File, str]:
    parts = defaultdict(list)
    for unit in stale:
        parts[unit.place[:2], unit.place[2] // UNITS_A_TASK].append(unit)
    reach = UNITS_A_TASK * block
    spans = {
        (cell, k): list(overlapping(cohort.spans[cell], k * reach, reach)) for cell, k in parts
    }
    # A long stretch, which several tasks may share, is searched for flat channels just once.
    stretches = {stretch_of(span): span for own in spans.values() for span in own}
    long = {key: span for key, span in stretches.items() if span.piece.cleaned.length > reach}
    found = workers.run("scan", Converter.live, [(converter(), span) for span in long.values()])
    live = dict(zip(long, found, strict=True))
    jobs = [
        (
            converter(),
            store,
            units,
            spans[key],
            {k: live[k] for k in map(stretch_of, spans[key]) if k in live},
            {k: repairs[k] for k in map(key_of, spans[key]) if k in repairs},
        )
        for key, units in parts.items()
    ]
    return {k: v for each in workers.run("convert", Converter.write, jobs) for k, v in each.items()}


def screen_segments(cut: Segmented, workers: Workers) -> dict[str, str]:
    """Apply the rules of rejection. Gives the files that lose everything, with the cause."""
    verdicts = screen(cut, workers)
    for note in on_losses(verdicts, cut):
        workers.console.warn(note)
    return lost_recordings(verdicts)


def make_features(
    name: str,
    store: Store,
    cut: Segmented,
    family: Family,
    workers: Workers,
    gone: Collection[Gone] = (),
) -> None:
    (layout, parts), writer = features_layout(cut, family), Writer(store, cut, family)
    if (block := lasting_block(store, layout)) != layout.block:
        layout, parts = features_layout(cut, family, block)
    stale = stale_units(f"features/{name}", store, layout, gone, workers)
    jobs = [
        (
            writer,
            unit,
            parts[unit.place],
            cut.subjects[unit.place[0]],
            cut.conditions[unit.place[1]],
        )
        for unit in stale
    ]
    label = "-".join(dict.fromkeys([family.family, name]))
    workers.run(label, Writer.write, jobs, nested=family.spreads(cut.sfreq, cut.longest))
    store.set_complete(True)


def warn_of_statuses(stores: Mapping[str, Store], cut: Segmented, console: Console) -> None:
    """Each cause once, with the feature sets that have it equally often."""
    sets: dict[tuple[str, int], list[str]] = defaultdict(list)
    for name, store in stores.items():
        for found in status_counts(store).items():
            sets[found].append(f"features/{name}")
    for (status, count), names in sets.items():
        where = f"in {counted(count, 'channel segment')}"
        if status in ADVICE:
            console.warn(f"{', '.join(names)}: {where}, {ADVICE[status]}")
        elif status != OK and (status != REJECTED or cut.rules.limits):  # "auto" always finds some
            console.warn(f"{', '.join(names)}: NaN {where}: {status}{_MEANS.get(status, '')}")


def stale_units(
    name: str, store: Store, layout: Layout, gone: Collection[Gone], workers: Workers
) -> list[Unit]:
    """Prepare the store, check the units that claim to be complete, and say what is left to do."""
    workers.lease.check()
    carry = partial(workers.run, "carry")
    stale = prepare(
        store, layout, gone, lambda note: workers.console.warn(f"{name}: {note}"), carry
    )
    marked = [unit for unit in layout.units if unit not in stale]
    marked = doubtful(store, layout, marked) if workers.trust_times and marked else marked
    jobs = [(store, marked[k : k + UNITS_A_TASK]) for k in range(0, len(marked), UNITS_A_TASK)]
    each = math.prod(layout.chunks(store.main)) / layout.block
    light = len(marked) <= 4 * _FEW_FILES and each * sum(u.size for u in marked) <= _FEW_VALUES
    for damaged in workers.run("verify", Store.damaged, jobs, show=len(jobs) > 20, light=light):
        stale |= dict.fromkeys(damaged, "damaged")
    if stale:
        store.set_complete(False)
        reasons = "; ".join(dict.fromkeys(stale.values()))
        total = counted(len(layout.units), "chunk")
        workers.console.say(f"{name}: computing {len(stale):,} of {total} ({reasons})")
    else:
        workers.console.say(f"{name}: up to date")
    return sorted(stale)
