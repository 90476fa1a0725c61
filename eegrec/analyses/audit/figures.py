"""The flow of subjects, as a figure."""

from collections import Counter
from typing import Any

from matplotlib.figure import Figure

from eegrec.analyses.audit.flow import MODELLED, STAGES
from eegrec.errors import InputError
from eegrec.figures.study import Out, Study
from eegrec.figures.style import canvas, colour, text
from eegrec.messages import counted

_CLASSES = 4  # that a box names


def flow(out: Out) -> Figure:
    """How many subjects of each class were found, read, kept and modelled; and why not more."""
    study = Study.of(out)
    if not (counts := study.results.get("flow")):
        raise InputError(f"{study.folder.path}: that run recorded no flow; repeat it")
    stages = [stage for stage in STAGES if stage != MODELLED or counts["subjects"][stage]]
    lines = 1 + min(len(counts[STAGES[0]]), _CLASSES + 1)
    step = 0.15 * lines + (0.55 if counts["lost"] else 0.35)  # inches
    figure = canvas("Subjects", 0.3 + step * len(stages), study.simulated)
    axes = figure.add_subplot()
    axes.set(xlim=(0, 1), ylim=(len(stages) - 0.55, -0.45))
    axes.axis("off")
    middle: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 9}
    above, left = None, 0.2 if counts["lost"] else 0.5
    for row, stage in enumerate(stages):
        words = [f"{text(name, 20)}: {count:,}" for name, count in counts[stage].items()]
        words = words if len(words) <= _CLASSES + 1 else [*words[:_CLASSES], "…"]
        label = "\n".join([f"{counts['subjects'][stage]:,} {stage}", *words])
        box = axes.text(left, row, label, bbox=_box(0), **middle)
        if above:
            arrow = {"arrowstyle": "->", "color": "0.3", "shrinkA": 0, "shrinkB": 5}
            axes.annotate(
                "", (0.5, 1), (0.5, -0.12), xycoords=box, textcoords=above, arrowprops=arrow
            )
        above = box
        if lost := [each for each in counts["lost"] if each["stage"] == stage]:
            causes = Counter(each["cause"] for each in lost)
            names = {each["subject"] for each in lost}
            whole = counts["subjects"][stages[row - 1]] - counts["subjects"][stage] == len(names)
            words = [f"lost {'' if whole else 'recordings of '}{counted(len(names), 'subject')}"]
            words += [text(cause.partition(";")[0], 34) for cause, _ in causes.most_common(2)]
            words += ["…"] * (len(causes) > 2)
            axes.plot([left, 0.72], [row - 0.5] * 2, color="0.3", linewidth=0.8, zorder=0)
            axes.text(0.72, row - 0.5, "\n".join(words), bbox=_box(1), **middle)
    return figure


def _box(ink: int) -> dict[str, str]:
    return {"boxstyle": "round,pad=0.4", "facecolor": "white", "edgecolor": colour(ink)}
