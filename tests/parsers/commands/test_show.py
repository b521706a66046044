import html
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import sample, treeshift
from treebanks import write
from treebanks.formats.confidence import with_confidence
from treebanks.sample import sample_path


@pytest.mark.parametrize(
    ("system", "extension"), [("hat", "conllu"), ("left_corner", "mrg"), ("swap", "export")]
)
def test_show(tmp_path, system, extension):
    text = Path(sample_path("dev", extension)).read_text().replace("baker", "&<i>")
    (gold := tmp_path / f"gold.{extension}").write_text(text)
    (other := tmp_path / f"other.{extension}").write_text(
        text.replace("nsubj", "x").replace("SBJ", "x")
    )
    files = f"input={other}", f"gold={gold}", f"system={system}", "limit=2"
    treeshift("show", *files, f"output={tmp_path}/a.html").succeeds()
    page = (tmp_path / "a.html").read_text()
    assert (page.count("<svg"), "<i>" in page, "#d1242f" in page) == (4, False, True)
    assert not re.search("src=|href=|url\\(", page)
    steps = json.loads(html.unescape(re.search('data-steps="(.*?)"', page)[1]))
    assert steps[0]["buffer"][:3] == ["This", "strange", "&<i>"]
    assert " !\n" in treeshift("show", *files).succeeds().out


@pytest.mark.parametrize("extension", ["conllu", "mrg", "export"])
def test_the_least_sure_come_first_with_their_doubts_shaded(tmp_path, extension):
    gold, trees = sample(extension)[:3], []
    for tree, doubt in zip(gold, (0.7, 0.1, 0.4), strict=True):
        size = len(tree) if extension == "conllu" else len(tree.phrases)
        trees.append(with_confidence(tree, [0.95, doubt, *[0.8] * (size - 2)], doubt / 2))
    write(trees, path := tmp_path / f"parsed.{extension}")
    options = f"input={path}", f"gold={sample_path('train', extension)}", "least_sure=true"
    out = treeshift("show", *options, "limit=2").succeeds().out
    assert re.findall(r"confidence (.*)\)|(. 0\.\d\d)\n", out) == [
        ("0.0500", ""),
        ("", "▓ 0.10"),
        ("0.2000", ""),
        ("", "▒ 0.40"),
    ]
    assert "!" not in out
    treeshift("show", *options, f"output={tmp_path}/a.html").succeeds()
    shades = re.findall('opacity="(.*?)"', (tmp_path / "a.html").read_text())
    assert shades == ["0.90", "0.60", "0.30"]


def test_there_is_no_order_without_confidence():
    result = treeshift("show", f"input={sample_path('dev')}", "least_sure=true")
    result.fails("dev.conllu", "confidence=true")


@pytest.mark.parametrize(
    ("extension", "old", "new", "confusion"),
    [("conllu", "\tobj\t", "\tnmod:x\t", "[obj,nmod]"), ("mrg", "(PP", "(Ü$", "PP,Ü$")],
)
def test_the_sentences_with_a_confusion_are_listed_beside_gold(
    tmp_path, extension, old, new, confusion
):
    gold = sample_path("dev", extension)
    start, _, end = Path(gold).read_text().rpartition(old)
    (other := tmp_path / f"other.{extension}").write_text(start + new + end)
    files = f"input={other}", f"gold={gold}"
    result = treeshift("show", *files, f"confusion={confusion}", "limit=1").succeeds()
    assert "1 of 50 sentences" in result.err
    assert len(re.findall("predicted +gold\n", result.out)) == 1
    assert re.search(f"{re.escape(new[1:].strip())}.* !.*{old[1:].strip()}.* !\n", result.out)
    treeshift("show", *files, f"confusion={confusion}", f"output={tmp_path}/a.html").succeeds()
    assert (tmp_path / "a.html").read_text().count("<svg") == 2
    assert "0 of 50" in treeshift("show", *files, "confusion=[a,b]").succeeds().err
    treeshift("show", *files, "confusion=a").fails("[obl,nmod]")
    treeshift("show", files[0], "confusion=[a,b]").fails("gold=")


def test_a_key_that_would_have_no_effect_is_refused():
    command = "show", f"input={sample_path('dev')}"
    treeshift(*command, "oracle=dynamic").fails("system=")
    treeshift(*command, "punctuation=false").fails("gold=")


def test_drawing_without_a_system_imports_no_torch():
    code = (
        "import sys; from parsers.commands.main import main; "
        "sys.exit(main(['show', sys.argv[1], 'limit=1']) or 'torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, f"input={sample_path('dev')}"], check=True)
