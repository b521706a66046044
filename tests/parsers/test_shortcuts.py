"""What makes parsing fast must not change what it gives."""

import os
import random
import re
from itertools import groupby

import pytest
import torch

from parsers import Parser
from parsers.commands import parse
from parsers.commands.workers import in_forks
from parsers.encoders.lexical import word_features
from parsers.scorers import base
from systems import SYSTEMS
from systems.unroll import by_length
from tests.support import report, sample, treeshift, untrained
from tests.treebanks.test_formats import HARD_WORDS
from treebanks import TreeshiftError, write
from treebanks.sample import sample_path

DEV = sample_path("dev")


@pytest.mark.parametrize("word", [*HARD_WORDS, "İstanbul", "x²", "٣4Th", "ǅa", "A" * 40 + "b"])
def test_word_features_equal_a_plain_version(word):
    word = word.replace("-LRB-", "(").replace("-RRB-", ")")
    form = re.sub(r"\d", "0", word.lower())
    classes = [
        "X" if c.isupper() else "x" if c.isalpha() else "0" if c.isdigit() else c for c in word[:30]
    ]
    shape = "".join("".join(run)[:3] for _, run in groupby(classes))
    affixes = [form[:n] for n in (1, 2, 3)] + [form[-n:] for n in (1, 2, 3, 4, 5)]
    assert word_features(word) == (form, shape, *affixes)


def test_batches_hold_every_sentence_in_order_of_length_and_within_their_size():
    chance = random.Random(0)
    lengths = [chance.randint(0, 60) for _ in range(300)] + [500]
    *batches, too_long = by_length(lengths, 200)
    assert too_long == [300]
    order = [index for batch in batches for index in batch]
    assert order == sorted(range(300), key=lengths.__getitem__)
    assert max(len(batch) * lengths[batch[-1]] for batch in batches) <= 200


@pytest.mark.parametrize("system", list(SYSTEMS))
def test_scoring_labels_only_where_they_are_taken(system, monkeypatch):
    model, trees = untrained({"type": system}, size=8)
    sentences, parser = [tree.words for tree in trees], Parser(model, "fp32")
    plain = parser.parse(sentences)
    monkeypatch.setattr(base, "_FEWEST_TO_FILTER", 1)
    assert all(a.same_tree(b) for a, b in zip(plain, parser.parse(sentences), strict=True))


@pytest.mark.parametrize("scorer", ["mlp", "stack_lstm", "transformer"])
def test_bfloat16_scores_are_close_but_not_equal(scorer):
    model, _ = untrained({"type": "hat"}, scorer)
    narrow, wide = (
        torch.tensor([best[0][1] for best in Parser(model, each).k_best([["She", "reads"]], 1, 64)])
        for each in ("bf16", "fp32")
    )
    assert 0 < abs(narrow - wide) < 0.1


def test_a_tree_does_not_depend_on_its_batch_mates(model):
    parser, sentences = Parser.load(model), [tree.words for tree in sample()]
    assert parser.parse(sentences)[::10] == [parser.parse([each])[0] for each in sentences[::10]]


def test_either_precision_parses_the_sample(model):
    for precision in "fp32", "bf16":
        assert (
            report("evaluate", f"model={model}", f"gold={DEV}", f"precision={precision}")["las"]
            > 90
        )
    treeshift("parse", f"model={model}", f"input={DEV}", "precision=int8").fails("fp32, bf16")


@pytest.fixture
def short_turns(monkeypatch):
    monkeypatch.setattr(parse, "SENTENCES_IN_A_TURN", 7)


@pytest.mark.usefixtures("short_turns")
@pytest.mark.parametrize("options", [[], ["output_format=xml"], ["search.k_best=2"]])
def test_processes_write_what_one_does(model, tmp_path, options):
    write(sample()[:40], path := tmp_path / "unnumbered.conll")
    command = "parse", f"model={model}", f"input={path}", *options
    alone = treeshift(*command).succeeds()
    assert treeshift(*command, "processes=3").succeeds().out == alone.out
    assert "Parsed 40 sentences" in alone.err


@pytest.mark.usefixtures("short_turns")
def test_a_bad_sentence_in_another_process(model, tmp_path):
    write(sample()[:10], path := tmp_path / "a.conllu")
    line = path.read_text().count("\n") + 1
    path.write_text(path.read_text() + "1\tshort\n\n" + path.read_text())
    command = "parse", f"model={model}", f"input={path}", f"output={tmp_path}/b.conllu"
    treeshift(*command, "processes=2").fails(f"{path}:{line}: ", "2 columns")
    assert list(tmp_path.iterdir()) == [path]
    skipping = treeshift(*command, "processes=2", "data.on_error=skip").succeeds()
    assert "Skipped 1 bad sentence" in skipping.err
    assert "Parsed 20 sentences" in skipping.err


def test_processes_refuse_a_pipe(model):
    treeshift("parse", f"model={model}", "input=-", "processes=2").fails("one process only")


def test_a_process_that_dies_is_reported():
    def work(rank, processes):
        yield rank
        os._exit(1)

    results = in_forks(2, work)
    assert [next(results), next(results)] == [0, 1]
    with pytest.raises(TreeshiftError, match="has died"):
        next(results)
