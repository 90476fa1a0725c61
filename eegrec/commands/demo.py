"""`eegrec demo`: a run on simulated data."""

from eegrec.commands.run import run
from eegrec.pipeline.run import Outcome
from eegrec.recordings.simulate import simulate_cohort, simulate_patient
from eegrec.settings import choose
from eegrec.store.places import local_path


def demo(recipe: str, out: str, workers: int | None) -> Outcome:
    recipe = choose(recipe, ["eyes", "waveforms"], "demo")
    folder = local_path(out) / ("simulated" if recipe == "eyes" else "simulated-patient")
    (simulate_cohort if recipe == "eyes" else simulate_patient)(folder)
    return run(recipe, folder, out, workers=workers)
