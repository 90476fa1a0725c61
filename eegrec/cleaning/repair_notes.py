"""What a user should act on, among the faults that were found and their repair."""

from collections.abc import Mapping, Sequence

from eegrec.cleaning.clean import Clean, Override
from eegrec.cleaning.repair import Repair
from eegrec.cleaning.takes import Key, Take
from eegrec.messages import SPOILS, counted, grouped_notes, listing
from eegrec.recordings.finding.excluding import names
from eegrec.settings import unknown

_MANY = 0.25  # of a recording's channels


def on_faults(
    takes: Sequence[Take], faults: Sequence[Mapping[str, str]], overrides: Sequence[Override]
) -> list[str]:
    """Of a recipe that keeps them. Flat channels have their own note, and harm no others."""
    named = []
    for take, own, override in zip(takes, faults, overrides, strict=True):
        decided = *override.bad, *override.good
        if left := [f"{k} {why}" for k, why in own.items() if k not in decided and why != "flat"]:
            named.append(f"{take.source.name} ({listing(left, 3)})")
    note = (
        f"faulty channels were kept in {len(named):,} of {counted(len(takes), 'recording')}: "
        f'{listing(named, 3)}. To repair them, set clean.bad_channels to "interpolate" or "drop"'
    )
    return [note] * bool(named)


def on_overrides(takes: Sequence[Take], options: Clean) -> list[str]:
    known = list(dict.fromkeys(name for t in takes for name in (t.source.subject, t.source.name)))
    return [
        f"clean.subjects: nothing was changed for the {unknown(entry, known, 'subject or file')}"
        for entry in options.subjects
        if not any(names(entry, take.source) for take in takes)
    ]


def on_repairs(
    takes: Sequence[Take], repairs: Mapping[Key, Repair], channels: Sequence[str], options: Clean
) -> list[str]:
    remarks = []
    for take in takes if options.bad_channels == "interpolate" else ():
        repair = repairs.get(take.key, Repair())
        if any(
            k in repair.dropped or k not in (*take.channels, *repair.interpolated) for k in channels
        ):
            why = (
                "intracranial contacts are not interpolated"
                if take.intracranial
                else "interpolating needs positions, from the file or from 10-05 names (see "
                "input.channel_names), and four good channels that have one"
            )
            remarks.append((take.source.name, f"faulty or missing channels are NaN, since {why}"))
        if len(repair.interpolated) > _MANY * len(channels):
            note = (
                f"over a quarter of the channels were interpolated, which {SPOILS}; choose fewer "
                "in clean.channels, or leave such files out"
            )
            remarks.append((take.source.name, note))
    return grouped_notes(remarks)
