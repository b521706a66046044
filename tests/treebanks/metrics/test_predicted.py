from dataclasses import replace

import pytest

from treebanks import DependencyTree
from treebanks.metrics import score
from treebanks.metrics.predicted import predicted_scores

FULL = DependencyTree(["Go"], ["go"], ["VERB"], ["VB"], ["Mood=Imp"], heads=[0], deprels=["root"])
SEGMENTATION = {"tokens_f1", "words_f1", "sentences_f1"}


@pytest.mark.parametrize(
    ("gold", "predicted", "given", "hidden"),
    [
        (FULL, FULL, [], set()),
        (replace(FULL, lemmas=[]), FULL, [], {"lemmas", "blex"}),
        (FULL, replace(FULL, lemmas=[]), [], {"lemmas", "blex"}),
        (replace(FULL, xpos=[], feats=[]), FULL, [], {"xpos", "ufeats"}),
        (FULL, FULL, ["feats"], {"ufeats", "all_tags", "mlas"}),
    ],
)
def test_only_what_was_predicted_is_scored(gold, predicted, given, hidden):
    scores = score([gold], [predicted])
    shown = predicted_scores(scores, [gold], [predicted], given)
    assert scores.keys() - shown.keys() == SEGMENTATION | hidden
