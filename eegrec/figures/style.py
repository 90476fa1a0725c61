"""What all figures share: sizes, colours, and users' text kept as text."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

WIDTH = 4.2  # inches: a figure stays legible across a phone
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_LONGEST = 44  # characters in a line of a label


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def text(label: object, longest: int = _LONGEST) -> str:
    """A label that fits, and in which a $ starts no formula."""
    lines = (
        line if len(line) <= longest else line[: longest - 1] + "…"
        for line in str(label).split("\n")
    )
    return "\n".join(lines).replace("$", r"\$")


def canvas(title: str, height: float, simulated: bool = False) -> Figure:
    """A figure that is copied out of the report must still say that it is simulated."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    figure.suptitle(text(title) + "\n(simulated data)" * simulated, fontsize=11)
    return figure


def open_axes(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def panel(title: str, simulated: bool = False, height: float = 3.5) -> tuple[Figure, Axes]:
    figure = canvas(title, height, simulated)
    return figure, open_axes(figure.add_subplot())


def with_legend(
    figure: Figure, handles: Sequence[Any], labels: Sequence[str], **options: Any
) -> Figure:
    longest = max(map(len, labels))
    columns = 3 if longest <= 8 else 2 if longest <= 18 else 1
    figure.legend(
        handles,
        list(map(text, labels)),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        **options,
    )
    return figure
