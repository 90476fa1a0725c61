"""Data to start with: simulated for `eegrec demo`, or public for `eegrec fetch`."""

from pathlib import Path

from eegrec.cluster.console import Console
from eegrec.pipeline.run import Outcome, run
from eegrec.recordings.fetch import fetch_eegbci, parse_subjects
from eegrec.recordings.simulate import simulate_cohort, simulate_patient
from eegrec.settings import choose
from eegrec.store.places import local_path


def demo(recipe: str, out: str, workers: int | None) -> Outcome:
    recipe = choose(recipe, ["eyes", "waveforms"], "demo")
    folder = local_path(out) / ("simulated" if recipe == "eyes" else "simulated-patient")
    (simulate_cohort if recipe == "eyes" else simulate_patient)(folder)
    return run(recipe, folder, out, workers=workers)


def fetch(dataset: str, folder: Path, subjects: str, url: str | None) -> None:
    choose(dataset, ["eegbci"], "data set")
    numbers, console = parse_subjects(subjects), Console()
    fetched = (fetch_eegbci(folder, number, url) for number in numbers)
    count = sum(map(len, console.track(fetched, len(numbers), "fetch")))
    console.say(f"{count} recordings are ready for `eegrec run eyes`.")
