"""The design that a reading of the file names implies: how plausible it is, and how to show it."""

import re
from collections import Counter, defaultdict

from eegrec.messages import counted, listing
from eegrec.privacy import quoted, shared_values
from eegrec.recordings.finding.roles import GROUP, STATE
from eegrec.recordings.finding.sources import NO_CONDITION, Found

_MOST_CONDITIONS = 8
_COUNTED_NAME = re.compile(r"([^\W\d_]{2,})[0-4]")  # as anna1
_CHECK = "check the pattern"


class Design:
    def __init__(self, found: Found) -> None:
        self.traits, self.files = found.traits, Counter(s.subject for s in found.sources)
        self.members: dict[str, set[str]] = defaultdict(set)  # of each condition
        for source in found.sources:
            self.members[source.condition].add(source.subject)

    def faults(self) -> list[str]:
        """What no study would be like."""
        subjects, conditions, faults = len(self.files), len(self.members), []
        if conditions > _MOST_CONDITIONS or (conditions > max(subjects, 4) and subjects > 1):
            faults.append(
                f"{counted(conditions, 'condition')} for {counted(subjects, 'subject')} is "
                f"implausible, and they may be people or runs; {_CHECK}"
            )
        if subjects > 1 and conditions > 2 and max(map(len, self.members.values())) == 1:
            faults.append(f"no two subjects share a condition; {_CHECK}")
        names = [name.rpartition("/")[2] for name in self.files if not re.search(r"\d", name)]
        states = [name for name in names if STATE.search(name) or GROUP.fullmatch(name)]
        if 1 < subjects < 2 * len(states):
            faults.append(
                f"{listing(states)} seem to be conditions or groups, not people; {_CHECK}"
            )
        heads = Counter(
            match[1] for name in self.files if (match := _COUNTED_NAME.fullmatch(name.casefold()))
        )
        plain = not any(STATE.search(head) or GROUP.fullmatch(head) for head in heads)
        if plain and len(heads) > 2 and heads.total() == subjects > 1.5 * len(heads):
            faults.append(f"{listing(self.files, 4)} seem to be visits of fewer people; {_CHECK}")
        return faults

    def lines(self) -> list[str]:
        fewest, most = min(self.files.values()), max(self.files.values())
        each = counted(most, "recording") if fewest == most else f"{fewest} to {most} recordings"
        lines = [f"Subjects ({len(self.files)}): {listing(self.files)}; each has {each}"]
        if list(self.members) != [NO_CONDITION]:
            sizes = (f"{k} ({counted(len(own), 'subject')})" for k, own in self.members.items())
            lines.append(f"Conditions ({len(self.members)}): {listing(sizes)}")
        for name, values in self.traits.items():
            if len(counts := Counter(values.values())) <= _MOST_CONDITIONS:
                shown = listing(f"{value} ({count})" for value, count in counts.items())
                is_shared = counts.keys() - {""} <= shared_values(values.values())
                lines.append(f"Trait {name}: {shown if is_shared else quoted(shown)}")
        return lines
