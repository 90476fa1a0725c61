"""The models' lines at the end of a run."""

from eegrec.analyses.analysis import Record
from eegrec.analyses.naming import COMBINED, PAPER, WITHIN, combined, model_name, shortened
from eegrec.messages import aligned, counted, in_words

_OF_CLASSES = "", "balanced", "95 % interval", "chance", "p", "plain", "AUC", ""
_OF_NUMBERS = "", "MAE", "95 % interval", "guessing", "p", "R²", "r", ""


def closing_lines(records: list[Record], results: Record) -> list[str]:
    first, every = records[0], {record["name"]: record for record in results["models"]}
    rows: list[tuple[str, ...]] = [_OF_NUMBERS if "mae" in first else _OF_CLASSES]
    for record in records:
        paper = every.get(model_name(record["features"], record["model"], PAPER))
        note = (
            paper and f"paper's protocol (sees test data): {_percent(paper['balanced_accuracy'])}"
        )
        rows.append(_row(shortened(record["name"], records), record, first, note or ""))
        for own in record.get("by_site", ()) if record is first else ():
            rows.append(
                _row(
                    f"  {first['hold_out']} {own['site']}", own, first, f"n = {own['n_subjects']:,}"
                )
            )
    if (control := results["control"]) and first is results["models"][0]:
        rows.append(_row("control (confounds)", control, first))
    lines = [*aligned(rows), *(f"{COMBINED} = {sets}" for sets in [combined(records)] if sets)]
    return [_heading(first, results), *(f"  {line}" for line in lines), *_leads(records)]


def _heading(first: Record, results: Record) -> str:
    what = f"Error in {first['target']}" if "mae" in first else "Accuracy"
    simulated, found = (
        " (simulated data)" * results["simulated"],
        results["flow"]["subjects"]["found"],
    )
    if first["validation"] == WITHIN:
        return f"{what} within one person, on unseen runs{simulated}, n = {first['n_runs']:,} runs:"
    where = f" of an unseen {first['hold_out']}" if first["hold_out"] else ""
    adjusted = f", adjusted for {in_words(first['covariates'])}" if first["covariates"] else ""
    who = f"{first['n_subjects']:,}" + f" of {found:,}" * (first["n_subjects"] < found)
    if "n_persons" in first:
        who += f", who are {counted(first['n_persons'], 'person')}"
    return f"{what} on unseen subjects{where}{adjusted}{simulated}, n = {who}:"


def _percent(share: float) -> str:
    return f"{100 * share:.1f} %"


def _row(name: str, record: Record, first: Record, note: str = "") -> tuple[str, ...]:
    p = f"{record['p_value']:.2g}" if record.get("p_value") else "-"
    if "mae" in record:
        ends = "{:.3g} to {:.3g}".format(*record["mae_interval"])
        errors = f"{record['mae']:.3g}", ends, f"{record['mae_of_mean']:.3g}"
        return name, *errors, p, f"{record['r2']:.2f}", f"{record['r']:.2f}", note
    return (
        name,
        _percent(record["balanced_accuracy"]),
        "{:.0f} to {:.0f}".format(*(100 * each for each in record["balanced_interval"])),
        f"{100 / len(first['classes']):.0f} %",
        p,
        _percent(record["accuracy"]),
        f"{record['auc']:.2f}",
        note,
    )


def _leads(records: list[Record]) -> list[str]:
    leads = {
        each["name"]: each["versus_baseline"] for each in records if each.get("versus_baseline")
    }
    if not leads:
        return []
    scale, form, what = (1, "+.2f", "R²") if "mae" in records[0] else (100, "+.1f", "points")
    rows = [
        (
            shortened(name, records),
            format(scale * each["difference"], form),
            " to ".join(format(scale * end, form) for end in each["interval"]),
            f"p = {each['p_value']:.2g}",
            counted(each["n_subjects"], "subject") * (records[0]["validation"] != WITHIN),
        )
        for name, each in leads.items()
    ]
    heading = (
        f"Lead over {next(iter(leads.values()))['baseline']}, in {what}, with its 95 % interval:"
    )
    return [heading, *(f"  {line}" for line in aligned(rows))]
