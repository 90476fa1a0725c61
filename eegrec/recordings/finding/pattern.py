"""Take each file's subject, condition and run from its path."""

import re
import unicodedata
from pathlib import Path

from eegrec.errors import InputError
from eegrec.messages import counted, listing
from eegrec.recordings.finding.sources import FIELDS, NO_CONDITION, File, Found, Input, Source
from eegrec.recordings.finding.walk import stem
from eegrec.recordings.formats import SUFFIXES, suffix_of
from eegrec.settings import choose

_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*)")


def from_pattern(folder: Path, files: dict[str, Path], options: Input) -> Found:
    """The folder's `files` that fit the pattern, in order, and notes on those that do not."""
    greedy, lazy = (_compile(options, quantifier) for quantifier in ("+", "+?"))
    sources, passed = [], []
    for name, path in files.items():
        match, other = greedy.search(name), lazy.search(name)
        if not match or not other:
            passed.append(name)
            continue
        fields = match.groupdict()
        if fields != other.groupdict():
            raise InputError(
                f"{path}: the pattern {options.pattern!r} reads this name both as {fields} and as "
                f"{other.groupdict()}; list the conditions in input.conditions, or spell more of "
                "the name in input.pattern"
            )
        subject = fields.get("subject") or options.subject or stem(name)
        condition = options.condition_of(fields["condition"]) if "condition" in fields else None
        sources.append(
            Source(
                File(path), name, subject, condition or NO_CONDITION, fields.get("run", stem(name))
            )
        )
    codes = [code for codes in options.conditions.values() for code in codes]
    wanted = f"input.pattern {options.pattern!r}"
    wanted += f" with {listing(codes)}" * bool(codes and "condition" in options.fields)
    if not sources and not passed:
        raise InputError(
            f"{folder}: it holds no recordings ({listing(SUFFIXES, 20)}); check the path"
        )
    if not sources:
        raise InputError(
            f"{folder}: no file fits {wanted}; it holds {listing(passed, 3)}. Change the pattern, "
            "or let `eegrec init` propose one"
        )
    notes = []
    if passed:
        notes.append(
            f"passed over {counted(len(passed), 'file')} not fitting {wanted}: {listing(passed, 3)}"
        )
    if (
        not options.timeline
        and len({s.subject for s in sources}) > 1
        and all(s.subject == stem(s.name) for s in sources)
    ):
        notes.append(
            "each file name counts as a subject; if several files come from one person, the "
            "accuracies are optimistic"
        )
    return Found(sources, {}, notes)


def by_pattern_or_name(folder: Path, files: dict[str, Path], options: Input) -> Found:
    """Every recording. One that does not fit the pattern is a subject, named after its path."""
    pattern = _compile(options, "+")
    others = [
        Source(
            File(path), name, name[: -len(suffix_of(name) or "") or None], NO_CONDITION, stem(name)
        )
        for name, path in files.items()
        if not pattern.search(name)
    ]
    fitting = (
        from_pattern(folder, files, options).sources
        if len(others) < len(files) or not files
        else []
    )
    return Found(fitting + others, {}, [])


def _compile(options: Input, quantifier: str) -> re.Pattern[str]:
    codes = [re.escape(code) for codes in options.conditions.values() for code in codes]
    pattern = unicodedata.normalize("NFC", options.pattern or "*").replace("\\", "/")
    parts, seen = [], set()
    for token in _TOKEN.split(pattern):
        if token in ("*", "**/"):
            parts.append(f"[^/]*{quantifier[1:]}" if token == "*" else "(?:[^/]+/)*")
        elif _TOKEN.fullmatch(token):
            name = choose(token[1:-1], FIELDS, "field")
            text = "|".join(codes) if name == "condition" and codes else f"[^/]{quantifier}"
            parts.append(f"(?P={name})" if name in seen else f"(?P<{name}>{text})")
            seen.add(name)
        else:
            parts.append(re.escape(token))
    return re.compile(f"(?:^|/){''.join(parts)}$", re.IGNORECASE)
