import random

import numpy as np
import pytest

from parsers.annotators.segments.enclosures import enclosures
from treebanks.formats.raw import Gap


def tokens(text):
    """A `|` stands between two tokens that touch, and `¶` for a blank line."""
    pairs = [
        (form.rstrip("|¶"), {"|": Gap.NONE, "¶": Gap.BLANK_LINE}.get(form[-1], Gap.SPACE))
        for form in text.replace("|", "| ").split()
    ]
    return [form for form, _ in pairs], np.array([gap for _, gap in pairs])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('A . " B . " C . " D', "0011100011"),
        ('A " b : " C . " D', "011111100"),
        ('A . " said b', "00000"),
        ('A|.|" B "|C', "000011"),
        ('" A .¶ B', "1110"),
        ("„|A|“ b (|c|) d", "11002200"),
    ],
)
def test_what_is_open_after_each_token(text, expected):
    assert "".join(map(str, (enclosures(*tokens(text)) > 0) @ [1, 2])) == expected


def test_it_goes_on_from_an_earlier_block():
    forms, gaps = tokens(" ".join(random.Random(0).choices('a"().', [80, 1, 1, 1, 5], k=900)))
    whole = enclosures(forms, gaps)
    for start in range(0, 800, 50):
        rest = enclosures(forms[start:], gaps[start:], whole[start : start + 9])
        assert (rest == whole[start:]).all()
