"""Pauses, filler, padding and boundaries are no signal."""

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io

import eegrec
from tests.support import CHANNELS, contents, noise, planned, spans_of, write_edf


def write_bdf(path, x, status=None, sfreq=100):
    signals = [
        edfio.BdfSignal(row, sfreq, label=name, physical_dimension="uV", physical_range=(-9e3, 9e3))
        for row, name in zip(x, CHANNELS, strict=True)
    ]
    whole = -(2**23), 2**23 - 1
    if status is not None:
        signals += [edfio.BdfSignal(status * 1.0, sfreq, label="Status", physical_range=whole)]
    edfio.Bdf(signals).write(path)
    return path


@pytest.mark.parametrize("starts", [[0], [0, 200, 500], [300]])
def test_biosemis_pauses(tmp_path, starts):
    status = np.full(800, 2**20)  # the common mode is in range
    status[650:660] += 7
    for start in starts:
        status[start : start + 10] += 2**16
    found = contents(write_bdf(tmp_path / "a.bdf", noise(0, 8), status), condition_from="events")
    edges = sorted({0, *starts, 800})
    assert spans_of(found) == list(zip(edges, np.diff(edges), strict=False))
    assert [(event.onset, event.label) for event in found.events] == [(6.5, "7")]


@pytest.mark.parametrize(
    ("write", "limit"), [(write_edf, 327.67), (write_edf, -327.67), (write_bdf, -9e3)]
)
def test_filler_is_a_gap_and_clipping_is_not(tmp_path, write, limit):
    x = noise(0, 10)
    x[:, :30] = x[:, 290:515] = x[0, 700:800] = x[:, 900:902] = limit
    path = write(tmp_path / f"a.{write.__name__[-3:]}", x)
    assert spans_of(contents(path)) == [(30, 260), (515, 485)]


@pytest.mark.parametrize(("fill", "length"), [("edge", 333), ("constant", 333), ("edge", 108)])
@pytest.mark.parametrize("write", [write_edf, write_bdf])
def test_padding(tmp_path, write, fill, length):
    x = np.pad(noise(0)[:, :length], ((0, 0), (0, -length % 100)), fill)
    assert spans_of(contents(write(tmp_path / f"a.{write.__name__[-3:]}", x))) == [(0, length)]


@pytest.mark.parametrize("suffix", [".edf", ".vhdr", ".set", ".fif", "BIDS"])
@pytest.mark.parametrize("label", ["boundary", "Boundary"])
def test_a_boundary_is_a_gap_in_every_format(tmp_path, suffix, label):
    if suffix == "BIDS":
        write_edf(tmp_path / "sub-1/eeg/sub-1_task-a_eeg.edf", noise(0))
        (tmp_path / "dataset_description.json").write_text("{}")
        rows = f"onset\tduration\ttrial_type\tvalue\n1.495\t12\tn/a\t{label}\n"
        (tmp_path / "sub-1/eeg/sub-1_task-a_events.tsv").write_text(rows)
    else:
        info = mne.create_info(list(CHANNELS), 100, "eeg")
        raw = mne.io.RawArray(noise(0) * 1e-6, info, verbose="error")
        raw.set_annotations(mne.Annotations([1.5], [1], [label]))
        (raw.save if suffix == ".fif" else raw.export)(tmp_path / f"a_raw{suffix}", verbose="error")
    [spans] = planned(tmp_path).spans.values()
    assert [span.length for span in spans] == [150, 250]


@pytest.mark.parametrize("sfreq", [200, 512])
def test_a_join_that_mne_marks_between_two_samples(sfreq):
    raw = mne.io.RawArray(noise(0, 40) * 1e-6, mne.create_info(3, sfreq, "eeg"), verbose="error")
    joins = np.arange(100, 4000, 100)
    raw.set_annotations(mne.Annotations((joins - 0.5) / sfreq, 0, "EDGE boundary"))
    gaps = np.flatnonzero(eegrec.read(raw)[0].isnull())
    np.testing.assert_array_equal(gaps, joins + np.arange(len(joins)))


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
def test_triggers_keep_their_times_beside_surplus_records(tmp_path, suffix):
    codes, path = np.zeros(2000), tmp_path / f"a.{suffix}"
    codes[500:510], codes[900:910], codes[1500:1510] = 1, 7, 3
    if suffix == "bdf":
        write_bdf(path, noise(0, 20), codes)
    else:
        write_edf(path, [*noise(0, 20), codes], [*CHANNELS, "Trigger"])
    content = path.read_bytes()
    path.write_bytes(content[:236] + b"10".ljust(8) + content[244:])
    events = contents(path, condition_from="events").events
    assert [(event.onset, event.label) for event in events] == [(5, "1"), (9, "7")]


@pytest.mark.parametrize("unit", [1, 1000, 100])
@pytest.mark.parametrize("name", ["a.npy", "a.mat"])
def test_a_jump_in_the_times_of_an_array(tmp_path, name, unit):
    times = (np.arange(400) / 100 + 2 * (np.arange(400) >= 300)) * unit
    np.save(tmp_path / "a.npy", np.array([times, *noise(0)], np.float32))
    scipy.io.savemat(tmp_path / "a.mat", {"t": times, "eeg": noise(0)})
    assert spans_of(contents(tmp_path / name, sfreq=100)) == [(0, 300), (500, 100)]


def test_the_rounding_of_late_times_is_no_jump(tmp_path):
    np.save(tmp_path / "a.npy", np.array([40_000 + np.arange(400) / 200, *noise(0)], np.float32))
    assert spans_of(contents(tmp_path / "a.npy", sfreq=200)) == [(0, 400)]


@pytest.mark.parametrize(("timed", "spans"), [(False, [(0, 200), (200, 200)]), (True, [(0, 400)])])
def test_the_trials_of_a_table_adjoin_only_if_its_times_say_so(tmp_path, timed, spans):
    table = pd.DataFrame(noise(0).T, np.arange(400) / 100, CHANNELS)
    table["Trial"] = np.arange(400) // 200
    table.to_csv(tmp_path / "a.csv", index=timed, index_label="time")
    assert spans_of(contents(tmp_path / "a.csv", sfreq=100)) == spans


@pytest.mark.parametrize("projector", ["average", "blink"])
def test_raw_and_epochs_get_their_projectors_alike(tmp_path, projector):
    x, info = noise(0) * 1e-6, mne.create_info(list(CHANNELS), 100, "eeg")
    vector = np.array([[1, 1, 1] if projector == "average" else [3, 1, 0]], float)
    vector /= np.linalg.norm(vector)
    held = {"nrow": 1, "ncol": 3, "row_names": None, "col_names": list(CHANNELS), "data": vector}
    raw = mne.io.RawArray(x, info, verbose="error")
    raw.add_proj(mne.Projection(data=held, desc=projector), verbose="error")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    epochs = mne.make_fixed_length_epochs(raw, 4, proj=False, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    for source in (tmp_path / "a_raw.fif", tmp_path / "a-epo.fif", raw):
        with pytest.warns(UserWarning, match=f"its projectors were applied: {projector}"):
            found = eegrec.read(source)
        np.testing.assert_allclose(found.squeeze(), x - vector.T @ vector @ x, atol=1e-10)
    assert not raw.proj
