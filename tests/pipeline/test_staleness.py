"""After any change or damage, `inspect` says so, and a rerun equals a fresh run."""

import json
import os
import random
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import eegrec
from eegrec.analyses.models.options import Models
from eegrec.cleaning.clean import Clean
from eegrec.pipeline.recipe import Recipe, load_recipe
from eegrec.store.fingerprints import stated
from tests.support import noise, state_of, write_cohort, write_edf

RECIPE = """
[input]
pattern = "{subject}_{condition}.edf"
traits = "people.csv"
[clean]
highpass = HIGHPASS
[segments]
length = "LENGTHs"
[features.power]
family = "bandpower"
window = "1s"
bands = { alpha = [8, TOP] }
[features.mine]
family = "mine"
[models]
classifiers = ["prototype"]
repeats = 1
permutations = 0
seed = SEED
"""
PLUGIN = """
import eegrec
class Gain:
    @classmethod
    def value(cls): return GAIN
@eegrec.feature(measures=["size"])
def mine(x, sfreq): return [Gain.value() * x.std()]
"""


class Lab:
    """A cohort, a recipe and a plug-in, and the things that happen to them and to their output."""

    def __init__(self, home, seed):
        self.home, self.out, self.random = home, home / "out", random.Random(seed)
        self.cohort = write_cohort(home / "in", "bcde")
        self.values = {"HIGHPASS": 4, "LENGTH": 2, "TOP": 13, "SEED": 0, "GAIN": 1, "AGE": 30}
        self.tests = True
        self.save()

    def save(self):
        tests = "[statistics]\npermutations = 9" if self.tests else ""
        people = "subject,age\nb,AGE\nc,41\nd,52\ne,63"
        for name, text in {
            "r.toml": RECIPE + tests,
            "p.py": PLUGIN,
            "in/people.csv": people,
        }.items():
            for key, value in self.values.items():
                text = text.replace(key, str(value))
            (self.home / name).write_text(text)

    def run(self, out, client):
        options = {"until": "models", "prune": True, "scheduler": client, "quiet": True}
        eegrec.run(self.home / "r.toml", self.cohort, out, plugins=[self.home / "p.py"], **options)

    def any_recording(self):
        return self.random.choice(sorted(self.cohort.glob("*.edf")))

    def any_output(self):
        """Each kind of file is as likely as any other. The notes on the rest are no output."""
        kinds = {}
        for path in sorted(self.out.rglob("*")):
            name = path.relative_to(self.out).as_posix()
            is_note = path.name.startswith((".eegrec", "run.log", "sources.json"))
            if path.is_file() and not is_note and not name.startswith("edited"):
                kinds.setdefault((name.split("/")[0], path.suffix, "/" in name), []).append(path)
        return self.random.choice(kinds[self.random.choice(sorted(kinds))])

    def change_a_value(self):
        key = self.random.choice(sorted(self.values))
        self.values[key] = {1: 2, 2: 1}.get(self.values[key], self.values[key] + 3)
        self.save()
        return key

    def switch_the_statistics(self):
        self.tests = not self.tests
        self.save()

    def record_again(self):
        write_edf(self.any_recording(), noise(self.random.getrandbits(32), seconds=5))

    def add_a_subject(self):
        write_cohort(self.cohort, [f"a{self.random.getrandbits(16)}"])

    def add_a_channel(self):
        labels = self.random.sample(["Fz", "Cz", "O1", "O2"], 4)
        write_edf(self.any_recording(), noise(self.random.getrandbits(32), channels=4), labels)

    def remove_a_file(self):
        self.any_recording().unlink()

    def swap_two_names(self):
        first, second = self.random.sample(sorted(self.cohort.glob("*.edf")), 2)
        kept = first.rename(self.home / "kept")
        second.rename(first), kept.rename(second)

    def cut_an_output(self):
        (path := self.any_output()).write_bytes(path.read_bytes()[:9])
        return path

    def remove_an_output(self):
        (path := self.any_output()).unlink()
        return path

    def remove_a_store(self):
        shutil.rmtree(path := self.random.choice(sorted(self.out.rglob("*.zarr"))))
        return path

    EVENTS = (
        *[change_a_value, cut_an_output, remove_an_output] * 3,
        *(switch_the_statistics, record_again, add_a_subject, add_a_channel, remove_a_file),
        *(swap_two_names, remove_a_store),
    )


