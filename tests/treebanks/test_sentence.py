import pytest

from treebanks import Sentence, TreeshiftError
from treebanks.sentence import MAX_WORDS, of_words


@pytest.mark.parametrize("words", [[], ["She", "reads"]])
def test_the_quick_constructor_gives_the_same_fields_and_shares_no_list(words):
    fields = vars(of_words(words))
    assert fields == vars(Sentence(words))
    lists = [each for each in fields.values() if isinstance(each, list)]
    assert len(set(map(id, lists))) == len(lists)


def test_it_refuses_too_many_words():
    with pytest.raises(TreeshiftError, match="the limit is"):
        of_words(["a"] * (MAX_WORDS + 1))
