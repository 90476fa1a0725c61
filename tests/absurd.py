"""Absurd inputs, each with its refusal. `test_limits` runs this module under caps.

It prints, as JSON, the message or the result of each case.
"""

import gzip
import json
import os
import resource
import struct
import sys
import zipfile
import zlib
from functools import partial
from pathlib import Path
from unittest.mock import patch

import h5py
import numpy as np
import openpyxl

import eegrec
from eegrec.errors import InputError
from eegrec.pipeline.checks import check_recipe
from eegrec.pipeline.overrides import parse_override
from eegrec.pipeline.recipe import load_recipe
from eegrec.recordings.cohort import plan_cohort
from eegrec.recordings.finding import find_sources, walk
from eegrec.recordings.finding.records import read_records
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.survey import survey
from tests.support import RECIPE, noise, planned, write_edf

CASES = {}  # by name: a function of an empty folder, and a part of what it gives or raises
STATES = "states={kind='delay',dim=3},threshold={rate=0.1}"
HUNDREDS = list(range(1, 201))


def case(expected):
    def register(function):
        CASES[function.__name__] = function, expected
        return function

    return register


def overridden(settings, folder):
    write_edf(folder / "a_open.edf", noise(0))
    (folder / "r.toml").write_text(RECIPE)
    recipe = load_recipe(folder / "r.toml", dict(map(parse_override, settings)))[0]
    found = find_sources(folder, recipe.input)
    surveys = {source.file: survey(source.file, recipe.input) for source in found.sources}
    cohort = plan_cohort(found, surveys, recipe.input, recipe.clean)
    return ["accepted", *check_recipe(cohort, recipe, "r", ("features",))]


def family(name, keys):
    return f"features.x={{family='{name}',{keys}}}"


for settings, expected in [
    ("models.permutations=1000000000", "permutations: should be less than or equal to 100000"),
    ("models.C=1e308", "models.C: should be less"),
    ("models.repeats=1000000000", "models.repeats: should be less"),
    (f"models.folds={10**18}", "models.folds: should be less"),
    ("models.folds=1000000000", "accepted"),
    ("statistics.permutations=1000000000", "statistics.permutations: should be less"),
    ("waveforms.n_init=1000000000", "waveforms.n_init: should be less"),
    (f"waveforms={{clusters={HUNDREDS},lengths={HUNDREDS}}}", "give 120,000 combinations"),
    ("models.seed=" + "9" * 5000, "--set models.seed: a whole number has thousands of digits"),
    ("models.seed=0x" + "f" * 5000, "models.seed: a whole number may be at most"),
    (f"models.C={[1] * 100_000}", "models.C: a list or table may have at most 50,000 entries"),
    (f"clean.notch={[20] * 1001}", "clean.notch: it may have at most 1,000 entries"),
    ("title=" + "x" * 10**5, "title: a text may have at most 50,000 characters"),
    ("title=" + "[" * 10**5, "--set title: it is nested over 32 levels"),
    ("title=" + "[" * 99 + "]" * 99, "title: it is nested over 32 levels"),
    ("a." * 10**5 + "a=1", "nested over 32 levels"),
    ("input.pattern=" + "*" * 99 + "x.edf", "no file fits"),
    ("input.traits=" + "x" * 999, "this path is too long"),
    ("clean.bandpass=[1e-7, 40]", "clean.bandpass: the filter for a_open.edf would be over"),
    ("clean.bandpass=[1, 49.9999999]", "keep its edges 3.3e-05 Hz or more from 0 and from 50"),
    ("clean.resample=100000", "clean.resample: 100000 Hz is over 100 times the rate"),
    ("clean.crop=['0s', '1e308s']", "'1e308s' is over the limit of 1,000,000,000 hours"),
    ("clean.crop=['0s', '1e9h']", "accepted"),
    ("segments={length='2s',step='1e9h'}", "accepted"),
    (family("recurrence_profile", f"{STATES},max_lag=1000000000"), "x: max_lag = 1000000000 spans"),
    (family("lag_spectrum", f"{STATES},max_lag='1e9h'"), "x: max_lag = '1e9h' spans"),
    (family("significance", f"{STATES},count=1000000000"), "x.count: should be less"),
    *[
        (family(name, "window='1e9h'"), "window = '1e9h' is over the limit of 10,000,000 samples")
        for name in ("fourier", "spectrum", "aperiodic", "coupling")
    ],
    (family("fourier", "window=99,cycles=1e9"), "x.cycles: should be less"),
    (family("spectrum", "window=99,resolution=1e-320"), "gives over 100,000 frequencies"),
    (
        family("spectrum", "window=99,states={kind='delay',dim=999,delay='auto'}"),
        "dim = 999 exceeds",
    ),
    (family("complexity", "radii=[1e-308,1e308]"), "radii must lie between 1e-100 and 1e+100"),
    (family("covariance", "bands={a=[1e-9,2e-9]}"), "too low or too narrow for a filter"),
    ("features.delay.states={kind='stft',window=9,n_fft=1000000000}", "n_fft = 1000000000 is over"),
    (
        f"features.delay.states={{kind='delay',dim={HUNDREDS},delay={HUNDREDS}}}",
        "the sweeps over dim and delay give 40,000 combinations",
    ),
]:
    CASES[f"--set {settings[:70]}"] = partial(overridden, [settings]), expected


