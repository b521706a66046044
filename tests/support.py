"""What several test files need: random trees, every system, and running a command."""

import contextlib
import copy
import io
import itertools
import json
import random
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import torch

from oracles.exhaustive import random_tree
from parsers.annotators.columns import Columns
from parsers.commands.main import main
from parsers.model.config import ModelConfig, build_system
from parsers.model.network import Model
from parsers.model.preparation import TransformSettings, prepare
from parsers.training.config import configure
from systems import SYSTEMS
from systems.phrase.base import PhraseSystem
from systems.tensors import NONE
from systems.unroll import Policy
from treebanks import Sentence, read
from treebanks.sample import sample_path

SMALL_TRAINER = [
    "trainer.batch_tokens=200",
    "trainer.precision=fp32",
    "trainer.learning_rate=0.02",
    "segmenter.updates=0",
    "trainer.calibration_words=0",
]
SMALL_ENCODER = [
    "encoder.embedding=24",
    "encoder.hidden=16",
    "encoder.layers=1",
    "encoder.dropout=0.05",
]
TINY = [*SMALL_TRAINER, *SMALL_ENCODER, "scorer.hidden=32", "scorer.label_hidden=24"]
QUICK = [*TINY, "data.limit=20", "trainer.max_epochs=2"]
NO_CHANCE = "encoder.dropout=0", "encoder.word_dropout=0", "scorer.dropout=0"
CHECKOUT = Path(__file__).parents[1]
HEARING = (
    "(ROOT (S (NP (D 0=a) (N-HD 1=hearing) (PP (P-HD 4=on) (D 5=the) (N 6=issue)))"
    " (VP-HD (Aux-HD 2=is) (V 3=scheduled) (Adv 7=today))))"
)

VARIANTS = [
    *({"type": name} for name in SYSTEMS),
    {"type": "attardi", "depth": 4},
    {"type": "canonical", "reductions": "la(2,1) ra(2,1) la(3,1) ra(3,1) la(3,2) ra(3,2)"},
    {"type": "covington", "early_shift": False},
    {"type": "covington", "projective": True},
    {"type": "covington", "projective": True, "early_shift": False},
    {"type": "hat", "compress": True, "window": 1},
    {"type": "hat_constituency", "compress": True, "window": 1},
    {"type": "hat_constituency", "continuous": True},
]


def variant_id(spec):
    return "-".join(f"{k}={v}" if k != "type" else v for k, v in spec.items())[:50]


@cache
def sample(extension="conllu", split="train"):
    return list(read(sample_path(split, extension)))


def sample_for(spec, size=40):
    """A system, and sample trees that it can derive, as it should see them."""
    cls = SYSTEMS[spec["type"]]
    extension = "conllu"
    if issubclass(cls, PhraseSystem):
        continuous = cls.projective or spec.get("continuous")
        extension = "mrg" if continuous else "export"
    trees = prepare(sample(extension)[:size], spec, TransformSettings()).trees
    return build_system(spec, trees), trees


@cache
def _configured(*overrides):
    """Checking a config takes longer than making a small model."""
    return configure(overrides)


def pairwise(*factors):
    """Combinations of three factors, in which every pair of values comes together at least once.

    The last factor must have no more values than each of the others.
    """
    first, second, third = map(list, factors)
    return [
        (a, b, third[(i + j) % len(third)])
        for (i, a), (j, b) in itertools.product(enumerate(first), enumerate(second))
    ]


def untrained(system, scorer="mlp", size=40, overrides=()):
    """A small model with random weights, and its transformed training trees."""
    small = [*SMALL_ENCODER, "scorer.hash_bits=16"] if scorer == "templates" else TINY
    config = copy.deepcopy(_configured(*small, f"scorer={scorer}", *overrides))
    _, trees = sample_for(system, size)
    torch.manual_seed(0)
    parts = ModelConfig(system, config.encoder, config.scorer, tagger=vars(config.tagger))
    return Model.create(parts, trees).eval(), trees


def random_trees(seed, count, longest, **options):
    chance = random.Random(seed)
    return [random_tree(chance, chance.randint(1, longest), **options) for _ in range(count)]


class AnyScores(Policy):
    """Takes the legal action with the best random score. `bias` favours some kinds."""

    def __init__(self, system, size, seed, bias=None):
        super().__init__(size, torch.device("cpu"))
        self.system, self.random, self.bias = system, torch.Generator().manual_seed(seed), bias
        self.steps = torch.zeros(size, dtype=torch.long)

    def act(self, state):
        legal = self.system.legal(state)
        assert torch.equal(legal[:, 1:].any(1), ~legal[:, 0])
        self.steps[self.rows] += ~legal[:, 0]
        scores = torch.rand(legal.shape, generator=self.random)
        if self.bias is not None:
            scores += self.bias.repeat(legal.shape[1] // len(self.bias))
        action = self.system.action(state, scores.masked_fill(~legal, -1e9).argmax(1))
        for field, contexts in enumerate(self.system.inventory.allowed.values()):
            draws = torch.randint(10**6, (len(legal),), generator=self.random).tolist()
            options = [contexts[context] for context in action.context.tolist()]
            action.labels[:, field] = torch.tensor(
                [o[d % len(o)] for o, d in zip(options, draws, strict=True)]
            )
        action.labels[~self.system.takes(action.kind)] = NONE
        return action


def brackets(text, name="trees"):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, name)).write_text(text, "utf-8")
        return list(read(path))


@dataclass
class Result:
    status: int
    out: str
    err: str

    def succeeds(self):
        assert self.status == 0, self.err
        return self

    def fails(self, *fragments):
        """With one message, the last line, which has all the fragments."""
        assert self.status == 1
        assert "Traceback" not in self.err
        message = self.err.splitlines()[-1]
        assert message.startswith("treeshift: ")
        for fragment in fragments:
            assert str(fragment) in message


def treeshift(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(list(map(str, arguments)))
    return Result(status, out.getvalue(), err.getvalue())


def report(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        treeshift(*arguments, f"report={folder}/report.json").succeeds()
        return json.loads(Path(folder, "report.json").read_text("utf-8"))


def randomized(system, scorer, size, overrides=()):
    model, trees = untrained(system, scorer, size, overrides)
    for parameter in model.scorer.parameters():
        parameter.data += 0.1 * torch.randn_like(parameter)
    return model, trees


def tagged(tagger, vectors, sentences):
    tagger.fill(vectors, columns := Columns(sentences))
    return columns.sentences()


def check_batch_mates(encoder):
    sentences = [Sentence(["Hi"]), Sentence(["a", "\u200b", "books"] * 20), *sample()[:3]]
    alone = torch.cat([encoder([sentence]) for sentence in sentences])
    assert alone.shape == (sum(map(len, sentences)), encoder.size)
    torch.testing.assert_close(encoder(sentences), alone, atol=1e-5, rtol=1e-4)


def metrics(folder):
    return list(map(json.loads, (folder / "metrics.jsonl").read_text().splitlines()))


def weights(folder):
    return (folder / "weights.safetensors").read_bytes()
