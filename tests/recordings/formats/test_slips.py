"""Ordinary files whose headers stray from their format."""

import numpy as np
import pandas as pd
import pytest

import eegrec
from tests.support import CHANNELS, contents, noise, planned, spans_of, write_edf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X = noise(0).round(1)


def assert_read(path, names=CHANNELS, x=X, **options):
    found = eegrec.read(path, **options)
    assert (found.channel.values.tolist(), found.attrs["sfreq"]) == (list(names), 100)
    np.testing.assert_allclose(found, x * 1e-6, atol=1e-8)


def brainvision(path, names=CHANNELS, data="a.eeg", layout="BINARY MULTIPLEXED", more=""):
    kind, order = layout.split()
    channels = "".join(f"Ch{k}={name},,1,µV\n" for k, name in enumerate(names, 1))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={data}\nDataFormat={kind}\nDataOrientation={order}\nNumberOfChannels=3\n"
        "SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        f"[Channel Infos]\n{channels}{more}",
        "utf-8",
    )
    X.T.astype("<f4").tofile(path.with_suffix(".eeg"))
    return path


@pytest.mark.parametrize("places", [["0,0,0"] * 3, ["1,45,90", "0,0,0", "1,-90,72"]])
def test_brainvision_without_positions(tmp_path, places):
    more = "[Coordinates]\n" + "".join(f"Ch{k}={each}\n" for k, each in enumerate(places, 1))
    assert_read(brainvision(tmp_path / "a.vhdr", more=more))


@pytest.mark.parametrize(
    ("names", "read"),
    [(["Fz"] * 3, ["Fz", "Fz (2)", "Fz (3)"]), (["T3", "", "T3"], ["T7", "ch2", "T7 (2)"])],
)
def test_brainvision_with_repeated_names(tmp_path, names, read):
    assert_read(brainvision(tmp_path / "a.vhdr", names), read)


@pytest.mark.parametrize("data", ["Unbenannt 1.eeg", r"C:\Vision\Raw Files\x.eeg", "B.EEG"])
def test_brainvision_renamed(tmp_path, data):
    assert_read(brainvision(tmp_path / "b.vhdr", data=data))
    assert planned(tmp_path).subjects == ["b"]


@pytest.mark.parametrize(
    ("order", "mark", "lines", "columns"),
    [("VECTORIZED", ",", 0, 1), ("VECTORIZED", ".", 1, 0), ("MULTIPLEXED", ".", 1, 0)],
)
def test_brainvision_as_text(tmp_path, order, mark, lines, columns):
    more = f"[ASCII Infos]\nDecimalSymbol={mark}\nSkipLines={lines}\nSkipColumns={columns}\n"
    path = brainvision(tmp_path / "a.vhdr", data="a.dat", layout=f"ASCII {order}", more=more)
    table = pd.DataFrame(X, CHANNELS)
    (table if order == "VECTORIZED" else table.T).to_csv(
        tmp_path / "a.dat", sep=" ", decimal=mark, header=bool(lines), index=bool(columns)
    )
    assert_read(path)


def patched(path, at, text):
    content = path.read_bytes()
    path.write_bytes(content[:at] + text + content[at + len(text) :])
    return path


@pytest.mark.parametrize("version", [b"        ", b"1.0     ", b"01/02/19"])
def test_edf_with_another_version(tmp_path, version):
    path = patched(write_edf(tmp_path / "a.edf", X), 0, version)
    assert_read(path)
    assert "lacks the version" in contents(path).notes[0]


@pytest.mark.parametrize(("field", "text"), [(104, b"327.67  "), (120, b"32767   ")])
def test_an_edf_channel_with_no_range_is_bad(tmp_path, field, text):
    path = patched(write_edf(tmp_path / "a.edf", X), 256 + 4 * field, text)
    assert_read(path, CHANNELS[1:], X[1:])
    assert contents(path).bad == ["Fz"]


