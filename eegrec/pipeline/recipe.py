"""Recipes: their schema, where they are found, and overrides of their keys."""

import math
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    SerializeAsAny,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from eegrec.analyses.analysis import Analysis
from eegrec.analyses.registry import ANALYSES
from eegrec.cleaning.clean import Clean
from eegrec.errors import InputError
from eegrec.features.family import Family
from eegrec.features.own.plugins import Plugin
from eegrec.features.passband import Passband, within
from eegrec.features.registry import load_plugins, parse_family
from eegrec.features.segments import Segments
from eegrec.messages import listing
from eegrec.pipeline.overrides import overridden, read_toml
from eegrec.recordings.finding.sources import Input
from eegrec.settings import FEW, Settings, choose
from eegrec.store.folder import Folder
from eegrec.text import decode

AUTO = "auto"  # the recipe that is made to fit the input, before the pipeline starts
_LARGEST = 2**20  # bytes

# Inside the package once installed from a wheel; beside it in a checkout.
_PACKAGE = Path(__file__).parents[1]
_SHIPPED = next(p for p in (_PACKAGE / "pipelines", _PACKAGE.parent / "pipelines") if p.is_dir())


def _family(table: Any, info: ValidationInfo) -> Any:
    """The context of parsing a recipe is its `Plugins`."""
    return parse_family(table, info.context)


class Conversion(Settings):
    """The part of a recipe that decides the store of recordings."""

    input: Input = Input()
    clean: Clean = Clean()


class _Core(Conversion):
    title: str = "EEG study"
    segments: Segments = Segments()
    features: Annotated[
        dict[str, Annotated[SerializeAsAny[Family], BeforeValidator(_family)]], FEW
    ] = {}


def _table_of(kind: type[Analysis[Any]]) -> Any:
    return (kind.table | None, None) if kind.optional else (kind.table, kind.table())


if TYPE_CHECKING:
    _Tables = _Core
else:  # a key for each analysis
    _Tables = create_model("_Tables", __base__=_Core, **{a.key: _table_of(a) for a in ANALYSES})


class Recipe(_Tables):
    @field_validator("features")
    @classmethod
    def _fit_for_folders(cls, features: dict[str, Family]) -> dict[str, Family]:
        for name in features:
            if not re.fullmatch(r"\w[\w-]{0,63}", name):
                raise InputError(f"{name!r} names a store, so use only letters, digits, _ and -")
        if len({name.casefold() for name in features}) < len(features):
            raise InputError(f"two of {listing(features)} differ only in letter case; rename one")
        return features

    @field_validator("features")
    @classmethod
    def _within_filters(
        cls, features: dict[str, Family], info: ValidationInfo
    ) -> dict[str, Family]:
        """Keep each family's default ranges to what [clean] passes."""
        clean: Clean = info.data.get("clean", Clean())  # it is absent if it has a fault
        low, high = clean.edges
        passband = Passband(low or 0.0, high or math.inf, tuple(clean.notch))
        return {name: within(family, passband) for name, family in features.items()}

    @model_validator(mode="after")
    def _analyses_fit(self) -> Self:
        own = [analysis.key for analysis in self.analyses() if analysis.standalone]
        if not self.features and not own:
            tables = " or ".join(f"[{kind.key}]" for kind in ANALYSES if kind.standalone)
            raise InputError(f"features: this key is required, unless there is a {tables} table")
        if own and (self.segments.reject or self.segments.exempt):
            raise InputError(
                f"segments: [{own[0]}] takes all channels together, so reject and exempt do not "
                "apply; use reject_above or reject_jump"
            )
        for key in set(own) & set(map(str.casefold, self.features)):
            raise InputError(f"features.{key}: [{key}] takes this name; choose another")
        return self

    def analyses(self) -> list[Analysis[Any]]:
        tables = ((kind, getattr(self, kind.key)) for kind in ANALYSES)
        return [kind(table, self.features) for kind, table in tables if table is not None]

    def model_names(self) -> list[str]:
        return [name for analysis in self.analyses() for name in analysis.model_names()]

    def plugins(self) -> dict[str, str]:
        """What it takes from plug-ins, each with its origin."""
        own = {each.family: each.plugin for each in self.features.values() if each.plugin}
        return own | {k: v for each in self.analyses() for k, v in each.plugins().items()}

    def check_folder(self, folder: Folder) -> None:
        own = (each.key for each in self.analyses() if each.standalone)
        folder.check([*self.features, *own], self.model_names())
        for analysis in self.analyses():
            analysis.check_folder(folder)


def load_recipe(
    recipe: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    plugins: Sequence[Plugin] = (),
) -> tuple[Recipe, list[str]]:
    """A shipped recipe or a TOML file, with dotted keys overridden, and notes on reading it."""
    try:
        with _locate(recipe).open("rb") as file:
            content = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"{recipe}: {error.strerror}; check its permissions") from None
    return parse_recipe(str(recipe), content, overrides, plugins)


def parse_recipe(
    recipe: str, content: bytes, overrides: Mapping[str, Any] | None, plugins: Sequence[Plugin]
) -> tuple[Recipe, list[str]]:
    own = load_plugins(plugins)
    try:
        if len(content) > _LARGEST:
            raise InputError(
                f"it is over the limit of {_LARGEST >> 20} MiB for a recipe; check the path, or "
                "shorten it"
            )
        text, notes = decode(content)
        table = overridden(read_toml(text), overrides or {})
        return Recipe.parse(table, own), [f"{recipe}: {note}" for note in notes]
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{recipe}: this is not valid TOML: {error}; correct it there") from None
    except InputError as error:
        raise InputError(
            "\n".join(f"{recipe}: {line}" for line in str(error).split("\n"))
        ) from None


def _locate(recipe: str | os.PathLike[str]) -> Path:
    shipped = {path.stem: path for path in sorted(_SHIPPED.glob("*.toml"))}
    if isinstance(recipe, str) and recipe in shipped:
        return shipped[recipe]
    path, names = Path(recipe).expanduser(), [AUTO, *shipped]
    if path.is_file():
        return path
    if path.suffix or len(path.parts) > 1 or path.exists():
        raise InputError(
            f"{recipe}: no such recipe file; give a TOML file or one of: {listing(names)}"
        )
    return shipped[choose(str(recipe), names, "recipe")]
