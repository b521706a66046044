import torch

from parsers.annotators.tagger import Tagger, TaggerSettings
from tests.support import tagged
from treebanks import Sentence

FEATS = ["Case=Acc|Number=Plur", "Case=Nom", "Case=Nom|Number=Sing", "_", "odd"]
VALUES = {"Case": ["", "Acc", "Nom"], "Number": ["", "Plur", "Sing"], "odd": ["", "yes"]}
PARTS = [[1, 1, 0], [2, 0, 0], [2, 2, 0], [0, 0, 0], [0, 0, 1]]


def tagger(**settings):
    torch.manual_seed(0)
    return Tagger({"upos": ["A", "B"], "feats": FEATS}, 6, TaggerSettings(**settings)).eval()


def plain_scores(model, vectors):
    """[words, tags] the whole tag's log-probability, plus that of each of its features."""
    parts = model.outputs["features"](vectors).split(list(map(len, VALUES.values())), 1)
    each = [sum(p.log_softmax(1)[:, n] for p, n in zip(parts, tag, strict=True)) for tag in PARTS]
    return model.outputs["feats"](vectors).log_softmax(1) + torch.stack(each, 1)


def test_features_count_in_the_loss_and_in_the_choice():
    model, vectors = tagger(features=True), 3 * torch.randn(50, 6)
    gold = Sentence(["w"] * 50, xpos=["x"] * 50, feats=FEATS * 10)
    scores = plain_scores(model, vectors)
    torch.testing.assert_close(
        model.loss(vectors, [gold]), -scores[range(50), [*range(5)] * 10].sum()
    )
    assert tagged(model, vectors, [gold])[0].feats == [FEATS[n] for n in scores.argmax(1)]
    assert not scores.argmax(1).equal(model.outputs["feats"](vectors).argmax(1))


def test_a_sentence_without_tags_teaches_none():
    bare, tagged = Sentence(["w"]), Sentence(["w"], upos=["A"])
    assert Tagger.survey([bare, tagged], ["upos", "feats"]) == {"upos": ["A"]}
    assert tagger(features=True).loss(torch.randn(1, 6), [bare]) == 0
