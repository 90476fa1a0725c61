"""The proposed recipe, with its comments."""

from pathlib import Path

import jinja2

from eegrec.analyses.naming import CONDITION
from eegrec.analyses.statistics.design import design_of
from eegrec.analyses.statistics.options import Statistics
from eegrec.analyses.traits import Roll
from eegrec.commands.overview import STAND_IN_RATE
from eegrec.commands.proposal import toml
from eegrec.commands.proposal.design import Design
from eegrec.commands.proposal.input_facts import Explored, event_codes, traits_table
from eegrec.errors import InputError
from eegrec.messages import NO_UNIT, listing
from eegrec.privacy import Censor
from eegrec.recordings.finding.design import Design as Naming
from eegrec.recordings.montages import shared_by
from eegrec.recordings.remarks import on_who_is_who, owners_of


def recipe_text(path: Path, explored: Explored, target: str) -> str:
    options, contents, cohort = explored.options, explored.contents, explored.cohort
    rates = {e.contents.sfreq for e in explored.looks.values() if e.contents and e.rate_known}
    sfreqs = {f: look.contents.sfreq for f, look in explored.looks.items() if look.contents}
    spans = [[span.length / cohort.sfreq for span in own] for own in cohort.spans.values()]
    unbroken = [
        [span.piece.cleaned.length / sfreqs[span.source.file] for span in own]
        for own in cohort.spans.values()
    ]
    shared, apart = shared_by(explored.montages, cohort.channels)
    alike, even = len(rates) + explored.rate_missing == 1, shared == cohort.channels and not apart
    design = Design.fitted(contents, spans, unbroken, alike, even)
    if options.from_events or options.timeline:  # what is large may be what is sought, as a seizure
        design = design._replace(reject=False, most=None if options.timeline else design.most)
    censor = Censor(owners_of(explored.found), [path])
    return _template().render(
        title=path.absolute().stem if path.is_file() else path.absolute().name,
        input=options.model_dump(exclude_defaults=True),
        cohort=censor(Naming(explored.found).lines()),
        doubts=censor(to_check(explored)),
        from_events=options.from_events,
        traits=traits_table(path, explored),
        has_events=any(each.events for each in contents),
        events=event_codes(contents),
        label_columns=explored.label_columns,
        rates=[f"{rate:g} Hz" for rate in sorted(rates)],
        stand_in=STAND_IN_RATE if explored.rate_missing else None,
        unit_missing=any(NO_UNIT in note for each in contents for note in each.notes),
        unnamed=not options.channel_names and cohort.channels[:2] == ["ch1", "ch2"],
        design=design,
        target=None if target == CONDITION else target,
        grouping=next(iter(explored.groupings()), "group"),
        untestable=_untestable(explored, target),
    )


def to_check(explored: Explored) -> list[str]:
    """What may be wrong about who is who."""
    found = explored.found
    opened = [(s, each) for s in found.sources if (each := explored.looks[s.file].contents)]
    return explored.doubts + found.notes + on_who_is_who(opened)


def _untestable(explored: Explored, target: str) -> bool:
    try:
        design_of(Roll.of_cohort(explored.cohort), Statistics(by=[target]))
    except InputError:
        return True
    return False


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("eegrec.commands.proposal", "."),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "toml": toml.value,
        "listing": lambda items: toml.comment(listing(items)),
        "comment": toml.comment,
    }
    return environment.get_template("recipe.toml.jinja")
