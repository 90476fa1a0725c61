"""A run's results in a few closing lines."""

from typing import Any

from eegrec.analyses.models.options import PAPER
from eegrec.analyses.naming import is_waveform, optimistic_twin
from eegrec.cluster.console import Console
from eegrec.messages import grouped_notes


def summarise(results: dict[str, Any], console: Console) -> None:
    for note in grouped_notes(results.get("not_modelled", {}).items(), "feature set"):
        console.warn(f"no model for {note}")
    if tests := results.get("contrasts"):
        console.say("Regions that differ from the baseline, after Bonferroni's correction:")
        for name in dict.fromkeys(test["features"] for test in tests):
            found = [test["significant"] for test in tests if test["features"] == name]
            console.say(f"  {name}: {sum(found)} of {len(found)}")
    learned = [record for record in results.get("models", []) if is_waveform(record)]
    if learned:
        console.say("By segment, held out" + " (simulated data)" * results["simulated"] + ":")
    for record in learned:
        precision = "undefined" if record["precision"] is None else f"{record['precision']:.2f}"
        console.say(
            f"  {record['name']}: MCC {record['mcc']:.2f}, precision {precision}, recall "
            f"{record['recall']:.2f}" + " (optimistic)" * record["optimistic"]
        )
    honest = [r for r in results.get("models", []) if r["validation"] != PAPER and r not in learned]
    if not honest:
        return
    console.say(
        "Accuracy on unseen subjects"
        + " (simulated data)" * results["simulated"]
        + ", with its 95 % interval:"
    )
    width = max(len(record["name"]) for record in honest)
    for record in honest:
        share, low, high = (100 * each for each in (record["accuracy"], *record["interval"]))
        line = f"  {record['name']:<{width}}  {share:5.1f} %  {low:3.0f} to {high:3.0f}"
        if paper := optimistic_twin(record, results["models"]):
            line += f"   paper's protocol (optimistic): {100 * paper['accuracy']:5.1f} %"
        console.say(line)
