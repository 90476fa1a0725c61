"""The design that `init` proposes, and the TOML that it is written in."""

import tomllib

import mne
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrec.commands.proposal import toml
from eegrec.commands.proposal.design import Design
from eegrec.recordings.recording import Contents

SCALP = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]


def design(sfreq=250, channels=SCALP, spans=((300,), (200,)), **keys):
    return Design.fitted([Contents("EDF", channels, sfreq, 300, [], **keys)], spans, spans, True)


@given(
    st.sampled_from([50, 100, 128, 173.61, 250, 5000]),
    st.lists(st.lists(st.floats(0.3, 400), min_size=1, max_size=4), min_size=1, max_size=6),
)
def test_no_filter_or_window_is_longer_than_what_it_runs_over(sfreq, spans):
    found, every = design(sfreq, spans=spans), [each for own in spans for each in own]
    length = found.segment or min(every)
    assert found.window <= length <= max(every) + 1e-6
    if found.bandpass:
        low, high = found.bandpass
        taps = mne.filter.create_filter(None, sfreq, low or None, high, verbose="error")
        assert len(taps) / sfreq <= min(each for each in every if each >= length - 1e-6)
    for low, high in [*found.rhythms.values(), *found.synchrony.values()]:
        assert low * length >= 3 and high < (found.resample or sfreq) / 2


def test_short_trials_of_long_recordings_keep_the_whole_band():
    found = Design.fitted([Contents("EDF", SCALP, 250, 300, [])], [[1, 1]], [[300, 300]], True)
    assert found.bandpass == [1, 40]


def test_a_usual_cohort():
    found = design()
    assert found[:7] == ("interpolate", True, [1, 40], 160, 24, 5, True)
    assert list(found.rhythms) == ["delta", "theta", "alpha", "beta"]
    assert found.synchrony == {"slow_sync": [1, 13], "fast_sync": [13, 40]}


@pytest.mark.parametrize(
    ("facts", "expected"),
    [
        ({"sfreq": 128, "spans": [[70], [300]]}, {"resample": None, "most": 12}),
        ({"channels": ["O1"]}, {"repair": None, "average": False, "synchrony": {}}),
        ({"channels": [f"ch{k}" for k in range(19)]}, {"repair": "drop", "average": True}),
        ({"channels": [f"{name}-Cz" for name in SCALP]}, {"average": False}),
        ({"intracranial": True}, {"repair": "drop", "reject": False}),
        ({"spans": [[1, 1], [1]]}, {"bandpass": [0, 40], "segment": None, "window": 0.5}),
    ],
)
def test_it_follows_the_facts(facts, expected):
    assert {key: getattr(design(**facts), key) for key in expected} == expected


TEXT = st.text(st.characters(exclude_categories=["Cs"]), max_size=6)
VALUES = st.recursive(
    TEXT | st.booleans() | st.integers(-9, 9) | st.floats(-1e15, 1e15),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=8,
)


@given(st.dictionaries(TEXT | st.just("features"), VALUES, max_size=4))
def test_a_table_reads_back_as_it_was(table):
    assert tomllib.loads(toml.document(table)) == table
