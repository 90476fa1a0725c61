"""Warnings from predictions, beside a clock that ticks through them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import fisher_exact

from eegrec.analyses.alarms.warning import Stretch, figures, warned

HOUR = 3600


def minutes(count, positive=(), preictal=False):
    ends = 60.0 * np.arange(1, count + 1) - 3900 * preictal
    return Stretch("", "", preictal, ends, np.full(count, 60.0), np.isin(range(count), positive))


@given(st.lists(st.sampled_from([0, 1, 1, None]), min_size=1, max_size=60))
def test_warnings_equal_a_clock(ticks):
    """A period has 18 ticks. None was not scored."""
    left, under, begun = 0, [], []
    for now, tick in enumerate(ticks):
        sounds = tick is not None and ticks[max(0, now - 2) : now + 1].count(1) >= 2
        if tick is not None:
            under.append(left > 0)
            begun.append(sounds and left <= 0)
        left = 18 if sounds else left - 1
    at = np.flatnonzero([tick is not None for tick in ticks])
    stretch = Stretch("", "", False, at + 1.0, np.ones(len(at)), np.array(ticks)[at] == 1)
    assert [each.tolist() for each in warned(stretch, 18)] == [under, begun]


def test_the_figures_of_a_known_case():
    seizures = [minutes(60, each, True) for each in (range(30, 60), range(60), range(0, 60, 3))]
    found = figures([*seizures, minutes(300, range(100, 106)), minutes(300, [7, 8, 200])], HOUR)
    assert (found["seizures"], found["warned"], found["false_alarms"]) == (3, 2, 1)
    assert found["lead_time"] == 60 * (29 + 59) / 2
    assert found["false_alarms_per_hour"] == pytest.approx(0.1)
    assert found["time_under_warning"] == pytest.approx(64 / 600)  # renewed for four minutes


def test_the_p_value_is_fishers_where_each_block_is_one_period():
    seizures = [minutes(60, range(60) if k else (), True) for k in range(6)]
    blocks = [minutes(60, () if k else range(60)) for k in range(7)]
    expected = fisher_exact([[5, 1], [1, 6]], "greater").pvalue
    assert figures(seizures + blocks, HOUR)["p_value"] == pytest.approx(expected)
    assert figures([*seizures, minutes(600, range(600))], HOUR)["p_value"] == 1
    assert figures(seizures, HOUR) is None
