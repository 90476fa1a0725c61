"""What a recipe asks of the subjects' traits, and whether these subjects can answer it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from eegrec.analyses.arrays import Floats, Integers, Labels, Mask
from eegrec.analyses.folds import obstacle
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.table import Table, feature_table
from eegrec.analyses.naming import CONDITION
from eegrec.analyses.traits import (
    Covariate,
    Roll,
    check_covariates,
    class_names,
    is_number,
    known,
    on_codes,
    trait_name,
    traits_of,
)
from eegrec.errors import InputError
from eegrec.messages import counted, listing
from eegrec.recordings.cohort import Cohort
from eegrec.text import number

_MOST_CODES = 5  # values of a number that pass for classes
_FEWEST = 5  # subjects, for a regression


class Question(NamedTuple):
    """The traits are named as the stores have them."""

    target: str
    covariates: list[str]
    hold_out: str
    regresses: bool

    @classmethod
    def of(cls, options: Models, traits: Iterable[str]) -> Self:
        names = list(traits)
        covariates = (trait_name(each, names, "models.covariates") for each in options.covariates)
        return cls(
            trait_name(options.target, names, "models.target", or_condition=True),
            list(dict.fromkeys(covariates)),
            trait_name(options.hold_out, names, "models.hold_out") if options.hold_out else "",
            options.regresses,
        )

    @property
    def needed(self) -> list[str]:
        """The traits that a subject must have."""
        names = dict.fromkeys([self.target, *self.covariates, self.hold_out])
        return [name for name in names if name not in ("", CONDITION)]

    def of_cohort(self, cohort: Cohort) -> Table:
        """A row for each span, without values."""
        spans = [(*cell, span.piece.group) for cell, own in cohort.spans.items() for span in own]
        subjects, conditions, groups = map(np.array, zip(*spans, strict=True))
        at, values = (subjects, conditions, 0 * subjects), np.empty((len(spans), 0))
        return self.framed(Table.of(Roll.of_cohort(cohort), self.target, at, groups, values, []))

    def framed(self, table: Table) -> Table:
        """Of the subjects who have all that is needed, and with the traits in their roles."""
        for name in self.needed:
            table = table.take(known(table.traits[name]))
        if self.hold_out and table.links is not None:
            table = table.take(_at_one_site(table.links, table.traits[self.hold_out]))
        covariates = [Covariate.of(name, table.traits[name]) for name in self.covariates]
        table = table._replace(covariates=covariates, hold_out=self.hold_out)
        if not self.regresses:
            return table
        self._check_number(table)
        classes, y = halves(self.target, table.traits[self.target], table.subjects)
        return table._replace(classes=classes, y=y, number=self.target)

    def _check_number(self, table: Table) -> None:
        if self.target == CONDITION:
            raise InputError("models.target: a regression predicts a trait, such as age; name one")
        if not is_number(table.traits[self.target]):
            texts = [name for name in table.classes if number(name, ".") is None] or table.classes
            raise InputError(
                f"models.target: {self.target} is text ({listing(map(repr, texts), 4)}), and a "
                "regression needs numbers; correct those cells, or change models.task"
            )

    def notes(self, roll: Roll, absentees: bool = True) -> Iterator[str]:
        for name in self.needed if absentees else ():
            if (unknown := ~known(roll.traits[name])).any():
                yield f"models leave out the subjects with no {name}: {roll.named(unknown)}"
        if self.hold_out and roll.links is not None:
            sites = roll.traits[self.hold_out]
            if not _at_one_site(roll.persons[known(sites)], sites[known(sites)]).all():
                yield f"a person with subjects in more than one {self.hold_out} is used in just one"
        yield from on_codes({name: roll.traits[name] for name in self.covariates})
        if self.target == CONDITION or self.regresses:
            return
        values = roll.traits[self.target]
        classes = set(class_names(values.tolist())) - {""}
        if doubtful := sorted(name for name in classes if name.lower() in ("na", "nan")):
            name = f"the {self.target} {listing(doubtful)}"
            yield f"{name} is a class; if it means unknown, write n/a"
        if is_number(values) and len(classes) > _MOST_CODES:
            yield (
                f"each of the {len(classes)} values of {self.target} is taken for a class; to "
                'predict the number, set models.task = "regression"'
            )

    def obstacle(self, table: Table) -> str | None:
        """Why there are too few subjects or classes for any model, if there are."""
        if why := self._too_few(table):
            subjects, persons = len(set(table.subjects)), len(set(table.persons))
            if persons < subjects:
                return f"{why}; the {subjects:,} subjects are {counted(persons, 'person')}"
        return why

    def _too_few(self, table: Table) -> str | None:
        if self.regresses:
            count, values = len(set(table.persons)), len(set(table.traits[self.target]))
            return (
                None
                if count >= _FEWEST and values > 1
                else (
                    f"a regression takes {_FEWEST} subjects who differ in {self.target}, and there "
                    f"are {count} with {counted(values, 'value')}"
                )
            )
        noun = self.target if self.target == CONDITION else f"{self.target} value"
        classes = [table.classes[k] for k in table.y]
        if table.within and not obstacle(table.units.tolist(), classes):
            return None
        why = obstacle(table.persons.tolist(), classes, noun)
        if why and table.within and len(table.classes) > 1:
            return f"{why}. Within one person, it takes two runs or files of each"
        if why and self.target != CONDITION and is_number(table.traits[self.target]):
            return why + '. To predict the number, set models.task = "regression"' * (
                len(table.classes) > 2
            )
        return why

    def check(self, table: Table) -> None:
        """Refuse covariates and sites that leave nothing to learn, or nothing to test."""
        if self.covariates and self.target != CONDITION:
            first = np.unique(table.subjects, return_index=True)[1]
            values = table.traits[self.target][first]
            tested = Covariate(self.target, [] if self.regresses else table.classes).columns(values)
        else:
            first = np.unique(np.c_[table.subjects, table.conditions], axis=0, return_index=True)[1]
            tested = np.eye(len(table.classes))[table.y[first]]
        traits = {name: table.traits[name][first] for name in self.covariates}
        check_covariates(traits, tested, self.target, "models.covariates")
        if (sites := table.sites) is not None:
            self._check_sites(table, sites)

    def _check_sites(self, table: Table, sites: Labels) -> None:
        key, name, names = "models.hold_out", self.hold_out, np.unique(sites).tolist()
        if name in self.covariates:
            raise InputError(
                f"{key}: the effect of a {name} that is left out cannot be fitted; remove {name} "
                "from models.covariates"
            )
        if len(names) < 2:
            raise InputError(f"{key}: every subject's {name} is {names[0]}; remove this key")
        for site in names:
            own = sites == site
            found = table.traits[self.target][own] if self.regresses else table.y[own]
            if len(set(found.tolist())) < 2:
                only = f"{found[0]:g}" if self.regresses else table.classes[found[0]]
                raise InputError(
                    f"{key}: the {name} {site} has only the {self.target} {only}, so nothing can "
                    "be told apart there; exclude its subjects, or join it with another"
                )
            if not self.regresses and (alone := set(found) - set(table.y[~own])):
                raise InputError(
                    f"{key}: only the {name} {site} has the {self.target} "
                    f"{table.classes[min(alone)]}, so no model could learn it elsewhere; exclude "
                    "that class, or remove this key"
                )


def _at_one_site(persons: Labels, sites: Labels) -> Mask:
    """Choose one site's rows of each person, so that no one is both trained on and held out.

    Those who were at several sites are dealt out to them in turn.
    """
    visited = defaultdict(set)
    for person, site in zip(persons.tolist(), sites.tolist(), strict=True):
        visited[person].add(site)
    travellers = [person for person, own in visited.items() if len(own) > 1]
    kept = {
        person: sorted(visited[person])[turn % len(visited[person])]
        for turn, person in enumerate(travellers)
    }
    pairs = zip(persons.tolist(), sites.tolist(), strict=True)
    return np.array([kept.get(person, site) == site for person, site in pairs], bool)


def halves(target: str, values: Floats, subjects: Labels) -> tuple[list[str], Integers]:
    """Two classes, by which figures and checks can show a number."""
    each = values[np.unique(subjects, return_index=True)[1]]
    lower = each[each < each.max(initial=-np.inf)]
    middle = min(np.quantile(each, 0.5, method="lower"), lower.max()) if len(lower) else 0
    return [f"{target} ≤ {middle:.4g}", f"{target} > {middle:.4g}"], (values > middle).astype(int)


def asked(stores: Mapping[str, xr.Dataset], options: Models) -> tuple[Question, Table]:
    question = Question.of(options, traits_of(next(iter(stores.values()))))
    table = feature_table(stores, options.measures, question.target, options.channels)
    return question, question.framed(table)
