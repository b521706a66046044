import math

import pytest
import torch
import transformers

from parsers import Parser
from parsers.model.language_model import LanguageModel
from parsers.model.storage import cloned
from tests.parsers.incremental.models import random_model
from tests.support import _configured, check_batch_mates, sample
from tests.tiny_encoders import OTHER_SIZES, save_encoder, tokenizer_for
from treebanks import Sentence, TreeshiftError

WORDS = ["the", "dogs", "zigzag", "."]


def model_on(folder, **options):
    keys = "encoder=causal_lm", f"encoder.name={folder}", "encoder.hidden=8", "encoder.rank=4"
    return random_model("arc_standard", "mlp", encoder=dict(_configured(*keys).encoder), **options)


@pytest.fixture(scope="module")
def gpt2(tmp_path_factory):
    """A tiny GPT-2 with room for 24 subwords."""
    folder = tmp_path_factory.mktemp("gpt2")
    tokenizer = tokenizer_for("roberta", sorted({w.lower() for t in sample() for w in t.words}))
    tokenizer.eos_token = "</s>"
    sizes = OTHER_SIZES["gpt2"] | {"vocab_size": len(tokenizer), "initializer_range": 0.5}
    torch.manual_seed(0)
    transformers.GPT2LMHeadModel(transformers.GPT2Config(**sizes)).save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    return folder


@torch.no_grad()
def test_an_untrained_parser_has_the_language_models_own_probabilities(gpt2):
    model = model_on(gpt2, generative=True)
    model.predictor = untrained = type(model.predictor)(4, 32, model.encoder.size, 16, 4)
    words, _ = LanguageModel(model).words([Sentence(WORDS)])
    ours, end = untrained(words, torch.arange(4), torch.randn(4, 32), torch.ones(4).long())
    ours[1:] += (-end[:-1]).sigmoid().log()

    tokenizer = transformers.AutoTokenizer.from_pretrained(gpt2)
    published = transformers.GPT2LMHeadModel.from_pretrained(gpt2)
    cut = [tokenizer.encode(f" {word}", add_special_tokens=False) for word in WORDS]
    text = [tokenizer.eos_token_id, *(each for word in cut for each in word)]
    chances = published(torch.tensor([text])).logits[0].double().softmax(1)
    spaced = [n for name, n in tokenizer.get_vocab().items() if name.startswith("Ġ")]
    # The model may also write special tokens, and ours never does.
    chances[:, [0, 1, 3]] = 0
    boundary = chances[:, [*spaced, tokenizer.eos_token_id]].sum(1)
    boundary[0] = chances[0, spaced].sum()
    start, expected = 0, []
    for word in cut:
        total = chances[start, word[0]] / boundary[start]
        for place, following in enumerate([*word[1:], None], start + 1):
            chosen = boundary[place] if following is None else chances[place, following]
            total *= chosen / chances[place].sum()
        expected.append(math.log(total))
        start += len(word)
    assert max(map(len, cut)) > 1
    assert ours.tolist() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("generative", [False, True])
def test_a_sentence_longer_than_the_window_is_read_as_it_is_parsed(gpt2, generative):
    parser, words = Parser(cloned(model_on(gpt2, generative=generative))), WORDS * 4
    assert parser._model.encoder.length(Sentence(words)) > 30
    reader = parser.start(2)
    _, analyses = parser._pipeline.analyses([Sentence(["a"]), Sentence([*words, "more"])], 2)
    for step, analysis in zip(map(reader.feed, words), analyses, strict=False):
        expected = analysis.surprisal, analysis.entropy
        assert (step.surprisal, step.entropy) == pytest.approx(expected, abs=1e-3)


def test_it_is_frozen_and_ignores_its_batch(gpt2):
    encoder = model_on(gpt2).encoder
    check_batch_mates(encoder)
    assert not any(each.requires_grad for each in encoder.transformer.parameters())


def test_a_model_that_sees_ahead_is_refused(tmp_path):
    folder = save_encoder("roberta", tmp_path, initializer_range=0.5)
    tokenizer = transformers.AutoTokenizer.from_pretrained(folder, eos_token="</s>")
    tokenizer.save_pretrained(folder)
    with pytest.raises(TreeshiftError, match="does not read from left to right"):
        model_on(folder)
