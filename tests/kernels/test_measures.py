import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrec.kernels import bits
from eegrec.kernels.measures import quantify
from tests import naive
from tests.support import counts


def packed(matrix):
    upper = bits.zeros(len(matrix))
    rows, columns = np.array(np.nonzero(np.triu(matrix)), np.uint32, order="C")
    bits.set_cells(upper, rows, columns, np.ones(len(rows), bool))
    return upper


@st.composite
def matrices(draw):
    n, random = draw(counts(3)), np.random.default_rng(draw(st.integers(0, 2**32)))
    cells = random.random((n, n)) < draw(st.sampled_from([0, 0.01, 0.2, 0.5, 0.95, 0.999, 1]))
    return np.triu(cells) | np.triu(cells).T


@given(matrices())
def test_every_measure_equals_the_oracle_alone_and_with_the_others(matrix):
    expected = naive.measures(matrix)
    together = quantify(packed(matrix), len(matrix), expected)
    alone = {name: quantify(packed(matrix), len(matrix), [name])[name] for name in expected}
    assert together == pytest.approx(expected, rel=1e-12, nan_ok=True)
    assert alone == pytest.approx(expected, rel=1e-12, nan_ok=True)


def test_a_matrix_counted_on_paper():
    matrix = np.array([[1, 1, 0, 1], [1, 1, 1, 0], [0, 1, 1, 0], [1, 0, 0, 1]], bool)
    values = quantify(packed(matrix), 4, ["DET", "W"])
    assert (values["RR"], values["DET"], values["L"], values["Lmax"]) == (10 / 16, 4 / 6, 2, 2)
    assert (values["LAM"], values["TT"], values["Vmax"]) == (7 / 10, 7 / 3, 3)
    assert (values["W"], values["Wmax"]) == (6 / 5, 2)


def test_density_averages_squares_of_cells():
    upper = packed(np.eye(5, dtype=bool))
    np.testing.assert_array_equal(bits.density(upper, 5, 2), np.diag([0.5, 0.5, 1]))
