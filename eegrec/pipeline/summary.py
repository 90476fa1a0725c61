"""A run's results in a few closing lines."""

from eegrec.analyses.alarms.findings import closing_lines as warning_lines
from eegrec.analyses.analysis import Record
from eegrec.cluster.console import Console
from eegrec.messages import grouped_notes
from eegrec.pipeline.recipe import Recipe


def summarise(results: Record, recipe: Recipe, console: Console) -> None:
    for note in grouped_notes(results["not_modelled"].items(), "feature set"):
        console.warn(f"no model for {note}")
    for analysis in recipe.analyses():
        for line in analysis.closing_lines(results):
            console.say(line)
        for note in analysis.warnings(results):
            console.warn(note)
    for line in warning_lines(results):
        console.say(line)
    for caution in results["cautions"]:
        console.warn(caution["text"], "caution")
