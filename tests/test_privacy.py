"""What is made to be passed on names nobody, and says nothing of the machine."""

import getpass
import json
import os
import re
import socket
import subprocess
import sys
import time
from datetime import datetime

import psutil
import pytest
from matplotlib.text import Text

import eegrec
from eegrec.privacy import Censor, quoted, shared_values, without_folders
from eegrec.store.scratch import temporary_folder_in
from tests.support import noise, write_cohort, write_edf

NAMES = "Quixote", "Panza", "Toboso", "Carrasco", "Cardenio", "Micomicona"
SECRETS = [*NAMES, "Zelda", "1961-08", "555-01", "Dashboard"]


def shared_text(out):
    """Of every file outside the stores, but for the pictures."""
    stores = [*out.rglob("*.zarr")]
    files = (p for p in out.rglob("*") if p.is_file() and not any(map(p.is_relative_to, stores)))
    texts = {p.name: p.read_text("utf-8") for p in files if p.suffix != ".png"}
    return {name: re.sub(r'base64,[^"]*', "", text) for name, text in texts.items()}


def leaks(texts, secrets):
    return [(name, each) for name, text in texts.items() for each in secrets if each in text]


def test_a_clinics_names_dates_and_paths_stay_out(tmp_path, client, capsys, monkeypatch):
    home = tmp_path / "my clinic"
    rows, people = ["path,subject,condition"], ["subject,group,name,born,phone,site"]
    for k, name in enumerate(NAMES):
        phone = "555-0100" if k == 0 else 5550100 + k
        people.append(f"s{k},{'ab'[k % 2]},Zelda {name},1961-08-1{k},{phone},{'NS'[k % 2]}orth")
        for condition in ("open", "closed"):
            data = noise([k, len(condition)], 8) * [[1], [1], [k != 1]]
            path = write_edf(home / f"{name} Zelda" / f"{name}_{condition}.edf", data)
            rows.append(f"{path},s{k},{condition}")
    (home / "Panza Zelda/Panza_open.edf").write_text("Patient: Zelda Panza, 1961-08-11\n" * 99)
    (home / "list.csv").write_text("\n".join(rows))
    (home / "people.csv").write_text("\n".join(people))
    drawn, set_text = [], Text.set_text
    monkeypatch.setattr(Text, "set_text", lambda self, s: drawn.append(str(s)) or set_text(self, s))
    keys = {"input.traits": str(home / "people.csv"), "input.exclude": ["Toboso_open.edf"]}
    keys |= {"models.target": "group", "models.permutations": 0, "models.repeats": 1}
    keys |= {"features": {"bandpower": {"family": "bandpower"}}, "models.baseline": None}
    keys |= {"models.features": ["bandpower"], "statistics.permutations": 9}
    outcome = eegrec.run("auto", home / "list.csv", home / "out", overrides=keys, scheduler=client)

    assert [*outcome.left_out] == [str(home / "Panza Zelda/Panza_open.edf")]
    assert "555-0100" in capsys.readouterr().err  # the terminal has it all
    texts = shared_text(home / "out") | {"figures": "\n".join(drawn)}
    typed = texts.pop("recipe.toml"), texts.pop(".eegrec-origin.json")  # they hold the user's keys
    assert not leaks(dict(enumerate(typed)), {*SECRETS} - {"Toboso"})
    assert not leaks(texts, [*SECRETS, tmp_path.name, "clinic/", f"of-{getpass.getuser()}"])
    results = json.loads(texts["results.json"])
    assert [*results["left_out"]] == ["a file of s1"]
    quotes = {each["fact"]: each["by_class"]["a"] for each in results["confounds"]}
    assert (quotes["name"], quotes["site"]) == ("too rare to quote", "North (5 of 5)")


@pytest.mark.parametrize("keys", [{}, {"input.conditions": {"x": "T1", "y": "T2"}}])
def test_free_text_annotations_reach_no_file(tmp_path, client, keys):
    remarks = [(0, None, "Zelda"), (1, 2, "Quixote, born 1961-08-17")]
    codes = [(onset, None, f"T{1 + onset % 2}") for onset in range(4)]
    for k, marks in enumerate([remarks + codes] * 3 + [remarks]):
        write_edf(tmp_path / f"in/s{k}.edf", noise(k, 6), annotations=marks)
    keys = keys | ({"input.epoch": ["0s", "1s"]} if keys else {})
    options = {"until": "recordings", "overrides": keys, "scheduler": client}
    outcome = eegrec.run("auto", tmp_path / "in", tmp_path / "out", **options)
    assert ("Zelda" in str(outcome.left_out)) == bool(keys)
    files = (path for path in (tmp_path / "out").rglob("*") if path.is_file())
    assert not leaks({path: path.read_text("latin-1") for path in files}, SECRETS)
    assert "T1, T2" in (tmp_path / "out/recipe.toml").read_text()


