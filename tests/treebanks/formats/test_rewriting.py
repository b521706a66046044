import zipfile

import pytest

from tests.support import sample, treeshift
from tests.treebanks.samples import CONLLU, DIALECTS, EXPORT_3, EXTENSIONS, PLUS, XML, sample_text
from treebanks import TreeshiftError, read, write
from treebanks.formats.rewriting import check_rewrite
from treebanks.formats.writing import output_format

UTF_8 = XML.replace("ISO-8859-1", "UTF-8")
KEPT = "plus.conllup", "short.conll", "printed.mrg", "chunked.mrg"
LOSSY = {name: text for name, text in DIALECTS.items() if name not in KEPT} | {
    "treebank.txt": CONLLU,
    "comments.conll": CONLLU,
    "plus.conllu": PLUS,
    "header.export": EXPORT_3,
    "attribute.xml": UTF_8.replace("<head><meta/></head>", "").replace(" pos=", ' note="odd" pos='),
    "unknown.xml": "<html><p>Bees hum.</p></html>",
    "comment.mrg": "% checked twice\n(S (N a))\n",
    "ids.conll": "# sent_id = 7\n1\ta" + "\t_" * 8 + "\n",
    "year.mrg": "% 2019\n(S (N a))\n",
    "echo.mrg": "(S (N a))\n# ---\n",
    "dangling.mrg": "(S (NP-1 (N a)))\n",
    "renumbered.mrg": "(S (NP-7 (N a)) (NP (-NONE- *-7)))\n",
    "remark.export": "#BOS 1\na\tN\t--\t--\t0 %% 12\n#EOS 1\n",
    "paragraphs.txt": "Bees hum .\n\nWasps sting .\n",
}


def check(path):
    check_rewrite(str(path), None, None, output_format(path, None))


@pytest.mark.parametrize("name", LOSSY)
def test_a_rewrite_that_would_drop_something_is_refused(tmp_path, name):
    (tmp_path / name).write_text(LOSSY[name], "utf-8")
    with pytest.raises(TreeshiftError, match=r"and lose|only be read|no sentence"):
        check(tmp_path / name)


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_file_that_is_wholly_understood_is_rewritten(tmp_path, extension):
    _, text = sample_text(tmp_path, extension)
    (path := tmp_path / f"out.{extension}").write_text("\n" + text, "utf-8")
    treeshift("convert", f"input={path}", f"output={path}").succeeds()
    assert path.read_text("utf-8") == text


def test_neither_command_touches_what_it_refuses(model, tmp_path):
    (path := tmp_path / "a.txt").write_text(CONLLU, "utf-8")
    files = f"input={tmp_path}", f"output={path}"
    treeshift("convert", *files).fails("lose its trees", "another name")
    treeshift("parse", f"model={model}", *files).fails("lose its trees")
    assert path.read_text("utf-8") == CONLLU


def test_an_archive_is_rewritten_only_if_it_has_one_file(tmp_path):
    write(sample()[:2], path := tmp_path / "a.conllu.zip")
    treeshift("convert", f"input={path}", f"output={path}").succeeds()
    assert list(read(path)) == sample()[:2]
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("README", "Ours.")
    with pytest.raises(TreeshiftError, match="other files"):
        check(path)


def test_the_encoding_changes_in_place_only_if_it_is_named(tmp_path):
    content = "#BOS 1\nŁódź\tNE\t--\t--\t0\n#EOS 1\n".encode("iso-8859-2")
    (path := tmp_path / "a.export").write_bytes(content)
    files = f"input={path}", f"output={path}"
    treeshift("convert", *files).fails("not utf-8", "encoding=")
    assert path.read_bytes() == content
    treeshift("convert", *files, "encoding=iso-8859-2").succeeds()
    assert "Łódź" in path.read_text("utf-8")
