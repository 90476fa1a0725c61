"""Uneven cohorts, from their files to the stores."""

import mne
import mne_bids
import numpy as np
import pytest
import xarray as xr

import eegrec
from eegrec.recordings.names import chosen_channels
from tests.support import CHANNELS, noise, write_edf

RAW = {"clean": {}}
EVENTS = {**RAW, "input": {"pattern": "{subject}.edf", "condition_from": "events"}}
MARKS = [(0, 2, "left"), (2, 2, "rest"), (4, 3, "Left"), (5, 0.5, "BAD"), (7.5, 0.5, "right")]


@pytest.fixture
def convert(recipe, out, client):
    def convert(source, overrides, until="recordings"):
        outcome = eegrec.run(
            recipe, source, out, overrides=overrides, until=until, scheduler=client
        )
        return xr.open_zarr(out / "recordings.zarr").load(), outcome.left_out

    return convert


def spans(store, **where):
    cell = store.sel(**where)
    rows = zip(
        cell.span_onset.values.round(6),
        cell.span_length.values,
        cell.span_group.values,
        strict=True,
    )
    return [tuple(row) for row in rows if row[1]]


def test_annotations_as_intervals(convert, tmp_path):
    write_edf(tmp_path / "in/a.edf", noise(0, 8), annotations=MARKS)
    store, _ = convert(
        tmp_path / "in", {**EVENTS, "input.conditions": {"move": ["left", "right"], "rest": "rest"}}
    )
    assert spans(store, subject="a", condition="move") == [
        (0, 200, "a:1"),
        (4, 100, "a:3"),
        (5.5, 150, "a:3"),
        (7.5, 50, "a:4"),
    ]
    np.testing.assert_allclose(
        store.signal[0, 1, :, :200], noise(0, 8)[:, 200:400] * 1e-6, atol=1e-8
    )


def test_epochs_around_events_are_whole_or_dropped(convert, tmp_path, capsys):
    write_edf(tmp_path / "in/a.edf", noise(0, 8), annotations=MARKS)
    write_edf(tmp_path / "in/b.edf", noise(1, 8))
    store, left_out = convert(tmp_path / "in", {**EVENTS, "input.epoch": ["-0.5s", "1s"]})
    assert store.condition.values.tolist() == ["Left", "rest"]
    assert spans(store, subject="a", condition="Left") == [(3.5, 150, "a:3")]
    assert "2 events reaching into a gap or beyond the signal" in capsys.readouterr().err
    assert "it has no events" in left_out["b.edf"]


def test_a_label_column_with_holes_and_an_empty_channel(convert, tmp_path):
    values = noise(0).round(2)
    rows = [
        f"{a},{b if k != 50 else ''},,{'NA' if k < 300 else '007'}"
        for k, (a, b, _) in enumerate(values.T)
    ]
    (tmp_path / "one.csv").write_text("\n".join(["Fz,Cz,O1,state", *rows]))
    store, _ = convert(
        tmp_path / "one.csv",
        {**RAW, "input": {"sfreq": 100, "unit": "uV", "label_column": "state"}},
    )
    assert store.condition.values.tolist() == ["007", "NA"]
    assert [span[:2] for span in spans(store, subject="one", condition="NA")] == [
        (0, 50),
        (0.51, 249),
    ]
    np.testing.assert_allclose(store.signal[0, 0, :2, :100], values[:2, 300:] * 1e-6, rtol=1e-6)
    assert store.signal.sel(channel="O1").isnull().all()


def test_a_manifest_with_clips_traits_and_a_lost_file(convert, cohort, out):
    (cohort / "list.csv").write_text(
        "path;subject;condition;start;stop;group;âge\n"
        "a_open.edf;007;open;0,5;2,5;patient;31\na_open.edf;007;closed;2,5;;patient;31\n"
        "gone.edf;NA;open;;;control;\nb_open.edf;NA;closed;;;control;\n",
        encoding="utf-8",
    )
    store, left_out = convert(cohort / "list.csv", RAW, "features")
    assert list(left_out) == ["gone.edf"]
    assert spans(store, subject="007", condition="open") == [(0.5, 200, "patient")]
    np.testing.assert_allclose(
        store.signal[0, 1, :, :150], eegrec.read(cohort / "a_open.edf")[:, 250:], rtol=1e-6
    )
    features = xr.open_zarr(out / "features/delay.zarr").features
    assert features.group.values.tolist() == ["patient", "control"]
    np.testing.assert_array_equal(features["âge"], [31, np.nan])