def test_what_files_say_and_those_passed_over_are_not_stored(tmp_path, client, capsys):
    marks = [(100, 5, "seizure"), (200, None, "Zelda's mother saw a seizure")]
    start, home = datetime(2020, 1, 1), tmp_path / "in"
    write_edf(home / "p1_a.edf", noise(0, 300), annotations=marks, start=start)
    write_edf(home / "Panza.edf", noise(1))
    (home / "p1_b.csv").write_text("Fz,Cz\n" + "1.5,2\n3,1.2\n" * 99 + "Quixote,1\n1,2\n")
    (tmp_path / "r.toml").write_text(
        '[input]\npattern = "{subject}_{run}.*"\nsfreq = 100\n[input.timeline]\n'
        'preictal = ["-60s", "-5s"]\npostictal = "1s"\nclearance = "60s"\n'
        '[features.power]\nfamily = "bandpower"\n[models]\nfeatures = []'
    )
    eegrec.run(tmp_path / "r.toml", home, tmp_path / "out", until="models", scheduler=client)
    terminal = capsys.readouterr().err
    assert all(name in terminal for name in ("Zelda", "Panza", "Quixote"))
    assert not leaks(shared_text(tmp_path / "out"), SECRETS)


def test_which_names_of_files_are_kept():
    owners = {f"patients/s{k}_rest.edf": (f"s{k}", "rest") for k in range(3)}
    owners["sub-07/eeg/sub-07_task-nap_run-1_eeg.vhdr"] = "07", "nap"
    assert [*map(Censor(owners).name, owners)] == [*owners]
    others = {
        "s0_Zelda.edf": "a file of s0",
        "Zelda/s0.edf": "a file of s0",
        "s0_19610817.edf": "a file of s0",
        "王芳.edf": "a file of s0",
        "/home/ann/my data/s0_rest.edf": "s0_rest.edf",
        "https://ann:pw@host/s0.edf?key=1": "s0.edf",
    }
    censor = Censor(owners | dict.fromkeys(others, ("s0", "rest")))
    assert {name: censor.name(name) for name in others} == others
    assert censor(f"s0_Zelda.fdt has {quoted('a » b')}; s0") == "a file of s0 has «…»; s0"
    assert [*censor.by_file(others)][:2] == ["a file of s0", "a file of s0 (2)"]
    assert [censor.name("s0"), censor.name("zelda/")] == ["s0", "a file"]


def test_only_full_paths_lose_their_folders():
    plain = "n/a, 1/f, a / b, raw/a.edf, '**/{subject}/x.edf' and Stimulus/S  1"
    assert without_folders(plain) == plain
    full = r"(/a/b c/d.edf) '~/e/f' C:\g\h.csv s3://i/j/k"
    assert without_folders(full, ["/a/b c"]) == "(d.edf) 'f' h.csv k"


def test_a_value_is_quoted_only_if_three_share_it_in_a_column_of_categories():
    assert shared_values("aaabbc") == {"a"}
    assert not shared_values("aaabcdefg")


def test_ica_turns_the_telemetry_off_before_it_loads_onnxruntime():
    script = """
import os, sys
class Watch:
    def find_spec(name, path=None, target=None):
        if name == "onnxruntime":
            print(os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
            os._exit(0)  # before anything can be sent
sys.meta_path.insert(0, Watch)
import numpy as np
from eegrec.cleaning.ica import _fitted
from eegrec.recordings.positions import placed
signal = np.random.default_rng(0).laplace(size=(4, 3000))
_fitted(signal, 256.0, placed(["Fz", "Cz", "O1", "T7"], {}))
"""
    env = os.environ | {"ORT_DISABLE_TELEMETRY": "0"}
    assert subprocess.check_output([sys.executable, "-c", script], env=env, text=True) == "1\n"


KILLED = """
import gzip, sys, time, numpy as np
from pathlib import Path
from eegrec.analyses.models.showing.umap_projection import projecting
from eegrec.recordings.finding.sources import File, Input
from eegrec.recordings.survey import open_file
(packed := Path(sys.argv[1] + ".gz")).write_bytes(gzip.compress(Path(sys.argv[1]).read_bytes()))
opened = open_file(File(packed), Input())
with projecting([np.random.default_rng(0).normal(size=(4000, 2))] * 20, 0):
    print("working", flush=True)
    time.sleep(100)
"""


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_killed_process_leaves_no_file_and_no_process(tmp_path):
    (temporary := tmp_path / "tmp").mkdir()
    words = [sys.executable, "-c", KILLED, write_cohort(tmp_path / "in") / "a_open.edf"]
    env = os.environ | {"TMPDIR": str(temporary)}
    with subprocess.Popen(words, env=env, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"working\n"
        [umap] = psutil.Process(process.pid).children()
        assert {".edf", ".npz"} <= {path.suffix for path in temporary.rglob("*")}
        process.kill()
    until(lambda: not umap.is_running() or umap.status() == psutil.STATUS_ZOMBIE)
    until(lambda: not any(temporary.iterdir()))


def test_the_next_process_erases_what_a_killed_job_left(tmp_path):
    (gone := subprocess.Popen([sys.executable, "-c", ""])).wait()
    folders = [tmp_path / f".eegrec-{socket.gethostname()}-{k}-x" for k in (gone.pid, os.getpid())]
    for folder in folders:
        folder.mkdir()
    with temporary_folder_in(tmp_path):
        pass
    assert [*tmp_path.iterdir()] == folders[1:]
