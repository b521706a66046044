import re
import shutil
import textwrap
from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

import pytest

from parsers import Parser, train
from parsers.training.config import configure
from parsers.training.distillation import cache as label_cache
from parsers.training.distillation import text as unlabelled
from parsers.training.distillation.variants import DistillationSettings, variants
from parsers.training.loop import distributed
from parsers.training.objectives.joint_loss import JointLoss
from parsers.training.segmenter.trainer import SegmenterTrainer
from parsers.training.setup.corpus import load_corpus
from tests.support import QUICK, TINY, sample, treeshift
from treebanks import DependencyTree, write
from treebanks.errors import TreeshiftError
from treebanks.formats.raw import text_of


def test_variants_are_new_sentences_of_the_training_words():
    gold = sample()[:30]
    swapped = list(variants(gold, DistillationSettings(2, swap=0.5, splice=0), seed=1))
    assert [each.tags for each in swapped] == [each.tags for each in gold] * 2
    assert sum(a.words != b.words for a, b in zip(swapped, gold, strict=False)) > 20
    spliced = list(variants(gold, DistillationSettings(2, swap=0, splice=1), seed=1))
    assert list(map(len, spliced)) != list(map(len, swapped))
    known = {pair for each in gold for pair in zip(each.words, each.lemmas, strict=True)}
    for each in swapped + spliced:
        assert set(zip(each.words, each.lemmas, strict=True)) <= known


@pytest.mark.parametrize("source", ["text", "variants"])
def test_a_student_is_shown_its_teachers_trees_and_not_those_of_the_text(model, tmp_path, source):
    misleading = [replace(tree, deprels=["wrong"] * len(tree)) for tree in sample()[20:120]]
    write(misleading, tmp_path / "text.conllu")
    gold = sample()[:8]
    more = {
        "text": [f"data.unlabelled={tmp_path}/text.conllu", "distillation.variants=0"],
        "variants": ["distillation.variants=12"],
    }
    seen, call = [], JointLoss.forward

    def watched(self, batch):
        seen.extend(batch.trees)
        return call(self, batch)

    options = [*TINY, "system=swap", "trainer.max_epochs=1", f"teacher=[{model},{model}]"]
    with mock.patch.object(JointLoss, "forward", watched):
        train(
            gold,
            gold,
            overrides=[*options, "data.allow_overlap=true", *more[source]],
            output=tmp_path / "student",
        )
    added = [tree for tree in seen if not any(tree is each for each in gold)]
    assert len(seen) - len(added) == 8
    # A variant is skipped if the teacher gives it a label that the gold trees lack.
    assert len(added) == 100 if source == "text" else 80 < len(added) <= 96
    pairs = zip(added, Parser.load(model).parse(added), strict=True)
    # In other batches, rounding may turn a near tie.
    assert sum(tree.same_tree(teachers) for tree, teachers in pairs) > 0.95 * len(added)
    assert "model-labelled" in (tmp_path / "student/README.md").read_text()


def test_phrase_parsers_teach_phrase_parsers_only(model, tmp_path):
    teachers = [tmp_path / "left_corner", tmp_path / "shift_reduce"]
    for folder in teachers:
        train(None, overrides=[*QUICK, f"system={folder.name}"], output=folder)
    options = *QUICK, "system=left_corner", "distillation.variants=1", f"output={tmp_path}/student"
    treeshift("train", *options, f"teacher={model}").fails("another kind of tree")
    treeshift("train", *options, "data.unlabelled=-").fails("teacher=")
    result = treeshift("train", *options, f"teacher=[{teachers[0]},{teachers[1]}]").succeeds()
    assert "20 for variants" in result.err


def corpus_of(*options, rank=0, processes=1, record=None):
    config = configure([*QUICK, "distillation.variants=0", *options])
    accelerator = mock.Mock(device="cpu", process_index=rank, num_processes=processes)
    return load_corpus(config, accelerator, record=record)


@contextmanager
def counting_labels(fail_after=None):
    """Gives a list with the number of sentences in each piece that a teacher labels."""
    pieces, stream = [], Parser.stream

    def watched(self, sentences, *more):
        sentences = list(sentences)
        if len(sentences) > 1:
            if len(pieces) == fail_after:
                raise KeyboardInterrupt
            pieces.append(len(sentences))
        return stream(self, sentences, *more)

    with mock.patch.object(Parser, "stream", watched):
        yield pieces


def test_text_is_labelled_once_for_each_teacher(model, tmp_path, monkeypatch):
    monkeypatch.setattr(unlabelled, "_WORDS_IN_A_PIECE", 200)
    write(sample()[:90], tmp_path / "text.txt")
    text = f"data.unlabelled={tmp_path}/text.txt", f"distillation.cache={tmp_path}/kept"
    with counting_labels(fail_after=2) as first, pytest.raises(KeyboardInterrupt):
        corpus_of(f"teacher={model}", *text)
    with counting_labels() as rest:
        trees = list(corpus_of(f"teacher={model}", *text).model_labelled)
    assert (len(first), sum(first + rest)) == (2, 90)
    assert [tree.words for tree in trees] == [tree.words for tree in sample()[:90]]

    shutil.copytree(model, tmp_path / "moved")
    damaged = next((tmp_path / "kept").iterdir())
    damaged.write_bytes(damaged.read_bytes()[:100])
    with counting_labels() as again:
        assert list(corpus_of(f"teacher={tmp_path}/moved", *text).model_labelled) == trees
    assert len(again) == 1

    other = Parser.load(model, compile=False)
    other._model.scorer.kinds.bias.data += 1
    other.save(tmp_path / "moved", overwrite=True)
    with counting_labels() as anew:
        corpus_of(f"teacher={tmp_path}/moved", *text)
    assert sum(anew) == 90


