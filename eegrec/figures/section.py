"""A part of the report, as it is handed to the page."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from eegrec.messages import Citations


class Picture(NamedTuple):
    group: str  # by which a template asks for it
    name: str  # with the group, of its file; made of nothing but names that suit files
    description: str
    draw: Callable[[], Figure]
    """If the data do not allow the figure, it raises `InputError`, and the page goes without."""


class Section(NamedTuple):
    """The page shows the findings of all sections, and then the details of all.

    Both are paths of templates in the package. These see the keys of results.json, the macros of
    report/page.html, the recipe's `families`, and `view`.
    """

    pictures: Iterable[Picture]
    findings: str | None = None
    details: str | None = None
    view: Any = None
    methods: Sequence[str] = ()  # sentences
    citations: Citations = {}
