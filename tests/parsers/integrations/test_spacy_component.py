import json
import pickle
import random
import shutil
from itertools import chain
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
from treebanks import DependencyTree, PhraseTree, TreeshiftError, dumps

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


def annotated(gold, words=None, language="en"):
    """A doc with a sentence for each list of words, from a parser that returns the gold trees."""
    words = words or [tree.words for tree in gold]
    starts = [not place for each in words for place in range(len(each))]
    doc = Doc(spacy.blank(language).vocab, list(chain(*words)), sent_starts=starts)
    add_extensions()
    parser = SimpleNamespace(parse=lambda _: gold, _cpu_copier=lambda: None)
    return TreeshiftComponent(parser)(doc)


def tree_of(rows):
    words, upos, heads, deprels = map(list, zip(*map(str.split, rows.split(";")), strict=True))
    return DependencyTree(words, upos=upos, heads=list(map(int, heads)), deprels=deprels)


def test_tokens_get_every_column_of_trees_whose_arcs_cross():
    chance, gold = random.Random(0), []
    for size in [*range(1, 30)] * 3:
        order, heads = chance.sample(range(1, size + 1), size), [0] * size
        for place in range(1, size):
            heads[order[place] - 1] = chance.choice(order[max(place - 2, 0) : place])
        tags = {"xpos": ["T"] * size, "feats": ["B=1|A=2"] * size, "upos": ["X"] * size}
        gold.append(DependencyTree(["w"] * size, **tags, heads=heads, deprels=["x"] * size))
    doc = annotated(gold)
    assert [each._.tree for each in doc.sents] == gold
    assert [[0 if t.head == t else t.head.i - s.start + 1 for t in s] for s in doc.sents] == [
        tree.heads for tree in gold
    ]
    assert {(t.pos_, t.tag_, str(t.morph), t.lemma_) for t in doc} == {("X", "T", "A=2|B=1", "")}


def test_white_space_and_a_second_root_leave_the_sentences_as_they_are():
    gold = [tree_of("Go VERB 0 root; . PUNCT 0 end"), DependencyTree([], heads=[], deprels=[])]
    doc = annotated(gold, [["\n", "Go", " ", "."], ["\n", " "]])
    assert [each._.tree for each in doc.sents] == gold
    assert [(t.head.i, t.dep_) for t in doc] == [
        *[(1, "dep"), (1, "ROOT"), (1, "dep"), (1, "end")],
        *[(4, "dep"), (4, "dep")],
    ]


@pytest.mark.parametrize("language", ["en", "de", "xx"])
def test_noun_chunks_follow_the_labels_of_ud(language):
    gave = tree_of(
        "Ada PROPN 3 nsubj; King PROPN 1 flat; gave VERB 0 root; him PRON 3 iobj; the DET 8 det;"
        "very ADV 7 advmod; old ADJ 8 amod; letter NOUN 3 obj; of ADP 12 case;"
        "Omar PROPN 12 nmod:poss; 's PART 10 case; aunt NOUN 8 nmod"
    )
    doctor = tree_of("She PRON 4 nsubj; is AUX 4 cop; a DET 4 det; doctor NOUN 0 root")
    assert [chunk.text for chunk in annotated([gave, doctor], None, language).noun_chunks] == [
        *["Ada King", "him", "the very old letter", "Omar 's aunt"],
        *["She", "a doctor"],
    ]


def test_spacy_keeps_its_chunker_where_that_knows_the_labels():
    tree = tree_of("Sit VERB 0 root; on ADP 1 prep; my PRON 4 poss; mat NOUN 2 pobj")
    assert [chunk.text for chunk in annotated([tree]).noun_chunks] == ["my mat"]
    spanish = annotated([tree], None, "es").noun_chunks_iterator
    assert spanish is spacy.blank("es").vocab.get_noun_chunks


def test_two_components_keep_both_trees_through_other_processes(model):
    nlp = pipeline(model)
    phrases = CHECKOUT / "tests/releases/format_1/models/traces"
    nlp.add_pipe("treeshift", name="phrases", config={"model": str(phrases)})
    (doc,) = nlp.pipe(TEXTS[1:], n_process=2)
    (sentence,) = doc.sents
    assert {name: type(tree) for name, tree in sentence._.trees.items()} == {
        "treeshift": DependencyTree,
        "phrases": PhraseTree,
    }
    assert sentence._.tree == sentence._.trees["treeshift"]
    assert [chunk.text for chunk in doc.noun_chunks] == ["Ada", "the old letter"]
    sentence._.tree = None
    assert list(sentence._.trees) == ["phrases"]


def test_a_doc_that_an_older_release_saved_keeps_its_tree():
    def node(label, children=(), **values):
        nothing = dict.fromkeys(["word", "empty", "filler", "parallel"])
        plain = {"function": "", "is_head": False, "morphology": "", "secondary": []}
        return nothing | plain | {"label": label, "children": children} | values

    nodes = [node("VROOT", [1]), node("S", [2, 4]), node("NP", [3]), node("N", word=0)]
    nodes.append(node("-NONE-", empty="*", filler=2))
    saved = {"words": ["I"], "extra_lines": [], "root": nodes, "scheme": "penn", "wrapper": None}
    add_extensions()
    span = spacy.blank("en")("I")[:]
    span._.tree_json = json.dumps(saved)
    assert dumps(span._.tree) == "(S (NP-1 (N I)) (-NONE- *-1))\n"
