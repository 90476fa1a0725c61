"""The stage that writes report.html and its figures."""

import base64
from collections.abc import Callable
from pathlib import Path

from eegrec.cluster.console import Console
from eegrec.pipeline.recipe import Recipe
from eegrec.pipeline.results import results_fingerprint
from eegrec.store.fingerprints import fingerprint, versions
from eegrec.store.folder import FIGURE_MARK, Folder, files_in, is_marked
from eegrec.store.locks import Lease
from eegrec.store.places import Location, read_bytes

_LAYOUT = 9  # raise it when the report would change


def make_report(folder: Folder, recipe: Recipe, console: Console, lease: Lease) -> Path:
    results = folder.finished_results()
    shown = (results[key] for key in ("audited", "gone", "left_out", "notes"))
    own = fingerprint(versions()["eegrec"], _LAYOUT, *shown)
    key = f"{results_fingerprint(folder, recipe)} {own}"
    old, written = read_bytes(folder.report) or b"", folder.written("report")
    if key.encode() in old[:1024] and written.paths and not written.changed():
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
    files = {}
    for name, image in figures.items():
        if _is_foreign(folder, path := folder.figures / f"{name}.png"):
            console.warn(f"{path}: eegrec did not write this file, so that figure was not saved")
        else:
            files[path] = image
    erased = {path: None for path in written.paths if path not in (*files, folder.report)}
    written.update(
        {**erased, **files, folder.report: page.encode()},
        console.warn,
        lambda content: is_marked(content) or base64.b64encode(content) in old,
    )
    return folder.report


def erase_report(folder: Folder, warn: Callable[[str], None]) -> None:
    """Erase the report and its figures. Without a record of those, they are only moved aside."""
    written = folder.written("report")
    figures = (path for path in files_in(folder.figures, ".png") if not _is_foreign(folder, path))
    written.update(dict.fromkeys(written.paths or [*figures, folder.report]), warn, is_marked)


def _is_foreign(folder: Folder, figure: Location) -> bool:
    if folder.has_written(figure) or (content := read_bytes(figure)) is None:
        return False
    return b"Software\0" + FIGURE_MARK.encode() not in content[:256]
