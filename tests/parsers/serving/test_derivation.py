import pytest

from parsers import Parser
from parsers.serving.derivation import derivation
from tests.support import randomized
from treebanks.transforms import Reverse


@pytest.mark.parametrize(("system", "beam"), [("arc_eager", 1), ("swap", 4), ("hat", 2)])
def test_the_steps_build_the_parsers_own_tree(system, beam):
    model, sentences = randomized({"type": system}, "mlp", 20)
    model.config.beam, parser = beam, Parser(model)
    for sentence in (each.bare() for each in sentences[:3]):
        (tree,) = parser.parse([sentence])
        steps = derivation(parser._pipeline, sentence, tree)
        arcs = {step.dependent: step.head for step in steps if step.dependent > 0}
        assert arcs == dict(enumerate(tree.heads, 1))
        assert steps[0].buffer[: len(sentence)] == sentence.words
    assert derivation(parser._pipeline, sentence, sentences[2]) == []


def test_a_parser_that_reads_backwards_names_the_arcs_of_the_drawing():
    model, sentences = randomized({"type": "arc_standard"}, "mlp", 20)
    model.transforms = [Reverse()]
    parser, sentence = Parser(model), sentences[0].bare()
    (tree,) = parser.parse([sentence])
    steps = derivation(parser._pipeline, sentence, tree)
    assert steps[0].buffer[0] == sentence.words[-1]
    arcs = [step for step in steps if step.dependent > 0]
    assert len(arcs) == len(tree)
    assert all(tree.deprels[step.dependent - 1] in step.action for step in arcs)
