"""The scoring of SyntaxGym's suites in the benchmark."""

import pytest

from benchmarks.studies.syntaxgym import accuracy, holds, of_encoder, of_parser
from parsers import Parser
from tests.parsers.incremental.models import random_model
from treebanks import Sentence


def item(**conditions):
    return {
        "conditions": [
            {
                "condition_name": name,
                "regions": [{"region_number": n, "content": c} for n, c in enumerate(regions, 1)],
            }
            for name, regions in conditions.items()
        ]
    }


def test_an_item_is_right_if_its_regions_surprisals_meet_the_formula():
    suite = {
        "predictions": [{"formula": "[(3;%good%) < (3;%bad%)] & [(1;%good%) - (1;%bad%) > -1]"}],
        "items": [
            item(good=["a", "", "b c"], bad=["a", "x", "long"]),
            item(good=["a", "", "bb cc d"], bad=["a", "", "long"]),
            item(good=["a", "", "b"], bad=["a a a", "", "long"]),
            item(good=["a", "very long", "b"], bad=["a", "", "cc"]),
        ],
    }
    assert accuracy(suite, lambda found: [[*map(len, each.words), 99] for each in found]) == 50
    with pytest.raises(ValueError, match="cannot read"):
        holds("len('a') > 0", {})


def test_an_encoder_alone_is_a_parser_whose_state_corrects_nothing():
    model, sentences = random_model("arc_standard", generative=True, beam=5000), [Sentence(["a"])]
    for parameter in model.predictor.parameters():
        parameter.data.zero_()
    (alone,), (parsed,) = of_encoder(model, sentences), of_parser(Parser(model), sentences)
    assert alone == pytest.approx(parsed, abs=1e-3)
