import pytest

from eegrec.text import decode, number


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Müller; café; Straße", "cp1252"),
        ("id;глаза открыты\n1;глаза закрыты", "cp1251"),
        ("id;目を開ける\n1;目を閉じる", "cp932"),
    ],
)
def test_a_legacy_code_page_is_guessed_aloud_or_given(text, encoding):
    guessed, [note] = decode(text.encode(encoding))
    assert guessed == text
    assert "was assumed" in note
    assert decode(text.encode(encoding), encoding) == (text, [])


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        ("1.5e-3", None, 0.0015),
        ("−1,5", None, -1.5),
        ("4,329.23", None, 4329.23),
        ("4.329,23", None, 4329.23),
        ("1 200,5", None, 1200.5),
        ("1.200", ",", 1200),
        ("1,200", ",", 1.2),
        ("1,5", ".", None),
        ("1.5", ",", None),
        ("12 Hz", None, None),
        ("", None, None),
    ],
)
def test_number(cell, mark, value):
    assert number(cell, mark) == value
