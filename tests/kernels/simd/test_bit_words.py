import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from eegrec.kernels.simd.bit_words import _list_singly, list_bits, list_few_bits, room

WORDS = st.one_of(
    st.sampled_from([0, 0, 1, 2**63, 2**64 - 1, 2**17 - 1]), st.integers(0, 2**64 - 1)
)


@given(st.lists(WORDS, min_size=1, max_size=140))
def test_every_way_to_list_bits_gives_numpys(given_words):
    words = np.array(given_words, "<u8")
    expected = np.flatnonzero(np.unpackbits(words.view(np.uint8), bitorder="little"))
    followed = np.r_[words, np.full(64, 5, np.uint64)]
    for listing in (
        lambda out: list_bits(words, out, 6),
        lambda out: _list_singly(words, out, 3),
        lambda out: list_few_bits(followed, len(words), out),
    ):
        count = listing(positions := room(len(words)))
        np.testing.assert_array_equal(positions[:count], expected)
