"""`eegrec run auto`."""

import tomllib
from functools import partial

import numpy as np
import pytest

import eegrec
from tests.support import noise, write_cohort, write_edf

QUICK = {"models.permutations": 0, "models.repeats": 1, "statistics.permutations": 99}


@pytest.fixture
def auto(out, client):
    return partial(eegrec.run, "auto", out=out, scheduler=client, until="models", overrides=QUICK)


def test_it_saves_a_recipe_that_repeats_the_run_and_predicts(auto, tmp_path, out, client, capsys):
    cohort = write_cohort(tmp_path / "in", "abcdefgh")
    first, power = auto(cohort).models
    assert (first["model"], first["balanced_accuracy"]) == ("stack", 1)
    assert first["versus_baseline"]["baseline"] == power["features"] == "bandpower"
    assert tomllib.loads((out / "recipe.toml").read_text())["models"]["repeats"] == 1
    capsys.readouterr()
    eegrec.run(out / "recipe.toml", cohort, out, scheduler=client, until="models")
    auto(cohort)
    assert "computing" not in (said := capsys.readouterr().err)
    assert said.count("models: up to date") == 2
    found = eegrec.predict(out, cohort, scheduler=client)
    assert found.predicted.tolist() == found.condition.tolist()


def test_an_edited_recipe_is_never_replaced(auto, cohort, out):
    auto(cohort, until="recordings")
    auto(cohort, until="recordings", overrides={"title": "Second"})
    edited = (out / "recipe.toml").read_text().replace('"Second"', '"Mine"')
    (out / "recipe.toml").write_text(edited)
    with pytest.raises(eegrec.InputError, match="was edited, and was left untouched"):
        auto(cohort)
    assert "Mine" in edited and (out / "recipe.toml").read_text() == edited


def test_a_missing_rate_is_asked_for(auto, tmp_path, out):
    for k, name in enumerate(["a_open", "a_closed"]):
        np.savetxt(tmp_path / f"{name}.txt", noise(k).T)
    with pytest.raises(eegrec.InputError, match="no sampling rate is given; add it, as --sfreq"):
        auto(tmp_path)
    assert not out.exists()


def test_names_that_leave_a_doubt_run_nothing(auto, tmp_path, out):
    for k, name in enumerate(f"{g}/p{n}.edf" for g in ("left", "right") for n in range(4)):
        write_edf(tmp_path / "in" / name.replace("right/p3", "right/p9"), noise(k))
    with pytest.raises(eegrec.InputError, match=r"(?s)leave a doubt.*add --pattern"):
        auto(tmp_path / "in")
    assert not out.exists()


def test_a_table_of_subjects_gives_the_groups(auto, tmp_path):
    for k in range(8):
        write_edf(tmp_path / f"in/s{k}.edf", noise(k) * (1 + 2 * (k % 2)))
    rows = "".join(f"s{k},{['control', 'patient'][k % 2]}\n" for k in range(8))
    (tmp_path / "in/participants.csv").write_text(f"subject,group\n{rows}")
    first = auto(tmp_path / "in").models[0]
    assert (first["target"], first["balanced_accuracy"]) == ("group", 1)


@pytest.mark.parametrize("seconds", [0.5, 2])
def test_short_trials_need_no_long_filter(auto, tmp_path, seconds, capsys):
    events = [(1 + 3 * k, seconds, "ab"[k % 2]) for k in range(6)]
    for k in range(3):
        write_edf(tmp_path / f"in/s{k}.edf", noise(k, 20), annotations=events)
    found = auto(tmp_path / "in", overrides=QUICK | {"input.condition_from": "events"})
    assert found.models[0]["n_segments"] == 18
    assert "too short" not in (said := capsys.readouterr().err) and "filter" not in said
