"""The stage that writes report.html and its figures."""

from pathlib import Path

from eegrec.cluster.console import Console
from eegrec.pipeline.recipe import Recipe
from eegrec.pipeline.results import results_fingerprint
from eegrec.store.fingerprints import fingerprint, versions
from eegrec.store.folder import FIGURE_MARK, Folder, files_in
from eegrec.store.locks import Lease
from eegrec.store.places import write_whole

_LAYOUT = 8  # raise it when the report would change


def make_report(folder: Folder, recipe: Recipe, console: Console, lease: Lease) -> Path:
    results = folder.finished_results()
    shown = (results[key] for key in ("audited", "gone", "left_out"))
    own = fingerprint(versions()["eegrec"], _LAYOUT, *shown)
    key = f"{results_fingerprint(folder, recipe)} {own}"
    old = folder.report.read_bytes() if folder.report.exists() else b""
    drawn = {path for path in files_in(folder.figures, ".png") if _is_ours(path)}
    if key.encode() in old[:1024] and len(drawn) >= old.count(b"<img "):
        console.say("report: up to date")
        return folder.report
    from eegrec.analyses.alarms.section import section as alarms_section
    from eegrec.analyses.audit.section import section as audit_section
    from eegrec.report.page import render

    sections = [
        *(analysis.section(folder) for analysis in recipe.analyses()),
        alarms_section(folder),
        audit_section(folder),
    ]
    console.say("report: drawing the figures")
    page, figures = render(folder, recipe.features, sections, key)
    lease.check()
    for path in drawn:
        path.unlink()
    for name, image in figures.items():
        if (path := folder.figures / f"{name}.png").exists():
            console.warn(f"{path}: eegrec did not write this file, so that figure was not saved")
        else:
            write_whole(path, image)
    write_whole(folder.report, page)
    return folder.report


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return b"Software\0" + FIGURE_MARK.encode() in file.read(256)
