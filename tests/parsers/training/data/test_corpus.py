from dataclasses import replace

from parsers.training.config import configure
from parsers.training.data.corpus import SOURCES, Corpus
from parsers.training.data.splits import Splits
from parsers.training.setup.model import build_model
from tests.support import TINY, sample
from treebanks.packed import TreeList


def test_augmented_trees_pass_the_transforms_but_stay_out_of_the_vocabulary():
    def with_first_word(tree, word):
        return replace(tree, words=[word, *tree.words[1:]])

    corpus = Corpus.of(Splits(sample()[:5], sample()[:5], []), "arc_hybrid")
    corpus.model_labelled = TreeList([with_first_word(sample()[0], "real")] * 3)
    corpus.augmented = TreeList([with_first_word(sample()[0], "invented")] * 3)
    config = configure([*TINY, "transforms.right_to_left=true"])
    new = build_model(config, corpus, None)
    for model, seen in new, build_model(config, corpus, new[0]):
        words = model.encoder.vocabulary["features"]["word"]
        assert ("real" in words, "invented" in words) == (True, False)
        trees, _ = seen.select(SOURCES)
        given = [*corpus.gold, *corpus.model_labelled, *corpus.augmented]
        assert [tree.words for tree in trees] == [tree.words[::-1] for tree in given]
