import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegrec
from eegrec.recordings.formats.clock import lost_samples, read_clock
from tests.support import noise

VALUES = (noise(0, 0.6) + np.array([[4000], [0], [-50]])).round(3)


def lines(header="time,Fz,Cz,O1", times=None, values=VALUES):
    times = np.arange(values.shape[1]) / 100 if times is None else times
    return [header] + [
        ",".join([str(t), *(f"{v:.3f}" for v in row)])
        for t, row in zip(times, values.T, strict=True)
    ]


def read(folder, rows, **options):
    (folder / "a.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    return eegrec.read(folder / "a.csv", **{"unit": "uV", **options}).compute()


@given(
    st.sampled_from(
        [(",", "."), (", ", "."), (";", ","), (";", "."), ("\t", ","), (" ", ","), ("  ", ".")]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "# café", "Étude 2 of 3", "My title;;;"]),
    st.sampled_from([str.upper, str.lower, str]),
    st.sets(st.integers(0, 60), max_size=3),
    st.booleans(),
)
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_the_way_of_saving_does_not_matter(
    tmp_path, marks, encoding, newline, title, case, blanks, trailing
):
    rows = [
        case(row).replace(",", "|").replace(".", marks[1]).replace("|", marks[0])
        + marks[0] * trailing
        for row in lines()
    ]
    for index in blanks:
        rows.insert(index, "")
    path = tmp_path / f"é {len(list(tmp_path.iterdir()))}.csv"
    path.write_bytes(newline.join([title, *rows]).encode(encoding))
    x = eegrec.read(path, unit="uV")
    assert (x.channel.values.tolist(), x.attrs["sfreq"]) == (["Fz", "Cz", "O1"], 100)
    np.testing.assert_allclose(x, VALUES * 1e-6, rtol=1e-12)


@pytest.mark.parametrize(
    ("top", "times", "sfreq"),
    [
        ("# time,Fz,Cz,O1", np.arange(60) / 173.61, 173.61),
        ("Time (ms),Fz,Cz,O1", np.arange(60), 1000),
        ("timestamp,Fz,Cz,O1", 1.6e12 + 4 * np.arange(60), 250),
        ("Time,Fz,Cz,O1", [f"2024-01-01 23:59:59.{700 + 5 * k}" for k in range(60)], 200),
        ("% Sampling rate: 0.5 kHz\nindex,Fz,Cz,O1", np.arange(60), 500),
        ("fs = 128\nFz,Cz,O1", np.arange(60) + 1, 128),  # R's row numbers have no name
        ("time,Fz,Cz,O1\ns,uV,uV,uV", np.arange(60) / 128, 128),
        ("", np.arange(60) / 256, 256),
    ],
)
def test_where_the_rate_comes_from(tmp_path, top, times, sfreq):
    x = read(tmp_path, lines(top, times))
    assert x.attrs["sfreq"] == pytest.approx(sfreq, rel=1e-9)
    np.testing.assert_allclose(x, VALUES * 1e-6)


def test_units_in_the_header_outrank_the_option(tmp_path):
    x = read(tmp_path, lines("time,Fz [mV],Cz_nV,O1"))
    np.testing.assert_allclose(x, VALUES * [[1e-3], [1e-9], [1e-6]])


def test_columns_that_are_not_eeg(tmp_path):
    others = ["ECG", "Gyro X", "CQ.Fz", "QFz", "Temperature", "Battery", "mood", "subject"]
    values = np.vstack([VALUES, noise(1, 0.6, 6), np.arange(60) // 30, np.ones(60)])
    x = read(
        tmp_path,
        lines(",".join(["time,EEG.Fz,Cz,O1", *others]).replace("EEG.", ""), values=values),
        label_column="Mood",
    )
    assert x.channel.values.tolist() == ["Fz", "Cz", "O1"]
    assert x.label.values.tolist() == ["0"] * 30 + ["1"] * 30


def test_pandas_default_header_and_index(tmp_path):
    x = read(tmp_path, lines(",0,1,2", np.arange(60)), sfreq=100)
    np.testing.assert_allclose(x, VALUES * 1e-6)


def test_one_number_a_line(tmp_path):
    rows = [f"{value:.3f}".replace(".", ",") for value in VALUES[1]]
    with pytest.raises(eegrec.InputError, match=r"one number or two.*option decimal"):
        read(tmp_path, rows, sfreq=100)
    np.testing.assert_allclose(read(tmp_path, rows, sfreq=100, decimal=",")[0], VALUES[1] * 1e-6)
    np.testing.assert_allclose(read(tmp_path, ["Cz", *rows], sfreq=100)[0], VALUES[1] * 1e-6)
    assert len(read(tmp_path, rows, sfreq=100, decimal=".")) == 2


@pytest.mark.parametrize("header", ["time,Fz,Cz,O1", "Counter,Fz,Cz,O1"])
def test_lost_rows_are_a_gap(tmp_path, header):
    rows = lines(header, np.arange(60) / 100 if "time" in header else np.arange(60) % 16)
    expected = VALUES * 1e-6
    expected[:, 20:23] = np.nan
    np.testing.assert_allclose(read(tmp_path, rows[:21] + rows[24:], sfreq=100), expected)


def test_a_last_line_cut_short_is_left_out_aloud(tmp_path):
    rows = lines()
    with pytest.warns(UserWarning, match="line 61, the last, is cut short"):
        assert read(tmp_path, [*rows[:-1], rows[-1][:10]]).shape == (3, 59)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0.29,1,oops,3", "line 31, column 3: «oops» is not a number"),
        ("#REF!,1,2,3", "line 31, column 1: «#REF!» is not a number"),
        ("Total,1,2,3", "line 31, column 1"),
        ("0.29,1,2,3,4", "line 31 does not have the table's 4 columns"),
        (",1,2,3", "line 31 has no readable time"),
    ],
)
def test_a_faulty_line_is_named(tmp_path, row, message):
    rows = lines()
    rows[30] = row
    with pytest.raises(eegrec.InputError, match=message):
        read(tmp_path, rows)


@pytest.mark.parametrize("seconds", [4, 50])
def test_a_table_on_its_side_is_refused(tmp_path, seconds):
    with pytest.raises(eegrec.InputError, match="one row a sample"):
        read(tmp_path, [",".join(map(str, row)) for row in noise(0, seconds)], sfreq=100)


@pytest.mark.parametrize(
    "blur",
    [
        lambda t: t.round(3),
        lambda t: t + np.random.default_rng(0).exponential(0.004, len(t)),
        lambda t: np.ceil(t * 256 / 12) * 12 / 256,  # one time a packet
        lambda t: np.floor(t),
        lambda t: (np.arange(len(t)) % 12) * (5e-5 - 1 / 256) + t,  # stamped while unpacking
    ],
)
def test_jitter_is_no_gap_but_a_jump_is(blur):
    times = np.arange(20_000) / 256
    assert read_clock(blur(times)) == (256, False, {})
    times[7000:] += 5
    clock = read_clock(blur(times))
    assert (clock.sfreq, clock.pauses) == (256, {7000: pytest.approx(5, abs=0.05)})


def test_a_counter_that_wraps():
    counter = np.delete(np.arange(0, 2000, 2) % 256, [127, 128, 500])
    assert lost_samples(counter.astype(float)) == {127: 2, 498: 1}


def test_times_that_grow_coarser_have_no_gap():
    times = np.array([float(f"{t:.5g}") for t in np.arange(300_000) / 250])
    assert read_clock(times) == (250, False, {})
