"""The protocol, as UDPipe's API reference and its User's Manual describe it."""

import urllib.request
from urllib.parse import quote

import pytest
from udapi.core.document import Document
from udapi.core.root import Root
from udapi.tool.udpipeonline import UDPipeOnline

from tests.inflected import rebuilt, validate
from tests.parsers.serving.support import EVERYTHING, TEXT, parsers, toy
from tests.support import sample
from treebanks import Sentence, dumps, loads

TOKENS = [["Bakodu", "gedimapot", "10 000", "gokapiler", "."], ["Mapi", "gebodukit", "."]]


def test_models_lists_what_each_can_do(server):
    listed = {"toy-1.0": ["tokenizer", "tagger", "parser"], "arcs": ["tagger", "parser"]}
    expected = {"models": listed | {"phrases": ["tagger"]}, "default_model": "toy-1.0"}
    assert server.request("/models").json() == server.request("/models", "").json() == expected


def test_get_and_both_forms_give_the_parsers_own_trees(server, tmp_path):
    text = TEXT.replace("Mapi", "Děti")
    conllu = "# newdoc\n" + dumps(toy().parse_text(text))
    parts = "".join(
        f'--b\r\nContent-Disposition: form-data; name="{name}"{more}\r\n\r\n{value}\r\n'
        for name, more, value in [
            ("data", '; filename="in.txt"', text),
            *((name, "", "") for name in EVERYTHING),
        ]
    )
    multipart = {"Content-Type": "multipart/form-data; boundary=b"}
    for answer in (
        server.request(f"/process?tokenizer&tagger&parser&data={quote(text)}"),
        server.process(text, model="toy", **EVERYTHING),
        server.request("/process", f"tokenizer=&tagger=&parser=&data={text}".encode()),  # As curl.
        server.request("/process", f"{parts}--b--\r\n".encode(), multipart),
    ):
        assert answer.json() == {"model": "toy-1.0", "acknowledgements": [], "result": conllu}
    assert rebuilt(conllu) == text
    (tmp_path / "out.conllu").write_text(conllu, "utf-8")
    validate(tmp_path / "out.conllu")


def test_only_the_components_that_are_named_change_the_input(server):
    gold, parser = sample()[:3], parsers()["arcs"]

    def processed(**fields):
        return loads(server.result(dumps(gold), model="arcs", **fields))

    assert processed() == gold
    rows = zip(gold, parser.parse(gold), processed(tagger=""), processed(parser=""), strict=True)
    for given, predicted, tagged, parsed in rows:
        assert tagged.upos == predicted.upos != given.upos == parsed.upos
        assert parsed.heads == predicted.heads != given.heads == tagged.heads
    for sentence in loads(server.result(tokenizer="")):
        assert type(sentence) is Sentence
        assert set(sentence.upos + sentence.lemmas) == {"_"}
    assert set(loads(server.result(tokenizer="", parser=""))[0].upos) == {"_"}


def test_presegmented_makes_each_line_one_sentence(server):
    lines = ["Bakodu gedimapot gokapiler. Mapi gebodukit bodaler.", "Kadu", "gemikat bodaler."]
    options = {"tokenizer": "presegmented", "output": "plaintext=normalized_spaces"}
    assert server.result("\n".join(lines), **options).splitlines() == lines
    assert server.result("\n".join(lines), **options | {"tokenizer": ""}).splitlines() != lines


def test_ranges_count_characters_and_belong_to_tokens(server):
    text = f"😀 {TEXT}"
    result = server.result(text, tokenizer="ranges")
    assert result == server.result(text, input="tokenizer=ranges")
    rows = [line.split("\t") for line in result.splitlines() if "\t" in line]
    spans = [(row[1], row[9].partition("TokenRange=")[2].split(":")) for row in rows]
    tokens = [(form, text[int(span[0]) : int(span[1])]) for form, span in spans if span[0]]
    assert all(form == found for form, found in tokens)
    assert "".join(form for form, _ in tokens) == "".join(text.split())
    assert {"zum", "pakodine"} <= dict(tokens).keys()
    assert "SpacesAfter" in result
    normalized = server.result(text, tokenizer="normalized_spaces")
    assert "Spaces" not in normalized
    assert "SpaceAfter=No" in normalized


