import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrec.kernels.matrix import bit_matrix as bits
from eegrec.kernels.quantify.joint_rates import joint_rates
from eegrec.kernels.quantify.measures import Rules, quantify
from tests import naive
from tests.support import counts

THEILER = st.one_of(st.integers(0, 3), st.sampled_from([63, 64, 65, 500]))
RULES = st.one_of(st.just(Rules()), st.builds(Rules, *[st.integers(1, 4)] * 3, THEILER, THEILER))


def packed(matrix, upper=None):
    upper = np.array_equal(matrix, matrix.T) if upper is None else upper
    plot = bits.Plot(bits.zeros(max(matrix.shape)), *matrix.shape, upper)
    bits.set_rows(plot.bits, 0, np.triu(matrix) if upper else matrix)
    return plot


@st.composite
def matrices(draw):
    n, random = draw(counts(3)), np.random.default_rng(draw(st.integers(0, 2**32)))
    share = draw(st.sampled_from([0, 0.01, 0.2, 0.5, 0.95, 0.999, 1]))
    if draw(st.booleans()):
        return random.random((n, draw(st.one_of(st.just(n), counts(3))))) < share
    cells = random.random((n, n)) < share
    return np.triu(cells) | np.triu(cells).T


@given(matrices(), RULES)
def test_every_measure_equals_the_oracle_alone_and_with_the_others(matrix, rules):
    expected, plot = naive.measures(matrix, *rules), packed(matrix)
    for wanted in [list(expected), *([name] for name in expected)]:
        found = quantify(plot, wanted, rules)
        for name in wanted:
            assert found[name] == pytest.approx(expected[name], rel=1e-11, abs=1e-15, nan_ok=True)
    np.testing.assert_array_equal(plot.cells(), matrix)


def test_a_matrix_counted_on_paper():
    matrix = np.array([[1, 1, 0, 1], [1, 1, 1, 0], [0, 1, 1, 0], [1, 0, 0, 1]], bool)
    values = quantify(packed(matrix), ["Lmax", "W"], Rules())
    assert (values["RR"], values["DET"], values["L"], values["Lmax"]) == (10 / 16, 4 / 6, 2, 2)
    assert (values["LAM"], values["TT"], values["Vmax"]) == (7 / 10, 7 / 3, 3)
    assert (values["W"], values["Wmax"]) == (6 / 5, 2)
    assert (values["T1"], values["T2"], values["RTE"]) == (9 / 6, 3, 0)


@given(counts(3), st.booleans(), THEILER)
def test_joint_rates(n, upper, theiler):
    cells = np.random.default_rng(n).random((3, n, n)) < 0.4
    cells |= cells.swapaxes(1, 2) & upper
    counted = abs(np.arange(n) - np.arange(n)[:, None]) >= theiler
    expected = [[naive.ratio((a & b & counted).sum(), counted.sum()) for a in cells] for b in cells]
    np.testing.assert_allclose(joint_rates([packed(c, upper) for c in cells], theiler), expected)


def test_density_averages_squares_of_cells():
    np.testing.assert_array_equal(
        packed(np.eye(5, dtype=bool)).density(2, 2), np.diag([0.5, 0.5, 1])
    )
    cells = np.random.default_rng(0).random((200, 200)) < 0.3
    part = packed(cells).density(3, 70, range(10, 100), range(60, 200))
    np.testing.assert_allclose(part, cells[10:100, 60:].reshape(30, 3, 2, 70).mean(axis=(1, 3)))
