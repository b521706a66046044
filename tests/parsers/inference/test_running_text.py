from dataclasses import replace
from unittest import mock

import pytest

from parsers.inference.running_text import find_in_files
from tests.inflected import rebuilt, trained, trees, validate
from tests.support import treeshift
from treebanks import Sentence, TreeshiftError, read
from treebanks.formats.conll import format_conllu
from treebanks.formats.raw import tokens_of

LINES = "Bago gebudat pikoler. Dubi gemogat\r\nbakuler\n\nPuma gebigot 10\n000 <p>kakaler.\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    trained().save(folder := tmp_path_factory.mktemp("text"))
    return folder


@pytest.mark.parametrize(
    ("line_breaks", "first_words"),
    [
        ("space", "Bago Dubi Puma <p>"),
        ("end", "Bago Dubi bakuler Puma 000 <p>"),
        ("only", "Bago bakuler Puma 000"),
    ],
)
def test_line_breaks(line_breaks, first_words, folder, tmp_path):
    found = trained().parse_text(LINES, line_breaks=line_breaks)
    assert [tree.words[0] for tree in found] == first_words.split()
    assert [tree.words[0] for tree in found if " newpar" in tree.comments] == ["Bago", "Puma"]
    (tmp_path / "in.txt").write_bytes(LINES.encode())
    options = ["format=raw", f"line_breaks={line_breaks}"]
    options = ["format=lines"] if line_breaks == "only" else options
    out = treeshift("parse", f"model={folder}", f"input={tmp_path}/in.txt", *options).succeeds().out
    assert (out, rebuilt(out)) == ("".join(map(format_conllu, found)), LINES)


def test_mistakes_get_one_message(folder, tmp_path):
    (tmp_path / "in.txt").write_text("Bago")
    command = "parse", f"model={folder}", f"input={tmp_path}/in.txt"
    treeshift(*command, "line_breaks=end").fails("format=raw")
    treeshift(*command, "format=raw", "line_breaks=all").fails("line_breaks", "only")
    treeshift(*command, "format=lines", "line_breaks=end").fails("format=lines means")
    treeshift(*command, "format=lines", "expand_multiwords=true").fails("always expanded")
    with pytest.raises(TreeshiftError, match="line_breaks"):
        trained().stream_text("Bago", line_breaks="all")
    for wrong in "Bago", [["Bago"]], None:
        with pytest.raises(TreeshiftError, match="Give a"):
            trained().parse_texts(wrong)


@pytest.mark.parametrize("line_breaks", ["space", "only"])
def test_each_of_many_texts_gets_the_trees_that_it_gets_alone(line_breaks):
    texts = [
        "",
        " Bago gebu",
        "dat zum\r",
        "\n",
        LINES,
        "\ufeffDubi **ge\u200b",
        "ko** .",
        "\u0301",
    ]
    found = trained().parse_texts(iter(texts), line_breaks=line_breaks)
    alone = [trained().parse_text(text, line_breaks=line_breaks) for text in texts]
    assert found == alone
    assert [[t.offsets for t in each] for each in found] == [[t.offsets for t in a] for a in alone]
    assert trained().parse_texts([]) == []


def test_many_texts_are_one_batch():
    model = trained()._model
    stages = model.segmenter.tokenizer.labeller, model.segmenter.splitter.labeller, model.encoder
    for stage in stages:
        with mock.patch.object(stage, "forward", wraps=stage.forward) as forward:
            trained().parse_texts(["Bago gebudat"] * 50)
        assert forward.call_count == 1


def test_the_multiword_tokens_of_tokenized_input_are_expanded(folder, tmp_path):
    gold = trees(30, seed=2)
    tokens = [[each.form.replace(" ", "\u00a0") for each in tokens_of(tree)] for tree in gold]
    (tmp_path / "in.txt").write_text("".join(" ".join(each) + "\n" for each in tokens), "utf-8")
    files = f"input={tmp_path}/in.txt", f"output={tmp_path}/out.conllu"
    treeshift("parse", f"model={folder}", *files, "expand_multiwords=true").succeeds()
    validate(tmp_path / "out.conllu")
    found = list(read(tmp_path / "out.conllu"))
    assert [[w.replace("\u00a0", " ") for w in t.words] for t in found] == [t.words for t in gold]
    assert [t.extra_lines for t in trained().parse(tokens)] == [[]] * 30


def test_expansion_keeps_annotation_and_leaves_syntactic_words_alone():
    tokens = Sentence(["Bago", "zum", "pikoler"], upos=["A", "B", "C"], misc=["_", "Note=1", "_"])
    with_graph = replace(tokens, deps=["0:root", "1:dep", "1:dep"])
    expanded, same = trained().expand_multiwords([tokens, with_graph])
    assert (expanded.words[1:3], expanded.upos) == (["zu", "dem"], ["A", "_", "_", "C"])
    assert expanded.extra_lines == [(1, "2-3\tzum" + "\t_" * 7 + "\tNote=1")]
    assert same == with_graph


def test_each_line_is_one_sentence_under_its_number(folder, tmp_path):
    text = "\nBago\x85gebudat\u2028ko\u2029ne\v.\r\n\r\n \nDubi\rPuma"
    assert [tree.id for tree in trained().parse_text(text, line_breaks="only")] == ["2", "5", "6"]
    for name in "a.txt", "b.txt":
        (tmp_path / name).write_bytes(text.encode())
    files = f"input={tmp_path}", f"output={tmp_path}/out.conllu"
    treeshift("parse", f"model={folder}", *files, "format=lines").succeeds()
    assert [tree.id for tree in read(tmp_path / "out.conllu")] == "2 5 6 8 11 12".split()


def test_the_parts_of_an_overlong_line_have_distinct_ids(monkeypatch):
    monkeypatch.setattr("parsers.annotators.segments.segmenter.LONGEST_SENTENCE", 2)
    found = trained().parse_text("Bago gebudat pikoler\nDubi", line_breaks="only")
    assert [tree.id for tree in found] == ["1", "1-2", "2"]


@pytest.mark.parametrize("line_breaks", ["space", "only"])
def test_short_files_are_segmented_together_as_each_alone(line_breaks, tmp_path, monkeypatch):
    texts = [
        "Bago zum",
        "",
        "\n Pikone gebudat. ",
        "Bago gebudat zum pikone.\n" * 3,
        "zum",
        "Bago.",
    ]
    names = [f"{number}.txt" for number in range(len(texts))]
    for name, text in zip(names, texts, strict=True):
        (tmp_path / name).write_text(text)
    files, segmenter = [str(tmp_path / name) for name in names], trained()._segmenter

    def found(piece_bytes):
        """A file is short if it is read in one piece."""
        monkeypatch.setattr("treebanks.files._PIECE_BYTES", piece_bytes)
        with mock.patch.object(segmenter, "segments", wraps=segmenter.segments) as segments:
            unread = list(find_in_files(segmenter, files, names, None, line_breaks))
        return [vars(each()) for each in unread], segments.call_count

    (together, calls), (alone, more_calls) = found(30), found(1)
    assert together == alone
    assert calls == 3 < more_calls