@pytest.mark.filterwarnings("ignore")
def test_bids_sessions_runs_channels_and_participants(convert, tmp_path):
    root, volts = tmp_path / "bids [1]", noise(0, channels=4) * 1e-6
    info = mne.create_info([*CHANNELS, "X1"], 100, ["eeg"] * 3 + ["ecg"])
    for subject, session, run in (
        ("007", "pre", 1),
        ("007", "pre", 2),
        ("007", "post", 1),
        ("NA", "pre", 1),
    ):
        own = volts if subject == "NA" else noise(run + len(session) ** 2, channels=4) * 1e-6
        raw = mne.io.RawArray(own, info, verbose="error")
        raw.set_annotations(mne.Annotations([1], [2], ["go"]))
        raw.info["bads"] = ["Cz"] * (subject == "NA")
        place = mne_bids.BIDSPath(
            subject, session, "rest", run=run, root=tmp_path / "bids", datatype="eeg"
        )
        mne_bids.write_raw_bids(raw, place, format="EEGLAB", allow_preload=True, verbose="error")
    (tmp_path / "bids").rename(root)
    (root / "participants.tsv").write_text(
        "participant_id\tage\tgroup\nsub-007\t31\tNA\nsub-NA\tn/a\tx\n"
    )
    table = root / "sub-NA/ses-pre/eeg/sub-NA_ses-pre_task-rest_run-1_channels.tsv"
    # mne-bids writes V for the EEGLAB files that it copies, although they hold microvolts.
    units = table.read_text("utf-8").replace("Fz\tEEG\tµV", "Fz\tEEG\tmV").replace("µV", "V")
    table.write_text(units, "utf-8")

    store, _ = convert(root, {**RAW, "input": {}})
    assert store.channel.values.tolist() == list(CHANNELS)
    assert [span[2] for span in spans(store, subject="007", condition="rest")] == [
        "ses-post_run-1",
        "ses-pre_run-1",
        "ses-pre_run-2",
    ]
    np.testing.assert_allclose(
        store.signal[1, 0, :, :400], volts[:3] * [[1000], [np.nan], [1]], rtol=1e-6
    )
    assert (store.age.values[0], store.group.values.tolist()) == (31, ["NA", "x"])
    store, _ = convert(root, {**RAW, "input": {"condition_from": "session"}})
    assert store.condition.values.tolist() == ["post", "pre"]
    store, _ = convert(root, {**RAW, "input": {"condition_from": "events"}})
    assert spans(store, subject="NA", condition="go") == [(1, 200, "ses-pre_run-1:1")]


def test_different_rates_are_listed_or_resampled(convert, cohort):
    time = np.arange(1000) / 250
    wave = 100 + 50 * np.sin(2 * np.pi * 10 * time) + 50 * np.sin(2 * np.pi * 90 * time)
    write_edf(cohort / "a_open.edf", [wave] * 3, sfreq=250)
    with pytest.raises(
        eegrec.InputError, match=r"100 Hz: a_closed.*250 Hz: a_open.*clean.resample=100"
    ):
        convert(cohort, RAW)
    store, _ = convert(cohort, {"clean": {"resample": 100, "crop": ["1s", "3s"]}})
    expected = 100 + 50 * np.sin(2 * np.pi * 10 * (1 + store.time))
    assert store.sizes["time"] == 201
    np.testing.assert_allclose(store.signal[0, 0, 0] * 1e6, expected, atol=0.2)


def test_other_channels_stay_out_of_the_average(convert, cohort):
    write_edf(cohort / "a_open.edf", noise(0, channels=5), [*CHANNELS, "ECG", "Status"])
    store, _ = convert(cohort, {"clean": {"reference": "average"}})
    np.testing.assert_allclose(
        store.signal[0, 0] * 1e6, noise(0) - noise(0).mean(axis=0), atol=0.02
    )