def test_processes_share_the_labelling(model, tmp_path, monkeypatch):
    monkeypatch.setattr(unlabelled, "_WORDS_IN_A_PIECE", 200)
    write(sample()[:90], tmp_path / "text.txt")
    options = f"teacher={model}", f"data.unlabelled={tmp_path}/text.txt"
    with counting_labels() as alone:
        expected = corpus_of(*options, f"distillation.cache={tmp_path}/alone").model_labelled
    sent = []

    def as_second(ours):
        sent.append(ours)
        return ours

    def as_first(ours):
        return ours + (sent.pop(0) if sent else [])

    # The processes share no cache, as on two machines.
    with counting_labels() as second, mock.patch.object(distributed, "gather_object", as_second):
        corpus_of(*options, f"distillation.cache={tmp_path}/second", rank=1, processes=2)
    with counting_labels() as first, mock.patch.object(distributed, "gather_object", as_first):
        found = corpus_of(*options, f"distillation.cache={tmp_path}/first", processes=2)
    assert (first, second) == (alone[::2], alone[1::2])
    assert list(found.model_labelled) == list(expected)


def test_a_cache_that_cannot_be_written_does_not_stop_the_run(model, tmp_path, caplog):
    write(sample()[:5], tmp_path / "text.txt")
    text = f"data.unlabelled={tmp_path}/text.txt", f"distillation.cache={tmp_path}/text.txt/kept"
    assert len(corpus_of(f"teacher={model}", *text).model_labelled) == 5
    assert "not kept" in caplog.text


def test_running_text_is_cut_into_sentences_even_if_the_teacher_cannot(model, tmp_path):
    expected = sample(split="dev")
    text = re.sub(r" ([.,])", r"\1", "".join(text_of(expected)))
    (tmp_path / "text.txt").write_text(textwrap.fill(text, 40))
    options = f"teacher={model}", f"data.unlabelled={tmp_path}/text.txt", "data.limit=100"
    options += ("data.allow_overlap=true",)
    found = corpus_of(*options, "segmenter.updates=100").model_labelled
    right = {tuple(tree.words) for tree in found} & {tuple(tree.words) for tree in expected}
    assert len(right) > 0.8 * len(expected)
    with mock.patch.object(SegmenterTrainer, "fit", side_effect=AssertionError):
        assert list(corpus_of(*options, "segmenter.updates=100").model_labelled) == list(found)


def test_a_teachers_lemma_fills_gaps_and_replaces_none(tmp_path):
    def tree(words, lemmas):
        heads, tags = [0] + [1] * (len(words) - 1), ["NOUN"] * len(words)
        return DependencyTree(words, lemmas, tags, heads=heads, deprels=["dep"] * len(words))

    write([tree(["mice", "Mice", "geese"], ["mic", "Mic", "goose"])] * 5, tmp_path / "more.conllu")
    options = [*TINY, "trainer.max_epochs=1", f"data.model_labelled={tmp_path}/more.conllu"]
    gold = [tree(["mice", "run"], ["mouse", "run"])]
    student = train(
        gold, gold, overrides=[*options, "data.allow_overlap=true"], output=tmp_path / "student"
    )
    assert student.parse([["mice", "Mice", "geese"]])[0].lemmas == ["mouse", "mouse", "goose"]
    assert "geese" in student._model.encoder.vocabulary["features"]["word"]
    card = (tmp_path / "student/README.md").read_text()
    assert "| trees model-labelled by the model that wrote data.model_labelled | `5` |" in card


def test_labelled_trees_must_be_whole_and_of_the_right_kind(tmp_path):
    write(sample("mrg")[:3], tmp_path / "phrases.mrg")
    write(sample()[:3], tmp_path / "words.txt")
    for name, cause in ("phrases.mrg", "another kind"), ("words.txt", "no tree"):
        with pytest.raises(TreeshiftError, match=cause):
            corpus_of(f"data.model_labelled={tmp_path}/{name}")


def test_the_preset_is_one_command_that_ends_beside_the_teacher(model, tmp_path):
    write(sample()[20:60], tmp_path / "text.txt.gz")
    options = "experiment=ud_distilled", *QUICK, f"output={tmp_path}/student"
    treeshift("train", *options).fails("teacher=")
    taught = f"teacher={model}", f"data.unlabelled={tmp_path}/text.txt.gz"
    log = treeshift("train", *options, *taught).succeeds().err
    card = (tmp_path / "student/README.md").read_text()
    dev = sample(split="dev")[:20]
    both = map(Parser.load, (tmp_path / "student", model))
    las = [f"{each.evaluate(dev)['las']:.2f}" for each in both]
    assert f"| dev las | {las[0]} | {las[1]} |" in card
    assert re.search(rf"dev las +{las[0]} +{las[1]}\n(.|\n)*megabytes.*\nwords a second", log)
    assert "| trees model-labelled by the teacher, from data.unlabelled | `40` |" in card
    assert str(tmp_path) not in card


def test_only_its_owner_can_read_the_cache(model, tmp_path):
    write(sample()[:5], tmp_path / "text.txt")
    (folder := label_cache.default_folder()).chmod(0o755)
    corpus_of(f"teacher={model}", f"data.unlabelled={tmp_path}/text.txt")
    assert [each.stat().st_mode & 0o777 for each in (folder, *folder.iterdir())] == [0o700, 0o600]


def test_a_run_is_not_resumed_with_another_teacher(model):
    record = {"teacher_sha256": corpus_of(f"teacher={model}").teacher_sha256}
    corpus_of(f"teacher={model}", record=record)
    with pytest.raises(TreeshiftError, match="no longer the model that the run began with"):
        corpus_of(f"teacher=[{model},{model}]", record=record)
