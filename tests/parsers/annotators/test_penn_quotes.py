import re
from collections import Counter
from unittest import mock

import pytest

from parsers import Parser
from parsers.annotators.penn_quotes import PennQuotes
from tests.support import CHECKOUT
from treebanks import Sentence


def cut(text):
    found = list(re.finditer(r"’s|\w+|\S", text))
    return Sentence([each[0] for each in found], offsets=[each.span() for each in found])


@pytest.mark.parametrize(
    ("words", "tags", "text", "expected"),
    [
        ("`` '' ` '", "", '"Go," he said ("a \'b\'")', "`` Go , '' he said ( `` a ` b ' '' )"),
        ("`` '' ` ' 's", "", "“Al’s ‘dogs’”", "`` Al 's ` dogs ' ''"),
        ("`` -LSB- ]", "", "[a]", "-LSB- a ]"),
        ("", "`` ''", 'a " b " c', "a `` b '' c"),
        ('"', "`` ''", '“a” "b"', '" a " " b "'),
        ("\" \" `` ''", "", '"Al’s”', '" Al ’s ”'),
    ],
)
def test_quotes_are_spelt_as_the_model_knows_them(words, tags, text, expected):
    quotes = PennQuotes(Counter(words.split()), tags.split())
    assert quotes.respelled(cut(text)).words == expected.split()


def test_the_model_sees_its_spelling_and_the_tree_has_the_texts():
    model = Parser.load(CHECKOUT / "tests/releases/format_1/models/traces")._model
    model.encoder.vocabulary["features"]["word"] |= {"``": 2, "''": 2}
    with mock.patch.object(model, "encode", wraps=model.encode) as encode:
        (tree,) = Parser(model).parse([cut('"Go"')])
        Parser(model).parse([tree.words])
    seen = [call.args[0][0].words for call in encode.call_args_list]
    assert seen == [["``", "Go", "''"], ['"', "Go", '"']]
    assert (tree.words, tree.offsets) == (['"', "Go", '"'], [(0, 1), (1, 3), (3, 4)])