def test_horizontal_and_vertical_formats(server):
    horizontal = "Bakodu gedimapot 10\u00a0000 gokapiler .\n\nMapi gebodukit .\n"
    vertical = "".join("".join(f"{word}\n" for word in words) + "\n" for words in TOKENS)
    for data, format in (horizontal, "horizontal"), (vertical.replace(".", ".\tX"), "vertical"):
        trees = loads(server.result(data, input=format, tagger="", parser=""))
        assert [tree.words for tree in trees] == TOKENS
        assert [tree.heads for tree in trees] == [tree.heads for tree in toy().parse(TOKENS)]
        assert server.result(data, input=format, output="vertical") == vertical
        assert server.result(data, input=format, output="horizontal").count("\n") == 2
    paragraphs = server.result(horizontal, input="horizontal", output="horizontal=paragraphs")
    assert paragraphs == horizontal


def test_an_empty_text_has_an_empty_result(server):
    assert server.result("", **EVERYTHING) == server.result(" \n", **EVERYTHING) == ""
    assert server.result("", tagger="") == ""


def test_what_we_lack_is_refused_by_its_name(server):
    for fields, name in [
        ({"tokenizer": "ranges;joint_with_parsing"}, "'joint_with_parsing'"),
        ({"tokenizer": "", "tagger": "use_lemma=0"}, "'use_lemma'"),
        ({"tokenizer": "", "parser": "beam_search=5"}, "'beam_search'"),
        ({"input": "generic_tokenizer"}, "'generic_tokenizer'"),
        ({"input": "conllu=v1"}, "'v1'"),
        ({"output": "matxin"}, "'matxin'"),
        ({"output": "plaintext"}, "'plaintext'"),
        ({"parse": ""}, "'parse'"),
        ({"model": "to"}, "no model 'to'"),
        ({"model": "arcs", "tokenizer": ""}, "no segmenter"),
        ({"model": "phrases", "parser": ""}, "no parser"),
        ({"tagger": ""}, "the text:1"),
    ]:
        server.process(**fields).refuses(400, name)
    server.request("/process?tokenizer").refuses(400, "'data' is required")
    server.request("/process?tokenizer&data=%FF").refuses(400, "UTF-8")
    server.request("/process", "{}", {"Content-Type": "text/plain"}).refuses(400, "not a form")
    multipart = {"Content-Type": "multipart/form-data; boundary=b"}
    server.request("/process", "--b\r\n\r\ncut", multipart).refuses(400, "malformed")


@pytest.fixture
def udapi_client(server, monkeypatch):
    """udapi's default server is a public one, so let it open no address but ours."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def urlopen(request):
        assert getattr(request, "full_url", request).startswith(f"{server.url}/")
        return opener.open(request)

    monkeypatch.setattr(urllib.request, "urlopen", urlopen)
    return UDPipeOnline("toy", server=server.url)


def test_udapi_works_by_changing_its_url(udapi_client):
    expected = toy().parse_text(TEXT)

    def arcs(root):
        return [(node.form, node.upos, node.parent.ord) for node in root.descendants]

    wanted = [list(zip(tree.words, tree.upos, tree.heads, strict=True)) for tree in expected]
    assert udapi_client.list_models() == list(parsers())
    root = Root()
    root.text = TEXT
    assert list(map(arcs, udapi_client.tokenize_tag_parse_tree(root, resegment=True))) == wanted

    root = Root()
    for word in expected[0].words:
        root.create_child(form=word)
    udapi_client.tag_parse_tree(root)
    assert arcs(root) == wanted[0]

    document, texts = Document(), udapi_client.segment_text(TEXT)
    for text in texts:
        document.create_bundle().create_tree().text = text
    udapi_client.process_document(document, ranges=True)
    assert list(map(arcs, document.trees)) == wanted
    assert next(document.nodes).misc["TokenRange"] == "0:6"

    by_multipart = udapi_client.perform_request({"data": TEXT} | EVERYTHING)
    assert [tree.heads for tree in loads(by_multipart)] == [tree.heads for tree in expected]
