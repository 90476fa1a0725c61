from datetime import UTC, datetime
from unittest import mock

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrec.recordings.formats import edf_samples
from eegrec.recordings.formats.edf import in_file_units
from eegrec.recordings.formats.edf_header import read_header
from tests.support import noise, write_edf

KINDS = {
    "edf": (edfio.Edf, edfio.EdfSignal, mne.io.read_raw_edf),
    "bdf": (edfio.Bdf, edfio.BdfSignal, mne.io.read_raw_bdf),
}


@pytest.fixture(scope="module", params=KINDS)
def mixed(request, tmp_path_factory):
    """Three signals of 7 samples a record, with their own ranges, around one of 3; by MNE too."""
    file, signal, reader = KINDS[request.param]
    random, path = np.random.default_rng(0), tmp_path_factory.mktemp("edf") / f"a.{request.param}"
    shapes = {"a": (7, -1, 1), "slow": (3, 0, 5), "b": (7, -300, 20), "c": (7, 4, 9)}
    signals = [
        signal(np.r_[low, high, random.uniform(low, high, 9 * rate - 2)], rate, label=label)
        for label, (rate, low, high) in shapes.items()
    ]
    file(signals, annotations=[edfio.EdfAnnotation(1, None, "mark")]).write(path)
    return path, reader(path, exclude=["slow"], verbose="error").get_data()


@given(
    st.lists(st.integers(0, 63), min_size=2, max_size=2, unique=True).map(sorted),
    st.lists(st.integers(0, 2), min_size=1, max_size=3, unique=True),
    st.sampled_from([1, 100, 2**22]),
)
def test_any_range_of_any_signals_equals_mne(mixed, ends, rows, at_a_time):
    path, whole = mixed
    with mock.patch.object(edf_samples, "_READ", at_a_time):
        found = edf_samples.read_samples(
            path, read_header(path), [(0, 2, 3)[k] for k in rows], *ends
        )
    np.testing.assert_array_equal(found, whole[rows, slice(*ends)])


def test_a_range_that_runs_downwards_turns_the_signal_over(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(0))
    path.write_bytes(path.read_bytes().replace(b"-327.67 ", b"low     ", 3))
    path.write_bytes(path.read_bytes().replace(b"327.67  ", b"-327.67 ", 3))
    path.write_bytes(path.read_bytes().replace(b"low     ", b"327.67  ", 3))
    found = edf_samples.read_samples(path, read_header(path), [0, 1, 2], 0, 100)
    np.testing.assert_allclose(found, -noise(0)[:, :100], atol=0.01)
    raw = mne.io.read_raw_edf(path, verbose="error")
    np.testing.assert_allclose(found, in_file_units(raw, [0, 1, 2], 0, 100), rtol=1e-14)


@pytest.mark.parametrize(
    ("description", "date", "expected"),
    [
        ("", "02.03.8410.20.30", datetime(2084, 3, 2, 10, 20, 30)),
        ("", "02.03.8510.20.30", datetime(1985, 3, 2, 10, 20, 30)),
        ("Startdate 02-MAR-1979 X X X", "02.03.7910.20.30", datetime(1979, 3, 2, 10, 20, 30)),
        ("Startdate X X X X", "02.03.21        ", datetime(2021, 3, 2)),
        ("", "00.00.0010.20.30", None),
    ],
)
def test_the_start_is_the_one_that_mne_reads(tmp_path, description, date, expected):
    path = write_edf(tmp_path / "a.edf", noise(0))
    content = path.read_bytes()
    path.write_bytes(content[:88] + f"{description:80}{date}".encode() + content[184:])
    assert read_header(path).started == expected
    theirs = mne.io.read_raw_edf(path, verbose="error").info["meas_date"]
    assert theirs == (expected and expected.replace(tzinfo=UTC))


def test_an_impossible_time_leaves_the_start_unknown(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(0))
    content = path.read_bytes()
    path.write_bytes(content[:176] + b"25.61.00" + content[184:])
    assert read_header(path).started is None