def unhashed(text):
    """Values that were copied among other channels keep their first hash, and pass it on."""
    return re.sub("[0-9a-f]{32}", "", text)


def assert_same(out, fresh):
    for pattern in ("*.zarr", "*/*.zarr", "results.json", "models/*", "statistics/*.csv"):
        names = [sorted(p.relative_to(each) for p in each.glob(pattern)) for each in (out, fresh)]
        assert names[0] == names[1]
        for name in names[0]:
            if name.suffix == ".zarr":
                old, new = (xr.open_zarr(each / name, chunks=None) for each in (out, fresh))
                xr.testing.assert_equal(old, new)
                old, new = (json.dumps(each.attrs, sort_keys=True) for each in (old, new))
            else:
                old, new = ((each / name).read_text() for each in (out, fresh))
            assert unhashed(old) == unhashed(new)


@pytest.mark.parametrize("seed", range(40 if os.environ.get("HYPOTHESIS_PROFILE") == "deep" else 2))
def test_a_rerun_equals_a_fresh_run_whatever_has_happened(tmp_path, client, seed):
    lab = Lab(tmp_path, seed)
    lab.run(lab.out, client)
    for _ in range(6):
        event = lab.random.choice(Lab.EVENTS)
        print(event.__name__, event(lab))
        assert state_of(lab.out)
        lab.run(lab.out, client)
        lab.run(tmp_path / "fresh", client)
        assert_same(lab.out, tmp_path / "fresh")
        assert not state_of(lab.out)
        shutil.rmtree(tmp_path / "fresh")


def test_the_stages_that_a_run_did_not_reach_are_stale(run, recipe, out):
    run()
    recipe.write_text(f"# A remark\n{recipe.read_text()}")
    assert not state_of(out)
    run(until="features", overrides={"models.seed": 1})
    assert "features, complete" in state_of(out) and "results.json: stale" in state_of(out)
    run(until="features")
    assert not state_of(out)


def test_a_renamed_channel_file_gives_its_values_to_its_new_name(run, tmp_path, client):
    for name in ("a/Cz", "a/O1", "a/O2", "b/Cz", "b/O1"):
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(tmp_path / f"in/{name}.txt", noise(list(name.encode()))[0])
    keys = {"input": {"pattern": "{subject}/{channel}.txt", "sfreq": 100, "unit": "uV"}}
    options = {"overrides": keys, "until": "recordings", "scheduler": client}
    eegrec.run(run.args[0], tmp_path / "in", tmp_path / "out", **options)
    (tmp_path / "in/b/O1.txt").rename(tmp_path / "in/b/O2.txt")
    for name in ("out", "fresh"):
        eegrec.run(run.args[0], tmp_path / "in", tmp_path / name, **options)
    assert_same(tmp_path / "out", tmp_path / "fresh")


@pytest.mark.parametrize(("table", "key", "value"), [(Clean, "notch", [20.0]), (Models, "seed", 5)])
def test_a_changed_default_recomputes_what_it_affects(
    run, out, capsys, monkeypatch, table, key, value
):
    run()
    before = json.loads((out / "results.json").read_text())["fingerprint"]
    try:
        monkeypatch.setattr(table.model_fields[key], "default", value)
        table.model_rebuild(force=True), Recipe.model_rebuild(force=True)
        capsys.readouterr()
        run()
    finally:
        monkeypatch.undo()
        table.model_rebuild(force=True), Recipe.model_rebuild(force=True)
    said = capsys.readouterr().err
    assert ("recordings: computing" in said) == (table is Clean)
    assert "quality: up to date" in said and "models: up to date" not in said
    assert json.loads((out / "results.json").read_text())["fingerprint"] != before


@pytest.mark.parametrize("path", sorted(Path(eegrec.__file__).parents[1].glob("pipelines/*")))
def test_a_fingerprint_holds_what_a_recipe_states_and_no_more(path):
    recipe, _ = load_recipe(path)
    assert stated(recipe) == recipe.model_dump(exclude_defaults=True)
    assert set(stated(recipe)) <= set(tomllib.loads(path.read_text()))