@pytest.mark.parametrize(
    ("written", "events"),
    [
        (b"+0\x14\x14+0.5\x151\x14Blink\x14", [(0.5, 1, "Blink")]),
        (b"+0\x14\x14+0.250\x14A\x14+0.750\x14B\x14", [(0.25, 0, "A"), (0.75, 0, "B")]),
    ],
)
def test_annotations_that_follow_with_no_zero_byte(tmp_path, written, events):
    path = write_edf(tmp_path / "a.edf", X, annotations=[(0, None, "x" * 40)])
    patched(path, path.read_bytes().index(b"+0\x14\x14"), written.ljust(50, b"\0"))
    assert [event[:3] for event in contents(path).events] == events


@pytest.mark.parametrize(("name", "text"), [("Notes", "moved, a lot"), ("Bemerkung", "3 Blinzler")])
def test_a_column_of_rare_remarks(tmp_path, name, text):
    table = pd.DataFrame(X.T, columns=CHANNELS).assign(**{name: ""})
    table.loc[[17, 390], name] = text
    (tmp_path / "a.csv").write_text("# Units: mV\n# Sample rate: 100\n" + table.to_csv(index=False))
    assert_read(tmp_path / "a.csv", x=X * 1000)


def test_a_count_of_packets_is_not_brainflows_clock(tmp_path):
    rows = np.arange(1000)
    others = [*np.zeros((4, 1000)), np.full(1000, 87), 1.7e9 + rows / 250, 0 * rows]
    table = np.array([rows // 2, *noise(0, 10, 4), *others]).T
    np.savetxt(tmp_path / "a.csv", table, "%.6f", "\t")
    found = contents(tmp_path / "a.csv")
    assert (found.sfreq, len(found.channels), spans_of(found)) == (250, 4, [(0, 1000)])


def test_the_year_of_an_edf_with_more_subfields(tmp_path):
    content = write_edf(path := tmp_path / "a.edf", X).read_bytes()
    field = b"Startdate 02-MAR-1975 X X X more words".ljust(80) + b"02.03.7510.00.00"
    path.write_bytes(content[:88] + field + content[184:])
    assert contents(path).started == pd.Timestamp("1975-03-02 10:00").timestamp()


@pytest.mark.parametrize(("usual", "rates"), [(250, [248.9, 250.6]), (128, [127.3, 128.4, 128])])
def test_a_headsets_drifting_timestamps_give_one_rate(tmp_path, usual, rates):
    for k, rate in enumerate(rates):
        table = pd.DataFrame(noise(k, 10).T, 1.7e9 + np.arange(1000) / rate, CHANNELS)
        table.to_csv(tmp_path / f"s{k}.csv", index_label="timestamp")
    assert planned(tmp_path).sfreq == usual


@pytest.mark.parametrize("names", [["F3", "F4", "O1"], ["AF3", "T7", "AF4"]])
def test_emotivs_names_in_the_first_line(tmp_path, names):
    k = np.arange(400)
    labels = " ".join(["COUNTER", *names, "GYROX", "TIME_STAMP_s", "TIME_STAMP_ms"])
    head = f"title:x, sampling:100, labels:{labels}, chan:7"
    rows = np.transpose([k % 128, *X, noise(1)[0], k // 100, k % 100 * 10])
    np.savetxt(tmp_path / "a.csv", rows, "%g", ",", header=head, comments="")
    assert_read(tmp_path / "a.csv", names)
    assert spans_of(contents(tmp_path / "a.csv")) == [(0, 400)]


@pytest.mark.parametrize("cell", ["(25.76)", "[25.76]", "25.76*"])
def test_a_cell_that_is_no_number_is_quoted_as_it_stands(tmp_path, cell):
    table = pd.DataFrame(X.T, columns=CHANNELS).astype(str)
    table.loc[200, "Cz"] = cell
    table.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(eegrec.InputError, match="line 202") as error:
        eegrec.read(tmp_path / "a.csv", sfreq=100)
    assert f"«{cell}»" in str(error.value)