def test_channel_choice_and_a_named_reference(convert, cohort):
    write_edf(cohort / "a_open.edf", noise(0))
    write_edf(cohort / "b_open.edf", noise(1)[:2], ["Fz", "O1"])
    store, left_out = convert(cohort, {"clean": {"channels": ["o1", "Fz"], "reference": ["CZ"]}})
    assert store.channel.values.tolist() == ["O1", "Fz"]
    np.testing.assert_allclose(store.signal[0, 0] * 1e6, noise(0)[[2, 0]] - noise(0)[1], atol=0.02)
    assert "lacks a good Cz" in left_out["b_open.edf"]
    with pytest.raises(eegrec.InputError, match=r"clean.exclude 'Fpz'; did you mean 'Fz'"):
        convert(cohort, {"clean.exclude": ["Fpz"]})


def test_segments_are_rejected_by_amplitude_and_flatness(convert, cohort, out):
    data = noise(0)
    data[0, 150], data[1, 200:300], data[2] = 300, data[1, 200:300] / 200, 7
    write_edf(cohort / "a_open.edf", data)
    limits = {"length": "1s", "reject_above": "250uV", "reject_below": "0.001 mV"}
    convert(cohort, {**RAW, "segments": limits}, "features")
    store = xr.open_zarr(out / "features/delay.zarr").sel(subject="a", condition="open")
    kept, rejected = ["ok", "ok", "flat"], ["rejected"] * 3
    assert store.status.values.tolist() == [kept, rejected, rejected, kept]
    assert store.features[1:3].isnull().all()


def test_a_changed_companion_file_is_noticed(convert, tmp_path):
    (tmp_path / "in").mkdir()
    for gain in (1, 2):
        raw = mne.io.RawArray(
            noise(0) * 1e-6 * gain, mne.create_info(list(CHANNELS), 100, "eeg"), verbose="error"
        )
        raw.export(tmp_path / "in/a.vhdr", overwrite=True, verbose="error")
        store, _ = convert(tmp_path / "in", {**RAW, "input": {}})
        np.testing.assert_allclose(store.signal[0, 0], raw.get_data(), rtol=1e-6)


def test_real_subjects_with_one_condition_each(data, out, client):
    outcome = eegrec.run("eyes", data / "eegbci-ragged", out, until="recordings", scheduler=client)
    store = xr.open_zarr(out / "recordings.zarr")
    assert not outcome.left_out
    assert store.span_length.values[..., 0].tolist() == [[4801, 0], [0, 4801]]


def test_epoch_counts_from_the_event_of_an_epoched_file(convert, tmp_path):
    volts = noise(0).reshape(3, 2, 200).swapaxes(0, 1) * 1e-6
    info = mne.create_info(list(CHANNELS), 100, "eeg")
    mne.EpochsArray(volts, info, tmin=-0.5, verbose="error").save(tmp_path / "a-epo.fif")
    store, _ = convert(tmp_path / "a-epo.fif", {**RAW, "input": {"epoch": ["0s", "1s"]}})
    np.testing.assert_allclose(store.signal[0, 0, :, :100], volts[0, :, 50:150], rtol=1e-6)


def test_a_bids_tree_written_by_hand(convert, tmp_path):
    root = tmp_path / "bids"
    for task in ("eyes_open", "eyes-closed"):
        base = root / "sub-1" / "eeg" / f"sub-1_task-{task}_cap-x"
        write_edf(base.with_name(base.name + "_eeg.edf"), noise(0), ["EEG Fz-REF", "Cz", "O1"])
        base.with_name(base.name + "_channels.tsv").write_text(
            "name\ttype\tstatus\nFz\tEEG\tbad\nCz\tn/a\tgood\nO1\tEEG\tgood\n"
        )
        rows = f"0\t1\tgo\t1\n2\t1\tgo\t{1 + (task == 'eyes_open')}\n"
        base.with_name(base.name + "_events.tsv").write_text(
            "onset\tduration\ttrial_type\tvalue\n" + rows
        )
    (root / "dataset_description.json").write_text("{}")
    store, _ = convert(root, {**RAW, "input": {}})
    assert store.condition.values.tolist() == ["eyes-closed", "eyes_open"]
    assert store.signal.isnull().all(["subject", "condition", "time"]).to_series().to_dict() == {
        "Fz": True,
        "Cz": False,
        "O1": False,
    }
    for conditions, counts in (({}, [4]), ({"a": "go/1", "b": "2"}, [3, 1])):
        store, _ = convert(
            root, {**RAW, "input": {"condition_from": "events", "conditions": conditions}}
        )
        assert (store.span_length[0] > 0).sum("span").values.tolist() == counts