def recipe_file(text, folder):
    (folder / "r.toml").write_text(text)
    load_recipe(folder / "r.toml")


for name, text, expected in [
    ("large recipe", "#" * 2**21, "r.toml: it is over the limit of 1 MiB"),
    ("nested arrays", "a = " + "[" * 10**5, "r.toml: it is nested over 32 levels"),
    ("nested tables", "a = " + "{a=" * 10**5, "r.toml: it is nested over 32 levels"),
    ("dotted key", "\n" + "a." * 10**5 + "a = 1", "r.toml: the key in line 2: it is nested"),
    ("dotted header", "[" + "\"a\" . 'b'." * 10**4 + "a]", "the key in line 1: it is nested"),
]:
    CASES[name] = partial(recipe_file, text), expected


@case("dim: a list or table may have at most 50,000 entries")
def sweep_in_python(folder):
    eegrec.Delay(range(1, 10**30))


@case("scales: a list or table may have at most 50,000 entries")
def array_in_python(folder):
    eegrec.complexity(noise(0)[0], scales=np.broadcast_to(1, 10**10))


@case("a series would give")
def spectrum_at_every_sample(folder):
    from eegrec.features.families.fourier import Fourier

    Fourier(window=10**5, step=1).resolve(100, (), 2 * 10**5)


@case("segments.step: 1 gives 999,999,001 segments, and the limit is 1,000,000")
def segment_at_every_sample(folder):
    from eegrec.features.segments import Extent, Segments

    Segments(length=1000, step=1).lengths([Extent((0, 0), "", "", 10**9)], 100)


def table(text, folder):
    (folder / "t.csv").write_text(text())
    return len(read_records(folder / "t.csv", ["subject"]).rows)


def titles(count):
    return "subject," + ",".join(f"c{k}" for k in range(count)) + "\n"


for name, text, expected in [
    ("large table", lambda: "x" * (2**25 + 1), "the limit for such a file is 32 MiB"),
    ("wide table", lambda: titles(5000), "t.csv: it has 5,001 columns, and the limit is 4,096"),
    ("wider table", lambda: titles(10**5), "t.csv: line 1 has 100,001 cells"),
    ("ragged table", lambda: titles(4000) + "a\n" * 10**6, "or 5,000,000 cells"),
    ("long cell", lambda: "subject\n" + "a" * 10**6, "shorten that cell"),
]:
    CASES[name] = partial(table, text), expected


@case("True")
def long_runs_of_digits(folder):
    from eegrec.text import decode, natural, number

    return number("1" * 10**5 + "x") is None and all(
        [natural("1" * 10**5), decode(b"\xe9" + b"a" * 10**6)]
    )


def workbook(old, new, folder):
    """The rows of a small workbook, after a replacement in the XML of its sheet."""
    book = openpyxl.Workbook()
    for row in [["subject", "age"], ["a", 30]]:
        book.active.append(row)
    book.save(folder / "clean.xlsx")
    with (
        zipfile.ZipFile(folder / "clean.xlsx") as clean,
        zipfile.ZipFile(folder / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as changed,
    ):
        assert old in clean.read("xl/worksheets/sheet1.xml").decode()
        for name in clean.namelist():
            changed.writestr(name, clean.read(name).decode().replace(old, new()))
    return read_records(folder / "t.xlsx", ["subject"]).rows


END, CLEAN = "</sheetData>", "[(2, {'subject': 'a', 'age': '30'})]"
for name, old, new, expected in [
    ("stray cell", END, lambda: f'<row r="1048576"><c r="XFD1048576" s="0"/></row>{END}', CLEAN),
    ("huge dimension", 'ref="A1:B2"', lambda: 'ref="A1:XFD1048576"', CLEAN),
    (
        "merged",
        END,
        lambda: END + '<mergeCells><mergeCell ref="C3:XFD999999"/></mergeCells>',
        CLEAN,
    ),
    ("far row", END, lambda: f'<row r="{10**15}"/>{END}', "has over 1,048,576 rows"),
    ("workbook bomb", END, lambda: "<row/>" * 2**21 + END, "t.xlsx: it expands to over 100 times"),
    ("large workbook", END, lambda: " " * 2**26 + END, "the limit for a workbook is 64 MiB"),
]:
    CASES[name] = partial(workbook, old, new), expected


def left_out(write, name, folder):
    """Why a recording is left out of a cohort that has a sound one too."""
    write_edf(folder / "good.edf", noise(0))
    write(folder / name)
    return planned(folder, pattern="*").left_out


def gzip_bomb(path):
    start = b"XDF:" if "xdf" in path.name else (path.parent / "good.edf").read_bytes()
    path.write_bytes(gzip.compress(start) + gzip.compress(bytes(2**24)) * 64)


def mat_bomb(path):
    variable = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + bytes(2**20))
    header = b"MATLAB 5.0".ljust(124) + b"\0\1IM"
    path.write_bytes(header + struct.pack("<II", 15, len(variable)) + variable)


