"""Find a cohort's files, and take each one's subject and condition from its name."""

import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, model_validator

from eegrec.errors import InputError
from eegrec.recordings.formats import SUFFIXES
from eegrec.settings import Settings, choose, counted, listing

_FIELDS = ("subject", "condition", "run")
_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*)")


def _as_list(codes: Any) -> Any:
    return codes if isinstance(codes, list) else [codes]


class Input(Settings):
    """A recipe's `[input]` table."""

    pattern: str
    conditions: dict[str, Annotated[list[str], BeforeValidator(_as_list)]] = {}

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [
            choose(name, _FIELDS, "field") for name in re.findall(r"\{([^{}]*)\}", self.pattern)
        ]
        for name in ("subject", "condition"):
            if name not in names:
                raise InputError(f"the pattern {self.pattern!r} needs a {{{name}}} field")
        codes = [code.casefold() for codes in self.conditions.values() for code in codes]
        if twice := sorted({code for code in codes if codes.count(code) > 1}):
            raise InputError(f"{listing(twice)} stands under two conditions; keep one")
        return self


class Source(NamedTuple):
    """A file's place in the cohort."""

    path: Path
    name: str  # its path from the input folder, for messages and for the store
    subject: str
    condition: str
    group: str


def find_sources(folder: Path, options: Input) -> tuple[list[Source], list[str]]:
    """The files that fit the pattern, in order, and notes on the recordings that do not."""
    if not folder.is_dir():
        cause = "this is a file" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {cause}; give the folder that holds the recordings")
    greedy, lazy = (_compile(options, quantifier) for quantifier in ("+", "+?"))
    named = {code.casefold(): name for name, codes in options.conditions.items() for code in codes}
    sources, passed = [], []
    for path in _files(folder):
        name = unicodedata.normalize("NFC", path.relative_to(folder).as_posix())
        match, other = greedy.search(name), lazy.search(name)
        if not match or not other:
            passed.append(name)
            continue
        if match.groupdict() != other.groupdict():
            raise InputError(
                f"{path}: the pattern {options.pattern!r} reads this name both as "
                f"{match.groupdict()} and as {other.groupdict()}; list the conditions in "
                "input.conditions, or spell more of the name in input.pattern"
            )
        condition = named.get(match["condition"].casefold(), match["condition"])
        group = match.groupdict().get("run", Path(name).stem)
        sources.append(Source(path.absolute(), name, match["subject"], condition, group))
    wanted = f"input.pattern {options.pattern!r}" + f" with {listing(named)}" * bool(named)
    if not sources:
        found = f"it holds {listing(passed, 3)}" if passed else "it holds no recordings"
        raise InputError(
            f"{folder}: no file fits {wanted}; {found}. Change the pattern or the folder"
        )
    _refuse_respelt(sources)
    skipped = (
        f"passed over {counted(len(passed), 'file')} not fitting {wanted}: {listing(passed, 3)}"
    )
    return sources, [skipped] * bool(passed)


def natural(text: str) -> tuple[list[Any], str]:
    """A sort key under which run2 comes before run10."""
    parts = re.split(r"([0-9]+)", text.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], text


def _files(folder: Path) -> list[Path]:
    return sorted(
        _walk(folder, set()), key=lambda path: (natural(path.with_suffix("").as_posix()), path)
    )


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Recordings under `folder`, through links, leaving out hidden files and stores."""
    if folder.resolve() in seen:
        return
    seen.add(folder.resolve())
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; check its permissions") from error
    for entry in entries:
        if entry.name.startswith(".") or entry.name.endswith(".zarr"):
            continue
        if entry.is_dir():
            yield from _walk(Path(entry), seen)
        elif Path(entry).suffix.lower() in SUFFIXES:
            yield Path(entry)


def _compile(options: Input, quantifier: str) -> re.Pattern[str]:
    codes = [re.escape(code) for codes in options.conditions.values() for code in codes]
    pattern = unicodedata.normalize("NFC", options.pattern).replace("\\", "/")
    parts, seen = [], set()
    for token in _TOKEN.split(pattern):
        if token in ("*", "**/"):
            parts.append(f"[^/]*{quantifier[1:]}" if token == "*" else "(?:[^/]+/)*")
        elif _TOKEN.fullmatch(token):
            name = choose(token[1:-1], _FIELDS, "field")
            text = "|".join(codes) if name == "condition" and codes else f"[^/]{quantifier}"
            parts.append(f"(?P={name})" if name in seen else f"(?P<{name}>{text})")
            seen.add(name)
        else:
            parts.append(re.escape(token))
    return re.compile(f"(?:^|/){''.join(parts)}$", re.IGNORECASE)


def _refuse_respelt(sources: list[Source]) -> None:
    """One person under two spellings would sit on both sides of a fold."""
    for field in ("subject", "condition"):
        first: dict[str, Source] = {}
        for source in sources:
            label = getattr(source, field)
            earlier = first.setdefault(label.casefold(), source)
            if getattr(earlier, field) != label:
                raise InputError(
                    f"{source.name} and {earlier.name} spell one {field} as {label!r} and as "
                    f"{getattr(earlier, field)!r}; rename one of them"
                )
