import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrec.kernels.matrix.ranks import at_rank, at_ranks


@pytest.mark.parametrize("width", [32, 64])
@given(data=st.data())
def test_ranks_are_those_of_the_sorted_values(width, data):
    """Zeros, subnormal numbers, infinity and ties, amid a crowd of values a few bits apart."""
    odd = data.draw(st.lists(st.floats(min_value=0, width=width), min_size=1, max_size=30))
    count, spread = data.draw(st.sampled_from([0, 5, 9000])), data.draw(st.sampled_from([1e-6, 1]))
    random = np.random.default_rng(count)
    crowd = 1 + spread * random.random(count)
    values = np.abs(random.permutation([*odd, *odd[:3], *crowd])).astype(f"float{width}")
    first, last = sorted(data.draw(st.integers(0, len(values) - 1)) for _ in range(2))
    before, expected = values.copy(), np.sort(values)
    assert at_ranks(values, first, last) == (expected[first], expected[last])
    assert at_rank(values, last) == expected[last]
    np.testing.assert_array_equal(values, before)


@pytest.mark.parametrize("rank", [-1, 3])
def test_a_rank_outside_the_values_is_refused(rank):
    with pytest.raises(IndexError):
        at_rank(np.ones(3), rank)


@given(st.integers(0, 99), st.integers(20_001, 20_200), st.integers(0, 5000), st.booleans())
def test_low_ranks_among_many(seed, count, last, misleading):
    values = np.random.default_rng(seed).random(count, np.float32).round(seed % 6)
    values[::61] *= 0.01 if misleading else 1
    assert at_ranks(values, last // 2, last) == tuple(np.sort(values)[[last // 2, last]])