def hdf5_bomb(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("acquisition/eeg/data", (10**11, 8), np.int16, chunks=(999, 8))
        file["acquisition/eeg"].attrs["neurodata_type"] = "ElectricalSeries"


def xdf_bomb(path):
    header = b"<info><channel_count>9</channel_count><channel_format>string</channel_format></info>"
    chunks = b"\2\0\1\0\0\0" + header, b"\3\0\1\0\0\0\4\xff\xff\xff\x0f"
    path.write_bytes(b"XDF:" + b"".join(bytes([1, len(each)]) + each for each in chunks))


def sparse(path):
    with path.open("wb") as file:
        file.truncate(2**26)


for name, write, expected in [
    *[(f"a{s}", gzip_bomb, "it expands to over 100") for s in (".edf.gz", ".fif.gz", ".xdfz")],
    *[(f"a{s}", mat_bomb, "it expands to over 100") for s in (".mat", ".set")],
    ("a.nwb", hdf5_bomb, "it expands to over 100"),
    ("a.xdf", xdf_bomb, "claims 268,435,455 samples of 9 channels"),
    *[(f"a{s}", sparse, "the limit for such a file is 32 MiB") for s in (".vhdr", ".lay")],
    *[(f"pipe{s}", os.mkfifo, "is a pipe or a device") for s in (".edf", ".csv", ".vhdr")],
    ("device.edf", lambda path: path.symlink_to("/dev/zero"), "is a pipe or a device"),
    ("loop.edf", lambda path: path.symlink_to(path), "restore that, or remove the link"),
]:
    CASES[name] = partial(left_out, write, name), expected


@case("its sidecar sub-b_task-x_eeg.json has 67,108,864 bytes")
def large_sidecar(folder):
    (folder / "dataset_description.json").write_text("{}")
    for subject in "ab":
        write_edf(folder / f"sub-{subject}/eeg/sub-{subject}_task-x_eeg.edf", noise(0))
    sparse(folder / "sub-b/eeg/sub-b_task-x_eeg.json")
    os.mkfifo(folder / "sub-a/eeg/sub-a_task-x_eeg.json")
    return planned(folder).left_out


@case("its folders are nested over 100 deep, in d")
def deep_folders(folder):
    folder.joinpath(*"d" * 120).mkdir(parents=True)
    planned(folder)


@case("['a.edf']")
def links_in_loops(folder):
    write_edf(folder / "a.edf", noise(0))
    (folder / "t.csv").write_text("subject,age\na,3\n")
    (folder / "back").symlink_to(folder)
    (folder / "self").symlink_to(folder / "self")
    return [source.name for source in find_sources(folder, Input(traits="t.csv")).sources]


@case("it holds over 9 files and folders")
def many_entries(folder):
    for name in range(10):
        (folder / str(name)).touch()
    with patch.object(walk, "_MOST_ENTRIES", 9):
        planned(folder)


@case("2000")
def many_files_of_annotations(folder):
    for name in range(2000):
        (folder / f"s{name}.edf").touch()
        (folder / f"s{name}-Hypnogram.edf").touch()
    with patch.object(walk, "holds_only_annotations", lambda path: "Hyp" in path.name):
        return sum(len(file.annotations) for file in walk.recordings_under(folder).files.values())


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 27, 1 << 27))
    for index, (name, (function, _)) in enumerate(CASES.items()):
        (folder := Path(sys.argv[1], str(index))).mkdir()
        try:
            outcome = str(function(folder))
        except InputError as error:
            outcome = str(error)
        print(json.dumps([name, outcome]), flush=True)
