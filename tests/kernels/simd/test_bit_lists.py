import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from eegrec.kernels.simd.bit_lists import _list_by_bytes, list_bits, list_few_bits, room

WORDS = st.one_of(
    st.sampled_from([0, 0, 1, 2**63, 2**64 - 1, 2**17 - 1]), st.integers(0, 2**64 - 1)
)


@given(st.lists(WORDS, min_size=1, max_size=140))
@example([2**64 - 1] * 9)  # which fills the room
def test_every_way_to_list_bits_gives_numpys(words):
    followed = np.array([*words, *[5] * 7], "<u8")
    row, size = followed[: len(words)], len(room(len(words)))
    expected = np.flatnonzero(np.unpackbits(row.view(np.uint8), bitorder="little"))
    for listing in (
        lambda out: list_bits(row, out),
        lambda out: _list_by_bytes(row, out),
        lambda out: list_few_bits(followed, len(words), out),
    ):
        positions = np.full(size + 64, 7, np.uint32)
        np.testing.assert_array_equal(positions[: listing(positions[:size])], expected)
        assert (positions[size:] == 7).all()
