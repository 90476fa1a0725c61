from itertools import groupby

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from eegrec.kernels.matrix import bit_matrix
from eegrec.kernels.quantify.vertical_runs import vertical_lines

RUNS = st.sampled_from([1, 2, 15, 16, 17, 1024])
GAPS = st.sampled_from([1, 2, 1023, 1024, 1025, 2048, 16384])


@given(st.lists(st.tuples(GAPS, RUNS), min_size=1, max_size=20), st.integers(0, 2))
def test_runs_and_gaps_on_both_sides_of_the_tables_edges(pairs, tail):
    row = np.concatenate(
        [*(np.repeat([False, True], pair) for pair in pairs), np.zeros(tail, bool)]
    )
    matrix = bit_matrix.zeros(len(row), 1)
    bit_matrix.set_rows(matrix, 0, row[None])
    ones, zeros, returns, reach = vertical_lines(matrix, 1, len(row), 0, 0, False)
    runs = [(cell, len(list(run))) for cell, run in groupby(row)]
    starts = np.flatnonzero(np.diff(row.astype(int), prepend=0) > 0)
    for found, lengths in [
        (ones, [length for cell, length in runs if cell]),
        (zeros, [length for cell, length in runs if not cell]),
        (returns, [0, *np.diff(starts)]),
    ]:
        np.testing.assert_array_equal(found, np.bincount(lengths, minlength=len(row) + 1))
    assert reach == np.ptp(np.flatnonzero(row))
