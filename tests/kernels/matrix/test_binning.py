from unittest import mock

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from eegrec.kernels.matrix import binning
from tests.support import signals


@given(signals(300), st.lists(st.integers(0, 299), min_size=3, max_size=3), st.booleans())
def test_selection_equals_sorting_or_says_that_the_bracket_missed(x, ranks, listed):
    distances, ordered = np.abs(x - x[0]), np.sort(np.abs(x - x[0]))
    rank, (low, high) = ranks[0], np.sort(ordered[ranks[1:]])

    def one_pass(low, high):
        return [binning.histogram(part, low, high) for part in distances.reshape(3, 5, 20)]

    with mock.patch.object(binning, "LISTED", 300 * listed):
        assert binning.select(one_pass, rank, 0.0, np.inf) == ordered[rank]
        found = binning.select(one_pass, rank, low, high)
    assert found == (ordered[rank] if low <= ordered[rank] <= high else None)
