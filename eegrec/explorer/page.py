"""What `eegrec explore` shows of a path."""

import html
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from bokeh.document import Document
from bokeh.events import DocumentReady
from bokeh.layouts import column
from bokeh.models import Div, TabPanel, Tabs

from eegrec.errors import InputError
from eegrec.explorer.cohort import Run
from eegrec.explorer.cohort_view import CohortView
from eegrec.explorer.controls import is_explorable
from eegrec.explorer.signal_view import USUAL_SECONDS, SignalView
from eegrec.explorer.signals import FileSignals, Signals, StoredSignals
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.formats import is_folder
from eegrec.recordings.remote.paths import input_path
from eegrec.settings import samples
from eegrec.store.folder import Folder
from eegrec.store.store import Store, kind_of


def page_of(path: Path, options: Input) -> Callable[[Document], None]:
    """Opens the path at once, so that a fault is told before anything is served."""
    folder = Folder(path)
    if kind_of(folder.recordings.path):
        run = Run(folder, StoredSignals(folder.recordings))
        return partial(_fill, path.name, run.signals, run)
    if kind_of(path) == "recordings":
        return partial(_fill, path.name, StoredSignals(Store(path, "recordings")), None)
    if is_folder(source := input_path(path)):
        raise InputError(
            f"{path}: it holds no recordings.zarr; give one recording, or the output folder of a "
            "run that has begun to convert"
        )
    return partial(_fill, path.name, FileSignals(source, options), None)


def _fill(name: str, signals: Signals, run: Run | None, document: Document) -> None:
    title = name + " (simulated data)" * signals.simulated
    document.title = f"{title} – eegrec"
    view = SignalView(document, signals)
    body = _tabs(document, run, view) if run else view.layout
    if not run:
        document.on_event(DocumentReady, lambda event: view.reveal())
    heading = Div(text=f"<b>{html.escape(title)}</b>", disable_math=True, margin=(8, 5, 0, 5))
    document.add_root(column(heading, body, margin=(0, 10)))


def _tabs(document: Document, run: Run, view: SignalView) -> Any:
    signals, adopted = run.signals, None

    def adopt(features: str) -> None:
        """What the user has tuned stays, until another feature set is chosen."""
        nonlocal adopted
        if features != adopted and (store := run.stores.get(features)) is not None:
            adopted, length = features, store.attrs["segments"].get("length")
            if is_explorable(store.attrs["settings"]):
                view.controls.adopt(store.attrs["settings"])
            whole = float(store.duration[0].max().fillna(USUAL_SECONDS))
            seconds = samples(length, signals.sfreq, "length") / signals.sfreq if length else whole
            view.length.value = min(seconds, 4 * USUAL_SECONDS)

    def open_signal(features: str, subject: Any, condition: Any, channel: Any, *where: Any) -> None:
        adopt(features)
        tabs.active = 1
        if subject in signals.subjects and condition in signals.conditions:
            cell = signals.subjects.index(subject), signals.conditions.index(condition)
            view.open(*cell, *where)
        view.choose(channel)

    def turn(attr: str, old: int, new: int) -> None:
        cohort.is_seen = not new
        view.reveal()

    cohort = CohortView(document, run, open_signal)
    panels = [
        TabPanel(child=cohort.layout, title="Cohort"),
        TabPanel(child=view.layout, title="Signal"),
    ]
    tabs = Tabs(tabs=panels, name="tabs")
    tabs.on_change("active", turn)
    adopt(cohort.features.value)
    return tabs
