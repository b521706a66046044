import pickle
import shutil
from types import SimpleNamespace
from unittest import mock

import pytest
import spacy
import torch
from spacy.tokens import Doc, DocBin

from parsers import Parser
from parsers.integrations.spacy_component import TreeshiftComponent, add_extensions
from tests.inflected import trained
from tests.support import CHECKOUT
from treebanks import DependencyTree, TreeshiftError

TEXTS = ["She reads. Omar waited.", "Ada finds the old letter."]


def pipeline(model):
    nlp = spacy.blank("en")
    nlp.add_pipe("sentencizer")
    nlp.add_pipe("treeshift", config={"model": str(model)})
    return nlp


def trees(docs):
    return [sentence._.tree.draw() for doc in docs for sentence in doc.sents]


@pytest.fixture(params=["mlp", "traces"])
def folder(request):
    """A dependency model, and a phrase model."""
    return CHECKOUT / "tests/releases/format_1/models" / request.param


def test_the_spacy_component_parses_raw_text(model):
    doc, empty = pipeline(model).pipe(["She  reads. Omar waited.", ""])
    assert [(t.head.i, t.dep_) for t in doc] == [
        *[(2, "nsubj"), (0, "dep"), (2, "ROOT"), (2, "punct")],
        *[(5, "nsubj"), (5, "ROOT"), (5, "punct")],
    ]
    assert (doc[2].pos_, next(doc.sents)._.tree.words, len(empty)) == (
        "VERB",
        ["She", "reads", "."],
        0,
    )


def test_saved_docs_keep_their_trees(folder):
    nlp = pipeline(folder)
    docs = list(nlp.pipe(TEXTS))
    assert len(expected := trees(docs)) == 3
    assert trees(Doc(nlp.vocab).from_bytes(doc.to_bytes()) for doc in docs) == expected
    saved = DocBin(docs=docs, store_user_data=True).to_bytes()
    assert trees(DocBin(store_user_data=True).from_bytes(saved).get_docs(nlp.vocab)) == expected


def test_two_processes_give_the_trees_of_one_that_has_used_threads(folder):
    nlp, threads = pipeline(folder), torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        expected = trees(nlp.pipe(TEXTS))
        assert trees(nlp.pipe(TEXTS, n_process=2, batch_size=1)) == expected
    finally:
        torch.set_num_threads(threads)
    # Where processes are spawned, as on macOS, spaCy pickles the component.
    copy = pickle.loads(pickle.dumps(nlp.get_pipe("treeshift")))
    assert trees(copy.pipe(nlp.pipe(TEXTS, disable=["treeshift"]))) == expected


def test_forked_workers_do_not_use_their_parents_gpu(model):
    expected, parser = trees(pipeline(model).pipe(TEXTS)), Parser.load(model, compile=False)
    parser._pipeline = mock.Mock(device=torch.device("cuda:0"), side_effect=RuntimeError("forked"))
    with mock.patch.object(Parser, "load", return_value=parser):
        nlp = pipeline(model)
    assert trees(nlp.pipe(TEXTS, n_process=2, batch_size=1)) == expected


def test_a_saved_pipeline_loads_without_the_models_folder(folder, tmp_path):
    nlp = pipeline(shutil.copytree(folder, tmp_path / "model"))
    shutil.rmtree(tmp_path / "model")
    expected = trees(nlp.pipe(TEXTS))
    nlp.to_disk(tmp_path / "pipeline")
    assert trees(spacy.load(tmp_path / "pipeline").pipe(TEXTS)) == expected
    empty = pipeline(tmp_path / "model")
    with pytest.raises(TreeshiftError, match="no such folder"):
        empty("She reads.")
    assert trees(empty.from_bytes(nlp.to_bytes()).pipe(TEXTS)) == expected


def test_a_pipeline_that_was_saved_without_its_model_still_loads(folder, tmp_path):
    nlp = pipeline(folder)
    nlp.to_disk(tmp_path)
    shutil.rmtree(tmp_path / "treeshift")
    assert trees(spacy.load(tmp_path).pipe(TEXTS)) == trees(nlp.pipe(TEXTS))


def test_tokens_get_the_predicted_lemmas(tmp_path):
    trained().save(tmp_path)
    doc = pipeline(tmp_path)("Bago gebudat pikoler.")
    assert [token.lemma_ for token in doc] == ["Bago", "budaen", "piko", "."]


@pytest.mark.parametrize("text", ["She reads. Omar waited", "She reads. Go", "Go. She reads. Go"])
def test_a_last_sentence_that_ends_in_its_root_stays_a_sentence(text):
    def parse(sentences):
        return [
            DependencyTree(
                words, heads=[len(words)] * (len(words) - 1) + [0], deprels=["x"] * len(words)
            )
            for words in sentences
        ]

    nlp = spacy.blank("en")
    nlp.add_pipe("sentencizer")
    doc, parser = nlp(text), SimpleNamespace(parse=parse, _cpu_copier=lambda: None)
    expected = [[token.text for token in sentence] for sentence in doc.sents]
    add_extensions()
    assert [each._.tree.words for each in TreeshiftComponent(parser)(doc).sents] == expected
