import json

import pytest

from parsers.serving.json_api import ParseResponse
from tests.parsers.serving.support import TEXT, parsers, toy
from tests.support import sample
from treebanks.interop import from_dict, to_dict

WORDS = ["Ada", "reads", "the", "old", "letter", "."]


def test_texts_get_the_trees_and_confidences_of_the_python_api(server):
    texts = [TEXT, "", "Kadu gemikat\nbodaler."]
    answer = server.parse(texts=texts, confidence=True, line_breaks="end")
    assert answer.json()["trees"] == [
        {"model": "toy-1.0", "document": document, "sentence": sentence} | to_dict(tree)
        for document, trees in enumerate(toy().parse_texts(texts, None, True, "end"))
        for sentence, tree in enumerate(trees)
    ]
    assert ParseResponse.model_validate_json(answer.text).trees[0].confidence


def test_k_best_lists_have_ranks_and_scores(server):
    (expected,) = parsers()["arcs"].k_best([WORDS], 3)
    found = server.trees(model="arcs", sentences=[WORDS], k_best=3)
    assert [each["rank"] for each in found] == [1, 2, 3]
    for each, (tree, score) in zip(found, expected, strict=True):
        assert from_dict(each).same_tree(tree)
        assert each["score"] == pytest.approx(score, abs=1e-4)


def test_given_arcs_are_kept_only_if_asked(server):
    gold = sample()[0]
    given = {"words": gold.words, "heads": [None, *gold.heads[1:]]}
    (kept,) = server.trees(model="arcs", sentences=[given], keep=["heads"])
    (free,) = server.trees(model="arcs", sentences=[given])
    assert kept["heads"][1:] == gold.heads[1:] != free["heads"][1:]


def test_one_text_gets_phrases_and_dependencies_over_the_same_words(server):
    found = server.trees(model=["phrases", "toy"], text=TEXT)
    expected = toy().parse_text(TEXT)
    assert [each["model"] for each in found] == ["phrases", "toy-1.0"] * len(expected)
    assert list(map(from_dict, found[1::2])) == expected
    phrases = parsers()["phrases"].parse([tree.words for tree in expected])
    assert all(from_dict(a).same_tree(b) for a, b in zip(found[::2], phrases, strict=True))


def test_a_bad_request_is_told_what_is_wrong(server):
    for keys, fragment in [
        ({}, "exactly one"),
        ({"text": "a", "texts": ["a"]}, "exactly one"),
        ({"text": 1}, "'text'"),
        ({"text": "a", "kbest": 2}, "'kbest'"),
        ({"text": "a", "beam": 0}, "'beam'"),
        ({"text": "a", "beam": float("nan")}, "'beam'"),
        ({"text": "a", "beam": 33}, "limit of 32"),
        ({"text": "a", "k_best": 33}, "limit of 32"),
        ({"text": "a", "k_best": 3, "beam": 2}, "narrower"),
        ({"text": "a", "k_best": 2, "confidence": True}, "only the best"),
        ({"text": "a", "keep": ["heads"]}, "nothing to keep"),
        ({"text": "a", "model": "\ud800"}, "no model"),
        ({"sentences": [["a"], ["a", ""]]}, "sentences[1], word 2 is empty"),
        ({"sentences": [{"words": ["a", "b"], "heads": [2, 1]}]}, "cycle"),
        ({"sentences": [["a"]], "keep": ["brackets"]}, "cannot keep brackets"),
    ]:
        answer = server.parse(**keys)
        assert answer.status == 400
        assert fragment in json.loads(answer.text)["detail"]
    for body in b"{", b"[]", b"", b"\xff", b"[" * 100_000:
        server.request("/parse", body, {"Content-Type": "application/json"}).refuses(400)
    server.request("/parse", '{"text": "a"}').refuses(400, "application/json")


def test_openapi_describes_it_and_no_page_needs_another_site(server):
    described = server.request("/openapi.json").json()
    schemas = described["components"]["schemas"]
    assert "distinct trees" in schemas["ParseRequest"]["properties"]["k_best"]["description"]
    assert set(described["paths"]["/parse"]["post"]["responses"]) == {"200", "4XX", "503"}
    assert server.request("/docs").status == server.request("/redoc").status == 404
