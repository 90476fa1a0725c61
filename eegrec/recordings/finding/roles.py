"""Which column of words may be the subject, the condition, the run, the channel or a trait."""

import re
from collections.abc import Iterator

from eegrec.recordings.finding.words import STAMP, Grid
from eegrec.recordings.names import is_classic, is_position, standard_name

TRAIT = "group"
PERSON = re.compile(
    r"(?i)(s|sub|subj|subject|suj\w*?|p|pat|patient|paciente|paziente|participant|proband|id|vp)"
    r"[-_ ]?\d+"
)
GROUP = re.compile(
    r"(?i)(healthy|normal|control|ctrl?|hc|h|patient|case|sick|ad|mci|ftd|adhd|asd|mdd|pd|tbi)s?|"
    r"(alzh|parkins|schiz|depress|epilep|autis|dement|healthy|control|group|site|centre|center).*"
)
STATE = re.compile(
    r"(?i)(?<![a-z])(eyes|open|closed|e[oc]|rest\w*|task|baseline|sleep|wake|pre|post|on|off|"
    r"(pre|inter|post)?ictal|ict)(?![a-z])"
)
_RUN = re.compile(
    r"(?i)(run|ses|sess|session|trial|clip|block|sz|seizure|part|day|visit|night|week|segment|seg)"
    r"[-_ ]?\d+"
)
_CODE, _NUMBER = re.compile(r"[a-z]{2,4}\d{2,3}"), re.compile(r"\d+")
_AGAIN = re.compile(r"(?i)[st]\d{3}|s\d+")  # beside a subject: a session, or a file of one

Roles = dict[int, str]  # by column


class Columns:
    def __init__(self, grid: Grid) -> None:
        self.grid, self.words = grid, [tuple(map(str.lower, each)) for each in grid.columns]
        self.counts = [len(set(each)) for each in self.words]

    def all_are(self, column: int, kind: re.Pattern[str]) -> bool:
        return all(map(kind.fullmatch, set(self.words[column])))

    def pairs(self, first: int, second: int) -> int:
        return len(set(zip(self.words[first], self.words[second], strict=True)))

    def is_state(self, column: int) -> bool:
        return self.counts[column] <= 8 and any(map(STATE.search, set(self.words[column])))

    def is_group(self, column: int) -> bool:
        return self.counts[column] <= 8 and any(map(GROUP.fullmatch, set(self.words[column])))

    def is_channel(self, column: int) -> bool:
        """P1 and P2 are positions too, so it takes the 10-20 system's, or one on the midline."""
        words = set(self.words[column])
        midline = any(standard_name(word).endswith("z") and is_position(word) for word in words)
        share = sum(map(is_position, words)) / len(words)
        classic = sum(map(is_classic, words)) / len(words)
        scalp = classic > 0.6 and len({standard_name(word)[0] for word in words}) > 1
        numbered = all(re.fullmatch(r"(ch|chan|channel|electrode)\d+", word) for word in words)
        return len(words) > 1 and (scalp or numbered or (midline and share > 0.6))

    def free(self) -> list[int]:
        """Of words that always go together, as a folder and a prefix may, the last counts."""
        counts, rows = self.counts, len(self.words[0]) if self.words else 0
        return [
            k
            for k in range(len(counts))
            if counts[k] > 1
            and not any(
                counts[k] == counts[j] == self.pairs(k, j) < rows for j in range(k + 1, len(counts))
            )
        ]


def candidates(grid: Grid, from_events: bool) -> Iterator[Roles]:
    """From the likeliest by the words alone on."""
    columns, fixed = Columns(grid), Roles()
    free = columns.free()
    for role, found in (
        ("channel", [k for k in free if columns.is_channel(k)]),
        ("run", [k for k in range(len(columns.words)) if columns.all_are(k, _RUN)]),
    ):
        if found:
            fixed[max(reversed(found), key=lambda k: columns.counts[k])] = role
            free = [k for k in free if k not in found]
    dates = [k for k in free if columns.all_are(k, STAMP)]
    free = [k for k in free if k not in dates]
    for subject in _subjects(columns, free, fixed):
        rest = [k for k in free if k != subject]
        roles = fixed | ({} if subject is None else {subject: "subject"})
        yield _completed(columns, roles, rest, dates, from_events)
        for trait in (k for k in rest if subject is not None and k < subject):
            others = [k for k in rest if k != trait]
            yield _completed(columns, roles | {trait: TRAIT}, others, dates, from_events)


def _subjects(columns: Columns, free: list[int], fixed: Roles) -> list[int | None]:
    """Subjects have codes such as chb01, and come first; failing that, they are the most."""
    counts, places = columns.counts, range(len(columns.words))
    hinted = [k for k in places if k not in fixed and columns.all_are(k, PERSON)]
    hinted = [k for k in hinted if not _counts_sessions(columns, k, free)]
    hinted.sort(key=lambda k: (-counts[k], -k))
    if not hinted and free and all(columns.all_are(k, _NUMBER) for k in free):  # as in chb01_03
        hinted = [k for k in range(free[0]) if counts[k] == 1 and columns.all_are(k, _CODE)][-1:]
    others = sorted((k for k in free if k not in hinted), key=lambda k: -counts[k])
    coded = [k for k in free if all(word[-1].isdigit() for word in columns.words[k])]
    if coded and coded[0] in others and (coded[0] == free[0] or counts[coded[0]] > 2):
        others.insert(0, others.pop(others.index(coded[0])))
    alone = len(free) <= ("run" in fixed.values()) and all(map(columns.is_state, free))
    return [*hinted, None, *others] if alone else [*hinted, *others, None]


def _counts_sessions(columns: Columns, column: int, free: list[int]) -> bool:
    """As s001 does in anna_s001, where the names outnumber it."""
    return columns.all_are(column, _AGAIN) and any(
        columns.counts[k] > columns.counts[column]
        and not (columns.is_state(k) or columns.is_group(k))
        for k in free
        if k < column
    )


def _completed(
    columns: Columns, roles: Roles, rest: list[int], dates: list[int], from_events: bool
) -> Roles:
    """A condition recurs, and is more likely a word than a number."""
    roles, counts = dict(roles), columns.counts
    subject = next((k for k, role in roles.items() if role == "subject"), None)
    serial = [
        k
        for k in rest
        if (counts[k] > 4 and all(word.isdigit() for word in columns.words[k]))
        or (subject is not None and k > subject and columns.all_are(k, _AGAIN))
    ]
    rest = [k for k in rest if k not in serial]
    nested = [
        k for k in rest if subject is not None and columns.pairs(k, subject) == counts[subject]
    ]
    rest.sort(
        key=lambda k: (
            not columns.is_state(k),
            columns.is_group(k) or k in nested,
            any(word.isdigit() for word in columns.words[k]),
            counts[k],
        )
    )
    # Where the names of subjects recur in each group, those are other people.
    groups = [k for k in rest if subject is not None and k < subject and columns.is_group(k)]
    if rest and not from_events and (rest[0] not in groups or rest[0] in nested):
        roles[rest.pop(0)] = "condition"
    traits = [k for k in rest if k in groups or (k in nested and counts[k] < counts[subject or 0])]
    if traits and TRAIT not in roles.values():
        roles[rest.pop(rest.index(traits[0]))] = TRAIT
    if (rest := rest + serial + dates) and "run" not in roles.values():
        roles[rest[0]] = "run"
    return roles
