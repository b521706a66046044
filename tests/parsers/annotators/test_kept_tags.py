from dataclasses import replace

import pytest

from parsers import Parser
from tests.support import sample


@pytest.mark.parametrize("column", ["upos", "xpos"])
def test_a_kept_tag_steers_the_other_tags(column, model):
    parser, tree = Parser.load(model), sample()[0]
    seen = {
        tags for each in sample() for tags in zip(each.upos, each.xpos, each.feats, strict=True)
    }
    values = sorted({tag for each in sample() for tag in getattr(each, column)})
    given = [replace(tree.bare(), **{column: ["_", tag, *"_" * (len(tree) - 2)]}) for tag in values]
    (free,) = parser.parse([tree.words])
    for tag, found in zip(values, parser.parse(given, keep=[column]), strict=True):
        assert getattr(found, column)[1] == tag
        assert (found.upos[1], found.xpos[1], found.feats[1]) in seen
        assert found.feats[2:] == free.feats[2:]


def test_a_tag_that_training_lacks_is_kept_too(model):
    given = replace(sample()[0].bare(), upos=["NEW"] * len(sample()[0]))
    kept, free = (Parser.load(model).parse([given], keep=keep)[0] for keep in (["upos"], []))
    assert (kept.upos, kept.feats) == (given.upos, free.feats)