def test_excluding_a_channel_that_is_not_eeg_is_no_error(convert, tmp_path):
    write_edf(tmp_path / "in" / "a_open.edf", noise(0), ["Fz", "Cz", "ECG"])
    store, _ = convert(tmp_path / "in", {"clean": {"exclude": ["ecg"]}})
    assert store.channel.values.tolist() == ["Fz", "Cz"]


CONTACTS = [f"T{k}" for k in range(1, 9)]


def test_a_contact_called_t3_is_never_taken_for_t7(convert, out, tmp_path):
    data = noise(0, channels=8)
    write_edf(tmp_path / "in/a_open.edf", data, CONTACTS)
    clean = {"exclude": ["t4"], "reference": ["T3"]}
    groups = {"combine": "joint", "groups": {"g": ["T5", "T6"]}}
    keys = {"clean": clean} | {f"features.delay.{key}": value for key, value in groups.items()}
    store, _ = convert(tmp_path / "in", keys, "features")
    assert store.channel.values.tolist() == [name for name in CONTACTS if name != "T4"]
    np.testing.assert_allclose(store.signal[0, 0, 0], 1e-6 * (data[0] - data[2]), atol=2e-8)
    assert xr.open_zarr(out / "features/delay.zarr").settings["members"] == {"g": [3, 4]}
    assert chosen_channels(["T3"], CONTACTS) == ["T3"]
    assert chosen_channels(["T3"], ["T7", "Cz"]) == ["T7"]


def test_a_flat_run_at_a_segments_edge_is_a_gap(convert, out, tmp_path):
    data = noise(0, 8)
    data[0, 150:250] = data[1, 650:700] = 0
    data[1, 720] = 300
    write_edf(tmp_path / "in/a_open.edf", data)
    keys = {"clean": {"flat": "50ms"}, "segments": {"length": "2s", "reject_above": "250uV"}}
    convert(tmp_path / "in", keys, "features")
    status = xr.open_zarr(out / "features/power.zarr").status.values[0, 0, :, 0]
    assert status.tolist() == ["gap", "gap", "ok", "rejected"]


def test_unknown_traits_are_no_class(convert, tmp_path):
    groups = dict(zip("abcd", ["patient", "#N/A", "N/A", "NA"], strict=True))
    for name in groups:
        write_edf(tmp_path / f"{name}.edf", noise(ord(name)))
    rows = "".join(f"{name}.edf,{name},open,{group}\n" for name, group in groups.items())
    (tmp_path / "list.csv").write_text("path,subject,condition,kind\n" + rows)
    store, _ = convert(tmp_path / "list.csv", RAW)
    assert store["kind"].values.tolist() == ["patient", "", "", "NA"]


def test_a_store_with_traits_goes_back_into_a_feature_function(convert, cohort, out):
    (cohort / "participants.csv").write_text("subject,age\na,20\nb,30\nc,40\n")
    (cohort / "c_closed.edf").unlink()
    store, _ = convert(cohort, {"input.traits": "participants.csv"})
    assert store.attrs["notes"] == ["no closed recording of c"]
    options = {"states": eegrec.Delay(2), "threshold": eegrec.Rate(0.1)}
    lazy = eegrec.rqa(xr.open_zarr(out / "recordings.zarr").signal, **options)
    np.testing.assert_array_equal(lazy, eegrec.rqa(store.signal, **options))
    assert lazy.age.values.tolist() == [20, 30, 40]
