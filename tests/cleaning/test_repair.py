"""Dropping, interpolating and ICA, as a run does them."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import eegrec
from eegrec.cleaning import clean
from eegrec.cluster.console import Console
from eegrec.commands.export import export
from eegrec.commands.inspect import inspect
from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.positions import standard_montage, standard_positions
from eegrec.recordings.survey import contents_of
from tests.planted import CLASSIC, blinks, simulated_scalp
from tests.support import contents, rewritten, stamps, write_edf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
C3 = CLASSIC.index("C3")


def save(path, x, names=CLASSIC, sfreq=128, montage=None, kind="eeg"):
    path.parent.mkdir(exist_ok=True)
    raw = mne.io.RawArray(x, mne.create_info(list(names), sfreq, kind), verbose="error")
    raw.set_montage(montage, verbose="error").save(
        path, fmt="double", overwrite=True, verbose="error"
    )
    return raw


def noisy(x, row=C3):
    x = x.copy()
    x[row] += np.random.default_rng(0).normal(0, 8e-4, x.shape[1])
    return x


@pytest.fixture
def convert(tmp_path, recipe, out, client):
    """Runs on tmp_path/in with this `[clean]`, and gives the store."""

    def run(until="recordings", keys=None, **table):
        keys = {"input.pattern": "{subject}_{condition}_*", "clean": table} | (keys or {})
        run.outcome = eegrec.run(
            recipe, tmp_path / "in", out, overrides=keys, scheduler=client, until=until
        )
        return xr.open_zarr(out / "recordings.zarr").load()

    return run


def test_by_default_faults_are_stored_and_named_but_kept(tmp_path, convert, out, capsys):
    save(tmp_path / "in/a_open_raw.fif", x := noisy(simulated_scalp(0)))
    save(tmp_path / "in/b_open_raw.fif", simulated_scalp(1)[:-1], CLASSIC[:-1])
    np.testing.assert_allclose(convert().signal[0, 0], x, rtol=1e-6)
    assert "kept in 1 of 2 recordings: a_open_raw.fif (C3 noise)" in capsys.readouterr().err
    stored = xr.open_zarr(out / "quality.zarr").isel(condition=0, recording=0).load()
    assert stored.fault.sel(subject="b", channel="Pz") == "missing"
    expected = eegrec.quality(x, sfreq=128)
    for name in set(expected) - {"artefact"}:
        own, wanted = stored[name].values[0], expected[name].values
        if wanted.dtype.kind == "f":
            np.testing.assert_allclose(own, wanted, rtol=1e-5)
        else:
            assert np.asarray(own, object).tolist() == wanted.tolist()
    before = stamps(out)
    convert()
    assert not rewritten(before, out)


def test_a_dropped_channel_stays_out_of_the_average(tmp_path, convert):
    save(tmp_path / "in/a_open_raw.fif", x := noisy(simulated_scalp(0)))
    stored = convert(bad_channels="drop", reference="average")
    others = np.delete(x, C3, axis=0)
    assert stored.signal.sel(channel="C3").isnull().all() and stored.span_dropped.item() == "C3"
    np.testing.assert_allclose(
        stored.signal[0, 0].drop_sel(channel="C3"), others - others.mean(axis=0), atol=1e-10
    )


def by_mne(raw, *bad):
    raw.info["bads"] = list(bad)
    points = np.array(list(raw.get_montage().get_positions()["ch_pos"].values()))
    terms = np.column_stack([2 * points, np.ones(len(points))])
    origin = np.linalg.lstsq(terms, (points**2).sum(axis=1))[0][:3]
    return raw.interpolate_bads(origin=origin, verbose="error").get_data()


def test_interpolation_is_mnes_with_the_files_own_positions(tmp_path, convert):
    names, points = [f"E{k + 1}" for k in range(19)], standard_montage().get_positions()["ch_pos"]
    montage = mne.channels.make_dig_montage(
        {k: points[n] for k, n in zip(names, CLASSIC, strict=True)}, coord_frame="head"
    )
    raw = save(tmp_path / "in/a_open_raw.fif", noisy(simulated_scalp(0)), names, montage=montage)
    stored = convert(bad_channels="interpolate")
    assert stored.span_interpolated.item() == names[C3]
    np.testing.assert_allclose(stored.signal[0, 0], by_mne(raw, names[C3]), atol=2e-9)


def test_mixed_montages_become_one(tmp_path, convert):
    x = simulated_scalp(0)
    save(tmp_path / "in/a_open_raw.fif", x)
    save(
        tmp_path / "in/b_open_raw.fif", noisy(x)[-2::-1], [name.upper() for name in CLASSIC[-2::-1]]
    )
    stored = convert(bad_channels="interpolate", reference="average")
    assert stored.span_interpolated.values.ravel().tolist() == ["", "C3, Pz"]
    whole, mended = stored.signal.values[:, 0]
    assert min(np.corrcoef(a, b)[0, 1] for a, b in zip(whole, mended, strict=True)) > 0.95


@pytest.mark.parametrize(
    ("names", "kind", "why"),
    [
        ([f"ch{k}" for k in range(19)], "eeg", "needs positions"),
        (CLASSIC, "seeg", "intracranial contacts are not"),
    ],
)
def test_what_cannot_be_interpolated_is_dropped_with_a_word(
    tmp_path, convert, capsys, names, kind, why
):
    x = simulated_scalp(0)
    x[C3] = 0
    save(tmp_path / "in/a_open_raw.fif", x, names, kind=kind)
    assert convert(bad_channels="interpolate").span_dropped.item() == names[C3]
    assert why in capsys.readouterr().err


def test_positions_of_brainvision_and_bids(tmp_path):
    names, places = (
        [f"E{k + 1}" for k in range(19)],
        np.array([standard_positions()[k] for k in CLASSIC]),
    )
    raw = save(tmp_path / "a_raw.fif", simulated_scalp(0, 2), names)
    raw.export(tmp_path / "a.vhdr", verbose="error")
    angles = np.degrees([np.arccos(places[:, 2]), np.arctan2(places[:, 1], places[:, 0])]).T
    lines = "".join(f"Ch{k}=1,{down},{around}\n" for k, (down, around) in enumerate(angles, 1))
    header = (
        (tmp_path / "a.vhdr").read_text().replace("[Comment]", f"[Coordinates]\n{lines}[Comment]")
    )
    (tmp_path / "a.vhdr").write_text(header)
    np.testing.assert_allclose(
        list(contents(tmp_path / "a.vhdr").positions.values()), places, atol=1e-4
    )

    folder = tmp_path / "bids/sub-1/eeg"
    write_edf(folder / "sub-1_task-a_eeg.edf", simulated_scalp(0, 2) * 1e6, names, 128)
    rows = (
        f"{k}\t{85 * y}\t{-85 * x}\t{85 * z + 40}\n"
        for k, (x, y, z) in zip(names, places, strict=True)
    )
    (folder / "sub-1_space-EEGLAB_electrodes.tsv").write_text("name\tx\ty\tz\n" + "".join(rows))
    (folder / "sub-1_space-EEGLAB_coordsystem.json").write_text('{"EEGCoordinateSystem": "EEGLAB"}')
    (folder / "sub-1_task-a_channels.tsv").write_text(
        "name\ttype\n" + "".join(f"{k}\tEEG\n" for k in names)
    )
    (tmp_path / "bids/dataset_description.json").write_text("{}")
    [source] = find_sources(tmp_path / "bids", Input()).sources
    np.testing.assert_allclose(
        list(contents_of(source.file, Input()).positions.values()), places, atol=1e-4
    )


def test_an_override_changes_its_subject_alone(tmp_path, convert, out, capsys):
    for k, subject in enumerate("abc"):
        save(tmp_path / f"in/{subject}_open_raw.fif", noisy(simulated_scalp(k)))
    convert(bad_channels="interpolate")
    before, decided = stamps(out), {"B": {"good": "c3", "bad": ["T3"]}, "cc": {"bad": "O1"}}
    stored = convert(bad_channels="interpolate", subjects=decided)
    assert stored.span_interpolated.values.ravel().tolist() == ["C3", "T7", "C3"]
    assert {k for k in rewritten(before, out) if "/signal/c/" in k or "quality" in k} == {
        "recordings.zarr/signal/c/1/0/0/0"
    }
    assert "nothing was changed for the unknown subject or file 'cc'" in capsys.readouterr().err
    with pytest.raises(eegrec.InputError, match=r"channel in clean.subjects.a 'C33'"):
        convert(subjects={"a": {"bad": "C33"}})


def test_one_decision_holds_for_all_conditions_of_a_file(tmp_path, convert, out):
    x = simulated_scalp(0, 40)
    x[:, :3200] = noisy(x)[:, :3200]
    marks = [(0, 25, "open"), (25, 15, "closed")]
    write_edf(tmp_path / "in/a.edf", (x * 1e6).clip(-327, 327), CLASSIC, 128, annotations=marks)
    stored = convert(
        keys={"input.pattern": "*", "input.condition_from": "events"}, bad_channels="drop"
    )
    assert stored.span_dropped.values.ravel().tolist() == ["C3", "C3"]


def test_a_recording_whose_reference_is_dropped_is_left_out(tmp_path, convert, out):
    save(tmp_path / "in/a_open_raw.fif", simulated_scalp(0))
    save(tmp_path / "in/b_open_raw.fif", noisy(simulated_scalp(1)))
    table = {"bad_channels": "drop", "reference": ["C3"], "exclude": ["C3"]}
    assert convert(**table).subject.values.tolist() == ["a"]
    assert "(C3), it lacks a good C3" in convert.outcome.left_out["b_open_raw.fif"]
    before = stamps(out)
    convert(until="recordings", **table)
    assert not rewritten(before, out)
    assert convert(until="report", **table).sizes["subject"] == 1


def test_inspect_and_export_show_the_quality(tmp_path, convert, out):
    save(tmp_path / "in/a_open_raw.fif", noisy(simulated_scalp(0)))
    save(tmp_path / "in/b_open_raw.fif", simulated_scalp(1))
    convert()
    for path in (tmp_path / "in", out):
        lines, faulty = inspect(path, Input(), Console(), quality=True)
        assert not faulty and lines[-1] == "1 good, 1 fair, 0 poor."
        assert lines[-3].split() == ["a_open_raw.fif", "fair", "0.0", "%", "C3", "noise"]
    lines = inspect(tmp_path / "in/a_open_raw.fif", Input(), Console(), quality=True).lines
    assert [line.split()[0] for line in lines if line.endswith(" noise")] == ["C3"]
    for _ in range(2):
        export(out / "quality.zarr", tmp_path / "quality.csv")
    table = pd.read_csv(tmp_path / "quality.csv").dropna(subset="fault")
    assert table[["subject", "channel", "fault"]].values.tolist() == [["a", "C3", "noise"]]


@pytest.fixture
def real(data):
    return eegrec.read(data / "eegbci/S001/S001R02.edf").dropna("time").sel(channel=CLASSIC).values


def test_interpolation_saves_the_other_channels_determinism(tmp_path, convert, out, real):
    save(tmp_path / "in/a_open_raw.fif", real, sfreq=160)
    save(tmp_path / "in/b_open_raw.fif", noisy(real), sfreq=160)
    moved = {}
    for repair in ("keep", "interpolate"):
        convert(
            "features",
            bad_channels=repair,
            reference="average",
            bandpass=[1, 40],
            crop=["0s", "20s"],
        )
        found = xr.open_zarr(out / "features/delay.zarr").features.sel(measure="DET")
        sound, spoilt = found.drop_sel(channel="C3").values[:, 0, 0]
        moved[repair] = np.median(np.abs(spoilt / sound - 1))
    assert moved["keep"] > 0.3 and moved["interpolate"] < 0.03


def alpha(x):
    hertz, power = np.fft.rfftfreq(x.shape[-1], 1 / 160), np.abs(np.fft.rfft(x)) ** 2
    return power[..., (hertz >= 8) & (hertz <= 13)].sum()


@pytest.mark.parametrize("reference", ["none", "average"])
def test_ica_removes_blinks_and_keeps_alpha(tmp_path, convert, out, real, reference):
    planted = real + blinks(CLASSIC, real.shape[1], 160, np.random.default_rng(0))
    save(tmp_path / "in/a_open_raw.fif", real, sfreq=160)
    save(tmp_path / "in/b_open_raw.fif", planted, sfreq=160)
    table = {"reference": reference, "bandpass": [1, 40]}
    sound, blinking = convert(**table).signal.values[:, 0]
    stored = convert(ica=["eye"], **table)
    mended, back = stored.signal.values[1, 0], [CLASSIC.index("O1"), CLASSIC.index("O2")]
    planted = blinking - sound
    assert abs(((mended - sound) * planted).sum() / (planted**2).sum()) ** 2 < 0.2
    during = np.abs(planted[0]) > 0.2 * planted[0].max()
    assert ((mended - sound)[:, during] ** 2).sum() < 0.2 * (planted[:, during] ** 2).sum()
    assert alpha(mended[back]) == pytest.approx(alpha(sound[back]), rel=0.1)
    assert "(eye)" in stored.span_removed.values[1].item()

    before = stamps(out)
    kept = convert(ica=["eye"], subjects={"b": {"components": []}}, **table)
    np.testing.assert_array_equal(kept.signal[1, 0], blinking)
    assert not [name for name in rewritten(before, out) if name.startswith("ica.zarr")]
    with pytest.raises(eegrec.InputError, match=r"b_open_raw.fif: .* no component 99"):
        convert(ica=["eye"], subjects={"b": {"components": 99}}, **table)


def slow_power(x, sfreq=160):
    hertz, power = np.fft.rfftfreq(x.shape[-1], 1 / sfreq), np.abs(np.fft.rfft(x)) ** 2
    return power[..., (hertz >= 1) & (hertz <= 5)].sum() / x.shape[-1] ** 2


def test_blinks_also_leave_a_reference_that_has_no_position(tmp_path, convert, data):
    real = eegrec.read(data / "eegbci/S005/S005R02.edf").sel(channel=CLASSIC).values[:, :9500]
    names = [*CLASSIC, "left ear"]
    sound = np.vstack(
        [real, real[CLASSIC.index("T7")] / 2 + simulated_scalp(0, 61, 160)[0, : real.shape[1]] / 9]
    )
    planted = blinks(CLASSIC, real.shape[1], 160, np.random.default_rng(0))
    planted = np.vstack([planted, -planted[0]])
    save(tmp_path / "in/a_open_raw.fif", sound, names, 160)
    save(tmp_path / "in/b_open_raw.fif", sound + planted, names, 160)
    stored = convert(ica=["eye"], reference=["left ear"], bandpass=[1, 40])
    sound, mended = stored.signal.sel(channel="O1").values[:, 0]
    spread = mne.filter.filter_data(-planted[-1], 160, 1, 40, verbose="error")
    assert abs((mended - sound) @ spread / (spread @ spread)) < 0.15


def test_blinks_are_found_without_the_high_frequencies(tmp_path, data, convert):
    """ICLabel takes the blinks of this recording for brain, once it is low-passed."""
    x = eegrec.read(data / "eegbci/S026/S026R01.edf").sel(channel=CLASSIC).values[:, :9500]
    x = mne.filter.filter_data(x.astype(float), 160, None, 30, verbose="error")
    save(tmp_path / "in/a_open_raw.fif", x, sfreq=160)
    save(tmp_path / "in/b_open_raw.fif", mne.filter.resample(x, 2, 5, verbose="error"), sfreq=64)
    keys = {"features": {"power": {"family": "bandpower", "bands": {"alpha": [8, 13]}}}}
    stored = convert(keys=keys, ica=["eye"], reference="average", highpass=1, resample=64)
    for mended in stored.signal.sel(channel="Fp1").values[:, 0]:
        assert slow_power(mended, 64) < 0.1 * slow_power(x[0] - x.mean(axis=0))


def test_ica_says_what_it_cannot_do(tmp_path, convert, monkeypatch):
    save(tmp_path / "in/a_open_raw.fif", simulated_scalp(0, 8))
    with pytest.raises(eegrec.InputError, match=r"suits no recording.*\n.*shorter than 20 s"):
        convert(ica="eye")
    save(tmp_path / "in/b_open_raw.fif", simulated_scalp(1, 21, 500), sfreq=500)
    convert(ica="eye", resample=128)
    assert "it is shorter than 20 s, so clean.ica" in convert.outcome.left_out["a_open_raw.fif"]
    kept = convert(ica="eye", resample=128, subjects={"a": {"components": []}})
    assert kept.subject.values.tolist() == ["a", "b"] and not convert.outcome.left_out
    monkeypatch.setattr(clean, "find_spec", lambda name: None)
    with pytest.raises(eegrec.InputError, match=r"pip install 'eegrec\[ica\]'"):
        convert(ica="eye")


def test_predict_and_the_report_follow_the_repair(tmp_path, data, convert, out, client):
    for subject in ("S001", "S018", "S040"):
        for run, condition in (("R01", "open"), ("R02", "closed")):
            x = eegrec.read(data / f"eegbci/{subject}/{subject}{run}.edf").sel(channel=CLASSIC)
            save(
                tmp_path / f"in/{subject}_{condition}_raw.fif", noisy(x.values[:, :4000]), sfreq=160
            )
    keys = {
        "segments": {"length": "5s", "reject": "auto"},
        "models.permutations": 0,
        "features.delay": None,
    }
    convert(
        "report",
        keys,
        bad_channels="interpolate",
        ica=["eye"],
        reference="average",
        bandpass=[1, 40],
    )
    page = (out / "report.html").read_text()
    for words in (
        "Channels were interpolated in 6 recordings",
        "C3 noise",
        "Perrin F",
        "Scalp maps of components",
    ):
        assert words in page
    model = json.loads((out / "models/power-svm.json").read_text())
    stored = xr.open_zarr(out / "features/power.zarr").features.values.reshape(30, -1)
    values = np.where((stored >= model["low"]) & (stored <= model["high"]), stored, model["fill"])
    scores = ((values - model["offset"]) * model["factor"]) @ np.transpose(
        model["weights"]
    ) + model["intercepts"]
    found = eegrec.predict(out, tmp_path / "in", by_segment=True, scheduler=client)
    np.testing.assert_allclose(np.sort(found.margin), np.sort(np.ptp(scores, axis=1)), rtol=1e-6)
