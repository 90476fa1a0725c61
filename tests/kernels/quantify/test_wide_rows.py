"""Kernels take 512 cells of a row at a time. These matrices end on both sides of such an edge."""

import os
import subprocess
import sys

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from eegrec.kernels.quantify.diagonal_runs import diagonal_lines
from eegrec.kernels.quantify.totals import lag_counts, symmetric_totals, totals
from eegrec.kernels.quantify.vertical_runs import vertical_lines
from tests.kernels.quantify.test_measures import packed


def histogram(series, n):
    """Of the runs of ones in some series."""
    cells = np.concatenate([[0], *(np.r_[each, 0] for each in series)])
    edges = np.flatnonzero(np.diff(cells))
    return np.bincount(edges[1::2] - edges[::2], minlength=n + 1)


def totals_of(lines):
    return tuple(lines @ np.maximum(np.arange(len(lines)) - k, 0) for k in range(3))


def check(n, share, window):
    upper = np.triu(np.random.default_rng(n).random((n, n)) < share)
    whole, bits = upper | upper.T, packed(upper, upper=True).bits
    diagonals = [np.diagonal(upper, lag) for lag in range(n)]
    assert (diagonal_lines(bits, n, window) == histogram(diagonals[window:], n)).all()
    assert lag_counts(bits, n, 0).tolist() == [each.sum() for each in diagonals]
    assert totals(bits, n, True) == totals_of(histogram(diagonals[1:], n))
    assert totals(bits, n, False) == totals_of(histogram(upper, n))
    assert symmetric_totals(bits, n, 0) == totals_of(histogram(whole, n))
    pieces = [(row[: max(i - window + 1, 0)], row[i + window :]) for i, row in enumerate(whole)]
    pieces = [piece for both in pieces for piece in both]
    ones, zeros, *_ = vertical_lines(bits, n, n, window, 0, True)
    assert (ones == histogram(pieces, n)).all()
    assert (zeros == histogram([~piece for piece in pieces], n)).all()


@settings(max_examples=30)
@given(
    st.builds(int.__add__, st.sampled_from([448, 512, 576, 1024]), st.integers(-2, 2)),
    st.sampled_from([0.001, 0.3, 0.9, 1]),
    st.sampled_from([1, 2, 64, 513]),
)
@example(1100, 0.0005, 1)  # with gaps beyond the table of runs
def test_lines_and_totals_equal_numpys(n, share, window):
    check(n, share, window)


def test_so_they_do_on_a_processor_without_wide_vectors(tmp_path):
    script = "from tests.kernels.quantify.test_wide_rows import check; check(577, 0.6, 2)"
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], env=os.environ | generic, check=True)
