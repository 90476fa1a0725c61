"""Signals, files and recipes that tests share."""

import os
import subprocess
import sys

import edfio
import numpy as np
from hypothesis import strategies as st

SFREQ = 100
CHANNELS = ("Fz", "Cz", "O1")

RECIPE = """
title = "A small study"

[input]
pattern = "{subject}_{condition}*.edf"
conditions = { open = "open", closed = "closed" }

[clean]
reference = "average"
bandpass = [4, 40]

[features.delay]
family = "rqa"
states = { kind = "delay", dim = 3, delay = "20ms" }
threshold = { rate = 0.05 }

[features.power]
family = "bandpower"
window = "1s"
bands = { alpha = [8, 13], beta = [13, 30] }

[models]
repeats = 2
permutations = 4
"""


@st.composite
def signals(draw, length):
    """Noise, walks and rhythms, with the features that trouble a float32 fast path."""
    random = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    x = random.normal(size=length)
    shape = draw(st.sampled_from(["noise", "walk", "sine", "periodic"]))
    if shape == "walk":
        x = x.cumsum()
    elif shape == "sine":
        x = np.sin(0.3 * np.arange(length)) + 0.01 * x
    elif shape == "periodic":
        x = np.resize(x[:7], length)
    if draw(st.booleans()):  # ties
        x = np.round(x * draw(st.sampled_from([1, 3, 20])))
    if draw(st.booleans()):  # a constant stretch
        start = draw(st.integers(0, length - 1))
        x[start : start + draw(st.integers(1, length))] = x[start]
    if draw(st.booleans()):  # spikes
        x[random.integers(length, size=2)] += draw(st.sampled_from([1e3, -1e7, 1e12]))
    offset = draw(st.sampled_from([0, 0, 4e3, -1e9]))
    return (x + offset) * draw(st.sampled_from([1, 1e-6, 1e6, 1e-30]))


def counts(most_words=4):
    """Numbers of states, mostly at and beside the edges of 64-bit words."""
    edges = st.builds(lambda k, d: 64 * k + d, st.integers(1, most_words), st.integers(-2, 2))
    return st.one_of(edges, st.integers(2, 64 * most_words))


def noise(seed, seconds=4, channels=3, sfreq=SFREQ):
    """Microvolts."""
    return np.random.default_rng(seed).normal(0, 20, (channels, round(seconds * sfreq)))


def write_edf(path, data, labels=CHANNELS, sfreq=SFREQ, unit="uV", annotations=(), start=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    rates = np.broadcast_to(sfreq, len(data)).tolist()
    signals = [
        edfio.EdfSignal(
            np.asarray(row, float),
            rate,
            label=label,
            physical_dimension=unit,
            physical_range=(-327.67, 327.67),
            digital_range=(-32767, 32767),
        )
        for row, label, rate in zip(data, labels, rates, strict=True)
    ]
    marks = [edfio.EdfAnnotation(*annotation) for annotation in annotations]
    when = (
        {"recording": edfio.Recording(startdate=start.date()), "starttime": start.time()}
        if start
        else {}
    )
    edfio.Edf(signals, annotations=marks, **when).write(path)
    return path


def write_cohort(folder, subjects=("a", "b", "c")):
    """Each subject has an open and a closed recording; closed has 10 Hz in its last channel."""
    for subject in subjects:
        for closed, condition in enumerate(["open", "closed"]):
            data = noise([closed, *subject.encode()])
            data[-1] += closed * 60 * np.sin(2 * np.pi * 10 * np.arange(data.shape[1]) / SFREQ)
            write_edf(folder / f"{subject}_{condition}.edf", data)
    return folder


def stamps(folder):
    """When each file under `folder` was last written."""
    return {
        path.relative_to(folder).as_posix(): path.stat().st_mtime_ns
        for path in folder.rglob("*")
        if path.is_file() and path.suffix not in (".lock", ".log")
    }


def rewritten(before, folder):
    return {name for name, time in stamps(folder).items() if before.get(name) != time}


def command(*arguments, cwd=None):
    """Run eegrec in a new process."""
    words = [sys.executable, "-m", "eegrec", *map(str, arguments)]
    env = os.environ | {"no_proxy": "127.0.0.1"}
    return subprocess.run(words, cwd=cwd, env=env, capture_output=True, encoding="utf-8")


def threads():
    """A cluster within this process, whose workers see what a test has patched."""
    from distributed import Client

    local = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    local |= {"host": "127.0.0.1", "protocol": "tcp://", "n_workers": 1, "threads_per_worker": 1}
    return Client(processes=False, set_as_default=False, silence_logs=50, **local)


def state_of(out):
    """What `inspect` finds wrong with an output; empty if nothing is."""
    from eegrec.cluster.console import Console
    from eegrec.commands.inspect import inspect
    from eegrec.recordings.finding.sources import Input

    lines, faulty = inspect(out, Input(), Console())
    return "\n".join(lines) if faulty else ""


def contents(path, **options):
    """What a file holds, as a cohort's survey sees it."""
    from eegrec.recordings.finding.sources import File, Input
    from eegrec.recordings.survey import contents_of

    return contents_of(File(path), Input.parse(options))


def spans_of(found):
    """The first sample's place in time, and the length, of each stretch."""
    return [(round(onset * found.sfreq), length) for _, length, onset in found.stretches]


def planned(path, **options):
    """The cohort that `convert` would store, with the doubts of a guess among its notes."""
    from eegrec.cleaning.clean import Clean
    from eegrec.recordings.cohort import plan_cohort
    from eegrec.recordings.finding import find_sources, guessed
    from eegrec.recordings.finding.sources import Input
    from eegrec.recordings.survey import survey

    given = Input.parse(options)
    given, doubts = (given, []) if given.timeline else guessed(path, given)
    found = find_sources(path, given)
    surveys = {source.file: survey(source.file, given) for source in found.sources}
    cohort = plan_cohort(found, surveys, given, Clean())
    cohort.notes.extend(doubts)
    return cohort


def cells(cohort):
    """The onset in seconds and the length of each span, by subject and condition."""
    return {
        (cohort.subjects[s], cohort.conditions[c]): [(e.piece.kept.onset, e.length) for e in spans]
        for (s, c), spans in cohort.spans.items()
    }
