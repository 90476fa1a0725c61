"""Time and memory on simulated data: many subjects, a day of one, and one long series.

    python benchmarks/scale.py [cohorts] [graph] [models] [day] [series]    # by default all

`day` needs 9 GB in the temporary folder. Each measurement has a process of its own.
"""

import support

import multiprocessing
import sys
import tempfile
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil

import eegrec


@contextmanager
def watching_memory():
    """The peak resident MB of this process, of the largest child, and of all together."""
    peaks, done = np.zeros(3), threading.Event()

    def watch():
        while not done.wait(0.1):
            with suppress(psutil.Error):
                own = psutil.Process()
                sizes = [p.memory_info().rss / 1e6 for p in (own, *own.children())]
                np.maximum(peaks, [sizes[0], max(sizes[1:], default=0), sum(sizes)], out=peaks)

    threading.Thread(target=watch, daemon=True).start()
    yield peaks
    done.set()


def disk(path):
    return sum(each.stat().st_size for each in path.rglob("*") if each.is_file()) / 1e6


def cohort(home, count):
    """From files to features under the eyes recipe, once the workers have started."""
    from eegrec.cluster.starting import Cluster, start_workers
    from eegrec.cluster.console import Console
    from eegrec.recordings.simulate import simulate_cohort

    simulate_cohort(home / "warm", 6, 6)
    simulate_cohort(home / "in", count, 6)
    with start_workers(Cluster(2), Console(quiet=True)) as workers:
        options = {"until": "features", "scheduler": workers.client, "quiet": True}
        eegrec.run("eyes", home / "warm", home / "warmed", **options)
        with watching_memory() as peaks:
            seconds = support.timed(eegrec.run, "eyes", home / "in", home / "out", **options)[0]
    return seconds / count, peaks[2]


def cohorts():
    few, many = apart(cohort, 100), apart(cohort, 1000)
    rows = [[n, f"{1e3 * s:.0f}", f"{mb:.0f}"] for n, (s, mb) in (("100", few), ("1,000", many))]
    rows.append(["Ratio", *(f"{b / a:.2f}" for a, b in zip(few, many, strict=True))])
    support.print_table(["Subjects", "ms a subject", "Peak MB, all processes"], rows)


def submission(home, count):
    """From the surveys until the scheduler holds the first conversion tasks. None is run."""
    from distributed import Client, LocalCluster

    from eegrec.cluster.console import Console
    from eegrec.pipeline.recipe import load_recipe
    from eegrec.pipeline.stages import make_recordings
    from eegrec.cluster.workers import Workers
    from eegrec.recordings.finding import find_sources
    from eegrec.recordings.simulate import simulate_cohort
    from eegrec.recordings.survey import survey
    from eegrec.store.folder import Folder

    simulate_cohort(home, 1, 6)
    recipe = load_recipe("eyes")[0]
    found = find_sources(home, recipe.input)
    surveys = {source.file: survey(source.file, recipe.input) for source in found.sources}
    sources = [each._replace(subject=f"S{k}") for k in range(count) for each in found.sources]
    cluster = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    arguments = found._replace(sources=sources), surveys, recipe.input, recipe.clean
    workers, began = Workers(Client(cluster), Console(quiet=True)), time.perf_counter()
    store = Folder(home / "out").recordings

    def submit():
        with suppress(BaseException):  # the cluster is closed under it
            make_recordings(store, *arguments, workers)

    threading.Thread(target=submit, daemon=True).start()
    while not cluster.scheduler.tasks:
        time.sleep(0.05)
    return time.perf_counter() - began


def graph():
    print(f"Planning 20,000 recordings: {apart(submission, 10_000):.1f} s\n")


