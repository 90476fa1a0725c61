import mne
import pytest

from eegrec.recordings.names import is_eeg, standard_name, standard_names, volts


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("O1..", "O1"),
        ("EEG O1-REF", "O1"),
        ("o1", "O1"),
        ("FPZ", "Fpz"),
        ("T3", "T7"),
        ("Fp1-F7", "Fp1-F7"),
        ("EEG F7-T3", "F7-T7"),
        ("EEG 001", "EEG 001"),
        ("LTG12", "LTG12"),
    ],
)
def test_standard_name(label, name):
    assert standard_name(label) == name


def test_every_10_05_position_is_eeg_and_spelt_as_mne_spells_it():
    known = [name for name in mne.channels.get_builtin_montages() if name.endswith("_1005")]
    names = set(mne.channels.make_standard_montage(known[0]).ch_names) - {"T3", "T4", "T5", "T6"}
    assert {standard_name(name.upper()) for name in names if is_eeg(name)} == names


def test_names_stay_distinct():
    assert standard_names(["T3", "T7"]) == (["T3", "T7"], [])
    assert standard_names(["T1-T2", "T2-T3", "T3-T4"])[0] == ["T1-T2", "T2-T3", "T3-T4"]
    assert standard_names(["T2", "T3", "T4", "Cz"])[0] == ["T2", "T7", "T8", "Cz"]
    names, [note] = standard_names(["F1", "F2", "EEG F1-Ref"])
    assert names == ["F1", "F2", "F1 (2)"]
    assert "F1 (2)" in note


@pytest.mark.parametrize(
    "label",
    [
        "ECG",
        "EKG1",
        "VEOG",
        "EOG horizontal",
        "stAtUs",
        "Temp rectal",
        "POL DC01",
        "STI 014",
        "HEO",
        "E1-M2",
        "Leg 1",
        "Pulse Rate",
        "OSAT",
        "Nasal",
        "TRG",
        "-",
        "AccX",
    ],
)
def test_other_signals(label):
    assert not is_eeg(label)


def test_volts():
    assert [volts(unit) for unit in ("µV", "μV", "UV", "?V", "mcV", "mV")] == [1e-6] * 5 + [1e-3]
    assert [volts(unit) for unit in ("", "DegC", "%", "µS")] == [None] * 4
