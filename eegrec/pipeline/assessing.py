"""The stage that measures the recordings' quality, and decides on their repair."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from eegrec.cleaning.clean import Clean, Override
from eegrec.cleaning.converter import Repairs
from eegrec.cleaning.departures import departures
from eegrec.cleaning.ica import fitted_channels, ica_layout, obstacle, removal_of, write_ica
from eegrec.cleaning.quality.storing import quality_layout, stored_faults, write_quality
from eegrec.cleaning.repair import Removal, Repair, bad_channels, override_for, plan_repair
from eegrec.cleaning.repair_notes import on_faults, on_overrides, on_repairs
from eegrec.cleaning.takes import Key, Take, takes_of
from eegrec.cluster.workers import Workers
from eegrec.errors import InputError, about
from eegrec.messages import grouped_notes, listing
from eegrec.pipeline.recipe import Conversion
from eegrec.pipeline.stages import stale_units
from eegrec.recordings.cohort import Cohort, Surveys, plan_cohort
from eegrec.recordings.finding.sources import File, Found
from eegrec.recordings.names import chosen_channels
from eegrec.recordings.survey import Survey
from eegrec.store.layout import Layout, Unit
from eegrec.store.shelf import Gone
from eegrec.store.store import Store


class Stores(NamedTuple):
    recordings: Store
    quality: Store
    ica: Store


class _Judged(NamedTuple):
    take: Take
    override: Override
    bad: list[str]


def assess(
    stores: Stores,
    found: Found,
    surveys: Surveys,
    recipe: Conversion,
    workers: Workers,
    prune: bool = False,
) -> tuple[Surveys, Repairs]:
    """The surveys come back with the files that have proved unusable."""
    while True:
        cohort = plan_cohort(found, surveys, recipe.input, recipe.clean)
        channels = measured_channels(cohort, surveys, recipe.clean)
        takes = takes_of(cohort, surveys, channels)
        overrides = [override_for(take, recipe.clean, channels) for take in takes]
        gone = [] if prune else departures(stores.recordings, cohort)
        layout = quality_layout(cohort, takes, channels, recipe.input)
        stale = list(_stale(stores.quality, layout, takes, gone, workers))
        jobs = [(stores.quality, *each, channels, recipe.input) for each in stale]
        causes = workers.run("quality", write_quality, jobs)
        if not any(causes):
            break
        unusable = zip((take.source.file for take, _ in stale), causes, strict=True)
        surveys = {**surveys, **{file: cause for file, cause in unusable if cause}}
    stores.quality.set_complete(True)
    faults = stored_faults(stores.quality, takes)
    judged = [
        _Judged(take, override, bad_channels(take, own, override))
        for take, own, override in zip(takes, faults, overrides, strict=True)
    ]
    notes = on_overrides(takes, recipe.clean)
    if recipe.clean.bad_channels == "keep":
        notes += on_faults(takes, faults, overrides)
    repairs, left_out = _repairs(judged, cohort, channels, recipe.clean)
    left_out |= _unfit_for_ica(judged) if recipe.clean.ica else {}
    for note in notes + on_repairs(takes, repairs, channels, recipe.clean):
        workers.console.warn(note)
    if recipe.clean.ica:
        usable = [each for each in judged if each.take.source.file not in left_out]
        for key, removal in _removals(stores.ica, usable, cohort, channels, recipe, gone, workers):
            repairs[key] = repairs.get(key, Repair())._replace(removal=removal)
    return {**surveys, **left_out}, repairs


def measured_channels(cohort: Cohort, surveys: Surveys, clean: Clean) -> list[str]:
    """Those that are stored, and any others of the reference."""
    own = (each.contents.channels for each in surveys.values() if isinstance(each, Survey))
    present = list(dict.fromkeys([*cohort.channels, *(name for names in own for name in names)]))
    reference = chosen_channels(clean.reference_channels(present), present)
    return list(dict.fromkeys([*cohort.channels, *reference]))


def _stale(
    store: Store, layout: Layout, takes: list[Take], gone: Collection[Gone], workers: Workers
) -> Iterator[tuple[Take, list[Unit]]]:
    stale = {unit.place: unit for unit in stale_units(store.kind, store, layout, gone, workers)}
    for take in takes:
        if units := [stale[place] for place in take.places if place in stale]:
            yield take, units


def _repairs(
    judged: list[_Judged], cohort: Cohort, channels: list[str], clean: Clean
) -> tuple[dict[Key, Repair], dict[File, str]]:
    """And the files of which too little would be left."""
    repairs, left_out = dict[Key, Repair](), {}
    for take, override, bad in judged:
        bad = [name for name in bad if clean.bad_channels != "keep" or name in override.bad]
        try:
            repair = plan_repair(take, bad, channels, clean)
            kept = [name for name in take.channels if name not in bad]
            clean.check_channels([*kept, *repair.interpolated], cohort.channels)
        except InputError as error:
            left_out[take.source.file] = f"without its faulty channels ({listing(bad)}), {error}"
        else:
            repairs |= {take.key: repair} if any(repair) else {}
    return repairs, left_out


def _unfit_for_ica(judged: list[_Judged]) -> dict[File, str]:
    """Give the files that cannot be cleaned like the others, unless the user keeps them."""
    causes = {take.key: obstacle(take, fitted_channels(take, bad)) for take, _, bad in judged}
    if all(causes.values()):
        notes = grouped_notes((take.source.name, str(causes[take.key])) for take, _, _ in judged)
        raise InputError("\n".join(["clean.ica suits no recording; remove it:", *notes]))
    return {
        take.source.file: f"{cause}, so clean.ica cannot clean it like the others; to use it as it "
        "is, give it components = [] in clean.subjects"
        for take, override, _ in judged
        if (cause := causes[take.key]) and override.components != []
    }


def _removals(
    store: Store,
    judged: list[_Judged],
    cohort: Cohort,
    channels: list[str],
    recipe: Conversion,
    gone: Collection[Gone],
    workers: Workers,
) -> Iterator[tuple[Key, Removal]]:
    """Faulty channels are left out of the fit, even where they are kept."""
    positions = {take.key: fitted_channels(take, bad) for take, _, bad in judged}
    obstacles = {take.key: obstacle(take, positions[take.key]) for take, _, _ in judged}
    if not (takes := [take for take, _, _ in judged if not obstacles[take.key]]):
        return
    settings = channels, recipe.input, recipe.clean.notch
    layout = ica_layout(cohort, [(take, positions[take.key]) for take in takes], *settings)
    stale = _stale(store, layout, takes, gone, workers)
    jobs = [(store, take, units, positions[take.key], *settings) for take, units in stale]
    workers.run("ica", write_ica, jobs)
    store.set_complete(True)
    marks = store.marks()
    for take, override, _ in (each for each in judged if not obstacles[each.take.key]):
        with about(take.source.name):
            place = take.places[0]
            removal = removal_of(store, place, marks[place], channels, recipe.clean.ica, override)
        if removal:
            yield take.key, removal