def default_models(home, count):
    """On correlated features with a weak effect, so that every shuffle is needed."""
    import xarray as xr

    random = np.random.default_rng(0)
    shared = random.normal(size=(count, 2, 10)) @ random.normal(0, 0.7, (10, 1000))
    values = shared + random.normal(size=(count, 2, 1000)) + random.normal(size=(count, 1, 1000))
    values[:, 1] += random.normal(0, 0.1, 1000)
    x = xr.DataArray(values, dims=("subject", "condition", "channel"))
    with warnings.catch_warnings(action="ignore"), watching_memory() as peaks:
        eegrec.validate(x[:20], permutations=0, repeats=1)
        seconds, records = support.timed(eegrec.validate, x)
    return seconds, peaks[0], 100 * records[0]["balanced_accuracy"]


def models():
    few, many = apart(default_models, 500), apart(default_models, 5000)
    rows = [[n, *(f"{x:,.0f}" for x in each)] for n, each in (("500", few), ("5,000", many))]
    rows.append(["Ratio", f"{many[0] / few[0]:.1f}", "", ""])
    support.print_table(["Subjects × 2 × 1,000", "s", "Peak MB", "SVM, %"], rows)


def write_day(path):
    """24 hours of 64 channels at 256 Hz: ten minutes of noise, rolled by another step each time."""
    import edfio

    from eegrec.recordings.formats.edf import SIMULATED

    noise = np.random.default_rng(0).normal(0, 30, (64, 600 * 256))
    signals = [
        edfio.EdfSignal(x, 256, label=f"EEG {k}", physical_dimension="uV")
        for k, x in enumerate(noise)
    ]
    content = edfio.Edf(signals, recording=edfio.Recording(equipment_code=SIMULATED)).to_bytes()
    header, samples = content[: 256 * 65], np.frombuffer(content[256 * 65 :], "<i2")
    with path.open("wb") as file:
        file.write(header[:236] + b"86400   " + header[244:])
        for step in range(144):
            file.write(np.roll(samples, step).tobytes())


def one_day(home):
    write_day(home / "day.edf")
    (home / "day.toml").write_text(
        'clean = { reference = "average", bandpass = [1, 45], notch = 50 }\n'
        'segments = { length = "30s" }\n'
        '[features.stft]\nfamily = "rqa"\nthreshold = { rate = 0.1 }\n'
        'states = { kind = "stft", window = "1s", hop = "250ms" }\n'
        'measures = ["DET", "L", "Lentr", "LAM", "TT"]\n'
    )
    options = {"until": "features", "workers": 2, "memory_limit": "1.5GB", "quiet": True}
    with watching_memory() as peaks:
        seconds = support.timed(
            eegrec.run, home / "day.toml", home / "day.edf", home / "out", **options
        )[0]
    stages = [
        line for line in (home / "out/run.log").read_text().splitlines() if "0:00:00 rem" in line
    ]
    return seconds, peaks, disk(home / "out"), stages


def day():
    seconds, peaks, size, stages = apart(one_day)
    print(*stages, sep="\n")
    row = [f"{value:,.0f}" for value in (seconds, peaks[1], peaks[0], size)]
    support.print_table(["One day, s", "Peak MB, a worker", "Peak MB, client", "Stores, MB"], [row])


def one_series(home):
    from scipy.signal import lfilter

    x = lfilter([1], [1, -1.6, 0.8], np.random.default_rng(0).normal(size=200_036))
    options = {"states": eegrec.Delay(5, 9), "threshold": eegrec.Rate(0.04)}
    eegrec.rqa(x[:31_000], **options)
    with watching_memory() as peaks:
        seconds, values = support.timed(eegrec.rqa, x, **options)
    return seconds, peaks[0], float(values.sel(measure="RR"))


def series():
    seconds, peak, rate = apart(one_series)
    row = [f"{seconds:.0f}", f"{peak:.0f}", f"{rate:.10f}"]
    support.print_table(["200,000 states, all measures, s", "Peak MB", "RR"], [row])


def apart(function, *arguments):
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as home, ProcessPoolExecutor(1, context) as pool:
        return pool.submit(function, Path(home), *arguments).result()


if __name__ == "__main__":
    support.print_machine("dask", "zarr")
    for part in (cohorts, graph, models, day, series):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
