import numpy as np
import pandas as pd
import pytest

import eegrec
from tests.support import CHANNELS, contents, noise, planned, spans_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X = noise(0).round(3)


def long(x=X, names=CHANNELS, **constants):
    channel, sample = np.indices(x.shape).reshape(2, -1)
    columns = {"channel": np.array(names)[channel], "sample": sample, "value": x.ravel()}
    return pd.DataFrame(columns | constants)


def assert_read(path, x=X, names=CHANNELS, **options):
    found = eegrec.read(path, **options).dropna("time")
    assert found.channel.values.tolist() == list(names)
    np.testing.assert_allclose(found, x * 1e-6, rtol=1e-6)
    return found


def test_the_layout_of_the_uci_alcoholism_set(tmp_path):
    rows = long(names=["FZ", "CZ", "O1"])
    table = pd.DataFrame(
        {
            "trial number": 30,
            "sensor position": rows.channel,
            "sample num": rows["sample"],
            "sensor value": rows.value,
            "subject identifier": "a",
            "matching condition": "S1 obj",
            "channel": rows.index // 400,
            "name": "co2a0000364",
            "time": rows["sample"] / 256,
        }
    )
    table.to_csv(tmp_path / "Data1.csv")
    assert assert_read(tmp_path / "Data1.csv").attrs["sfreq"] == 256
    assert planned(tmp_path).channels == list(CHANNELS)


def test_a_german_table_by_time_and_in_millivolts(tmp_path):
    rows = long().sort_values("sample", kind="stable")
    columns = {
        "Zeit": rows["sample"] / 250,
        "Elektrode": rows.channel,
        "Wert (mV)": rows.value / 1e3,
    }
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    assert assert_read(tmp_path / "a.csv").attrs["sfreq"] == 250


@pytest.mark.parametrize("order", ["shuffled", "without samples", "numbered channels"])
def test_rows_find_their_places(tmp_path, order):
    table = {
        "shuffled": pd.concat(
            [long().iloc[::400], long().drop(range(0, 1200, 400)).sample(frac=1, random_state=0)]
        ),
        "without samples": long().drop(columns="sample"),
        "numbered channels": long(names=[1, 2, 3]),
    }[order]
    table.to_csv(tmp_path / "a.tsv", sep="\t", index=False)
    names = ["ch1", "ch2", "ch3"] if order == "numbered channels" else CHANNELS
    assert_read(tmp_path / "a.tsv", names=names, sfreq=100)


@pytest.mark.parametrize("timed", [False, True])
def test_trials_are_spans_and_carry_their_labels(tmp_path, timed):
    parts = [long(noise(k).round(3), epoch=k, condition="ab"[k % 2]) for k in range(3)]
    table = pd.concat(parts)
    if timed:
        table["time"] = table.pop("sample") / 100 - 0.2
    table.to_csv(tmp_path / "a.csv", index=False)
    found = contents(tmp_path / "a.csv", sfreq=100, label_column="condition")
    assert [length for _, length in spans_of(found)] == [400] * 3
    assert [event.label for event in found.events] == ["a", "b", "a"]
    assert_read(tmp_path / "a.csv", np.hstack([noise(k).round(3) for k in range(3)]), sfreq=100)


def test_channels_with_other_names_and_spellings(tmp_path):
    table = long(X[:2], ["left", "right"]).sort_values("sample", kind="stable")
    table.loc[7, "channel"] = "Left."
    table.rename(columns={"channel": "side"}).to_csv(tmp_path / "a.csv", index=False)
    assert_read(tmp_path / "a.csv", X[:2], ["left", "right"], sfreq=100)


def test_a_missing_row_is_a_gap_and_shifts_nothing(tmp_path):
    long().drop(index=[450, 451]).to_csv(tmp_path / "a.csv", index=False)
    assert spans_of(contents(tmp_path / "a.csv", sfreq=100)) == [(0, 50), (52, 348)]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (pd.concat([long(subject="a"), long(subject="b")]), "the subjects «a, b»"),
        (long().astype(str).replace({"value": {"2.515": "#DIV/0!"}}), "line 2, column 3: «#DIV"),
        (long(amplitude=noise(1).ravel()), "not just one column of values"),
        (pd.concat([long(), long().iloc[:3]]), "line 1202 repeats a time"),
    ],
)
def test_what_cannot_be_told_is_refused(tmp_path, table, cause):
    table.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(eegrec.InputError, match=cause):
        eegrec.read(tmp_path / "a.csv", sfreq=100)
