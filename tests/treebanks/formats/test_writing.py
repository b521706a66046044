import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import sample, treeshift
from tests.treebanks.samples import (
    ALPINO,
    CHINESE,
    CONLLU,
    EXPORT_3,
    ICEPAHC,
    SPMRL,
    XML,
    load,
    round_trip,
)
from treebanks import read, write


def test_a_conversion_says_what_it_loses(tmp_path, caplog):
    tree, _ = round_trip(tmp_path, load(tmp_path, "a.export", EXPORT_3), "mrg")
    for part in "crossing branches", "secondary edges", "morphology", "functions of words":
        assert f"cannot keep the {part} of 1 sentence." in caplog.text
    assert tree.words == ["Darüber", "muß", "man", "reden", "."]


@pytest.mark.parametrize(("extension", "format"), [("xml", "tigerxml"), ("export", "export")])
def test_treetools_reads_what_we_write(tmp_path, extension, format):
    trees = sample("export")[:30]
    write(trees, source := tmp_path / f"ours.{extension}")
    program = Path(sys.executable).with_name("treetools-cli")
    options = "--src-format", format, "--dest-format", "export"
    subprocess.run([program, "transform", source, tmp_path / "theirs.export", *options], check=True)
    theirs = list(read(tmp_path / "theirs.export"))
    assert all(ours.same_tree(back) for ours, back in zip(trees, theirs, strict=True))


@pytest.mark.parametrize(
    ("name", "text", "extension", "losses"),
    [
        ("a.conllu", CONLLU.replace("ADP\t_", "ADP\tP"), "export", ["XPOS", "DEPS", "MISC"]),
        ("a.conllu", CONLLU, "conll", ["comments", "ids", "multiword tokens"]),
        ("a.export", EXPORT_3, "xml", ["table ORIGIN", "comment lines", "inside sentences"]),
        (
            "a.xml",
            XML.replace(' pos="$."', ' case="none" pos="$."').replace("</body>", "</body><x/>"),
            "export",
            ["attribute case of <t>", "element <head>", "element <x>"],
        ),
        ("a.xml", ALPINO.replace(' pt="bw"', ' pt="bw" his="1"'), "xml", ["his of", "pos of"]),
        ("a.mrg", "% 1\n(S (NP-1 (N a)))\n", "mrg", ["comments", "indices that link nothing"]),
        ("a.mrg", "(S (NP-1 (N a)) (NP=1 (N b)))\n", "export", ["gapping indices"]),
        ("a.mrg", SPMRL, "discbracket", ["morphology of phrases", "lemmas"]),
        ("a.fid", CHINESE, "mrg", ["SGML"]),
        ("a.psd", ICEPAHC, "mrg", ["notes and headers", "lemmas", "ids"]),
    ],
)
def test_convert_names_all_that_it_drops(tmp_path, name, text, extension, losses):
    (path := tmp_path / name).write_text(text, "latin-1" if "ISO-8859" in text else "utf-8")
    result = treeshift("convert", f"input={path}", f"output={tmp_path}/out.{extension}").succeeds()
    assert [each for each in losses if each not in result.err] == []


@pytest.mark.parametrize(
    ("source", "target"), [("mrg", "mrg"), ("export", "xml"), ("xml", "export"), ("txt", "mrg")]
)
def test_a_conversion_that_drops_nothing_says_nothing(tmp_path, source, target):
    write(sample("mrg" if source == "mrg" else "export")[:40], path := tmp_path / f"a.{source}")
    assert not treeshift("convert", f"input={path}", f"output={tmp_path}/b.{target}").succeeds().err
