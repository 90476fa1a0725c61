"""Waveform learning from files to the report. The simulated patient's hour lasts 360 s here."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
from sklearn.metrics import matthews_corrcoef, precision_score, recall_score

import eegrec
from eegrec import InputError, plot
from eegrec.recordings.simulate import simulate_patient, spike_and_wave
from tests import naive
from tests.support import noise, rewritten, stamps, write_edf

SHORT = {
    "input.timeline": {"preictal": ["-390s", "-30s"], "postictal": "180s", "clearance": "24min"},
    "segments.length": "30s",
    "waveforms.clusters": [1, 12],
    "waveforms.lengths": "400ms",
}
CLIPS = {"input.pattern": "{subject}_{condition}_{run}.edf", "waveforms.clusters": 2}


def results(out):
    return json.loads((out / "results.json").read_text())


@pytest.fixture(scope="module")
def home(tmp_path_factory, client):
    home = tmp_path_factory.mktemp("patient")
    simulate_patient(home / "<b>", hour=360)
    eegrec.run("waveforms", home / "<b>", home / "out", overrides=SHORT, scheduler=client)
    return home


def test_the_planted_waveform_ranks_first(home):
    found = results(home / "out")
    [patient], record = found["waveforms"]["subjects"], found["models"][0]
    assert (record["validation"], record["n_groups"], patient["clusters"]) == ("group-wise", 8, 12)
    assert record["mcc"] > 0.7
    first = patient["ranking"][0]
    assert (first["codebook"], first["commoner_in"]) == ("preictal", "preictal")
    model = json.loads((home / "out/models/waveforms-logistic.json").read_text())["subjects"]["<b>"]
    assert naive.aligned_cosine(model["codebooks"][1][first["waveform"]], spike_and_wave()) > 0.9

    counts = xr.open_zarr(home / "out/features/waveforms.zarr").features.load()
    own = counts.sel(subject="<b>", channel="preictal", waveform=first["waveform"])
    assert own.sum("segment").values.tolist() == first["occurrences"]
    spans = xr.open_zarr(home / "out/recordings.zarr").isel(subject=0, condition=1)
    start = spans.span_start.values[int(counts.span[0, 1, 0])]
    signal = spans.signal[:, start : start + 4800].values
    windows = (model["filters"][1] @ signal).reshape(30, -1)
    labels = naive.shift_cosines(windows, np.array(model["codebooks"][1])).max(2).argmax(1)
    assert counts[0, 1, 0, 1].values.tolist() == np.bincount(labels, minlength=12).tolist()

    rows = json.loads((home / "out/models/held-out.json").read_text())["models"][record["name"]]
    true, predicted = (np.array(rows[key]) == "preictal" for key in ("true", "predicted"))
    expected = [
        score(true, predicted) for score in (matthews_corrcoef, precision_score, recall_score)
    ]
    assert [record["mcc"], record["precision"], record["recall"]] == pytest.approx(expected)
    groups = counts.span_group.values[0, true.astype(int), rows["segment"]]
    assert len(set(zip(groups, rows["fold"], strict=True))) == 8


def test_held_out_scores_warn_of_the_seizures(home, client, tmp_path):
    power = {"features.power.family": "bandpower", "models.permutations": 0, "waveforms": None}
    keys = {"input.timeline": SHORT["input.timeline"], "segments.length": "30s", **power}
    eegrec.run(
        "waveforms", home / "<b>", tmp_path, overrides=keys, until="models", scheduler=client
    )
    first, other = (results(out)["alarms"][0] for out in (home / "out", tmp_path))
    assert (first["name"], other["name"]) == ("waveforms-logistic", "power-svm")
    assert first["warned"] == first["seizures"] == other["seizures"] == 4
    assert 30 <= first["lead_time"] <= 330 and first["time_under_warning"] < 0.5
    kept = results(home / "out")["waveforms"]["kept"][0]
    assert first["interictal_hours"] == pytest.approx(kept * 30 / 3600)


def test_the_report_a_rerun_and_predictions(home, client, tmp_path):
    out = home / "out"
    page = (out / "report.html").read_text("utf-8")
    assert all(part in page for part in ("not a medical device", "Simulated data", "does not</td>"))
    assert ("<b>" in page, page.split('id="flow"')[0].count("<img ")) == (False, 4)
    assert plot.occurrences(out).axes[0].lines[0].get_ydata().min() > 0
    before = stamps(out)
    eegrec.run("waveforms", home / "<b>", out, overrides=SHORT, scheduler=client)
    assert not rewritten(before, out)

    signal = 1e6 * xr.open_zarr(out / "recordings.zarr").signal[0, :, :, 4800:33600]
    names = signal.channel.values.tolist()
    for each in signal:
        write_edf(
            tmp_path / f"{each.condition.item()}.edf",
            each.values[::-1].clip(-320, 320),
            names[::-1],
            160,
        )
    frame = eegrec.predict(out, tmp_path, model="waveforms-bayes", scheduler=client)
    assert frame.predicted.tolist() == frame.group.tolist() == ["interictal", "preictal"]
    parts = eegrec.predict(out, tmp_path, by_segment=True, scheduler=client)
    assert parts.groupby("source").size().tolist() == frame.segments.tolist()
    assert parts.groupby("source").onset.is_monotonic_increasing.all()
    write_edf(tmp_path / "one/x.edf", noise(0, 40, sfreq=160), names[1:], 160)
    with pytest.raises(InputError, match="one lacks T7"):
        eegrec.predict(out, tmp_path / "one", scheduler=client)


def test_slow_drift_alone_earns_nothing(tmp_path, client):
    simulate_patient(tmp_path / "in", hour=360, planted=False)
    options = {"overrides": SHORT, "until": "models", "scheduler": client}
    for record in eegrec.run("waveforms", tmp_path / "in", tmp_path / "out", **options).models:
        assert abs(record["mcc"]) < 0.2


def test_only_the_papers_protocol_gains_from_recognising_clips(tmp_path, out, client):
    time = np.arange(4000) / 100
    for k, hertz in enumerate([4, 7, 10, 14, 18, 23, 29, 36]):
        data = noise(k, 40, 1) / 4 + 50 * np.sin(2 * np.pi * hertz * time)
        write_edf(tmp_path / f"in/p_{'ab'[k % 2]}_{k}.edf", data, ["Cz"])
    more = {"waveforms.clusters": 8, "segments.length": "4s", "waveforms.validation": "paper"}
    honest, paper, *_ = eegrec.run(
        "waveforms-clips",
        tmp_path / "in",
        out,
        overrides=CLIPS | more,
        until="models",
        scheduler=client,
    ).models
    assert honest["mcc"] < 0.3 < 0.6 < paper["mcc"]
    assert (paper["optimistic"], honest["by_subject"][0]["chosen"][0]["band"]) == (True, None)


def test_each_rule_counts_what_it_dropped_and_subjects_get_their_own_models(tmp_path, out, client):
    for k in range(12):
        data = noise(k, 33, sfreq=200).cumsum(axis=1) / 30
        if k == 0:
            data[0, 500:505] = data[0, 500]  # 25 ms
            data[1, 2500] += 200
            data[:, 4000:6000] += np.sin(np.pi * np.arange(2000) * 53 / 100) * 9
        data[2, 700:704] = data[2, 700]  # too short to count
        name = f"{'pqr'[k // 4]}_{'ab'[k % 2]}_{min(k, 8)}.edf".replace("r_", f"r{k // 10}_")
        write_edf(tmp_path / "in" / name, data, sfreq=200)
    rules = {"length": "10s", "reject_jump": "100uV", "reject_line": 50}
    overrides = CLIPS | {"clean.flat": "25ms", "clean.notch": 50, "segments": rules}
    options = {"until": "models", "scheduler": client}
    eegrec.run("waveforms-clips", tmp_path / "in", out, overrides=overrides, **options)
    found = results(out)
    assert found["waveforms"]["dropped"] == {
        "flat run": [1, 0],
        "jump": [1, 0],
        "line noise": [1, 0],
        "cut short by a gap or an end": [6, 6],
    }
    assert [own["subject"] for own in found["models"][0]["by_subject"]] == ["q"]
    assert "there are 1 a and 2 b" in found["not_modelled"]["waveforms of p"]
    status = xr.open_zarr(out / "features/waveforms.zarr").status.sel(condition="a", channel="a")
    assert status[0].values.tolist() == ["flat run", "jump", "line noise", *["no model"] * 3]

    overrides["waveforms.per_subject"] = False
    [record, _] = eegrec.run(
        "waveforms-clips", tmp_path / "in", out, overrides=overrides, **options
    ).models
    assert (record["validation"], record["n_groups"]) == ("subject-wise", 4)


def test_no_fold_parts_a_person_or_epochs_that_overlap(tmp_path, out, client):
    events = [(onset, 0, "ab"[k // 2 % 2]) for k, onset in enumerate([0, 1, 4, 5, 8, 9, 12, 13])]
    for k, name in enumerate("pqrs"):
        write_edf(tmp_path / f"in/{name}.edf", noise(min(k, 2), 16, 1), ["Cz"], annotations=events)

    def folds(per_subject):
        keys = {"input.pattern": "{subject}.edf", "input.epoch": ["0s", "2s"]}
        keys |= {"waveforms.clusters": 2, "waveforms.per_subject": per_subject}
        options = {"overrides": keys, "until": "models", "scheduler": client}
        record = eegrec.run("waveforms-clips", tmp_path / "in", out, **options).models[0]
        rows = json.loads((out / "models/held-out.json").read_text())["models"][record["name"]]
        return record["n_groups"], np.reshape(rows["fold"], (4, 8)).tolist()

    assert folds(True) == (4 + 4 + 1, [[0, 0, 1, 1] * 2] * 4)
    count, by_subject = folds(False)
    assert (count, by_subject[2]) == (3, by_subject[3])


def test_bonn_d_against_e(data, tmp_path, out, client):
    for name in ("D_F", "E_S"):
        for path in sorted((data / "epilepsy/bonn" / name).iterdir())[::2]:
            (tmp_path / name).mkdir(exist_ok=True)
            shutil.copyfile(path, tmp_path / name / path.name)
    keys = {"pattern": "{condition}_*/*.txt", "subject": "bonn", "sfreq": 173.61, "unit": "uV"}
    options = {"overrides": {"input": keys}, "until": "models", "scheduler": client}
    assert eegrec.run("waveforms-clips", tmp_path, out, **options).models[0]["mcc"] >= 0.7
