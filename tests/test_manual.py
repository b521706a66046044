"""The manual's examples run as written, and what it names exists. `make docs` checks its links."""

import importlib.util
import json
import os
import re
import shlex
import subprocess
import sys
from functools import cache
from inspect import isclass, isfunction
from pathlib import Path

import pytest
import yaml
from markdown.extensions.toc import slugify

from docs import reference as generated
from parsers.commands.catalogue import COMMANDS
from parsers.runtime.composition import CONF
from tests.public_names import config_keys, find, public_names
from tests.support import CHECKOUT, sample, treeshift
from treebanks import read, write

FRONT_PAGES = [CHECKOUT / "README.md", CHECKOUT / "CONTRIBUTING.md"]
LISTS = {*generated.PAGES, "changelog.md"}
PAGES = [*FRONT_PAGES, *(p for p in CHECKOUT.glob("docs/*.md") if p.name not in LISTS)]
MANUAL = "\n".join(page.read_text("utf-8") for page in PAGES)


def page(name):
    return (CHECKOUT / name).read_text("utf-8")


@cache
def reference():
    """The generated part of commands.md, by command."""
    _, *parts = generated.current_text("commands.md").split("\n## treeshift ")
    return dict(part.split("\n", 1) for part in parts)


def blocks(text):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def command_lines(block):
    return block.replace("\\\n", " ").splitlines()


def follow(name, capsys, budget=()):
    """Run a page's sh and python blocks. Yields what each printed, with the text shown after it."""
    printed = ""
    for language, block in blocks(page(name)):
        if language == "python":
            capsys.readouterr()
            exec(block, {})
            printed = capsys.readouterr().out
        elif language == "sh":
            printed = "".join(run(line, budget) for line in command_lines(block))
        elif language == "text":
            yield printed, block


def run(line, budget):
    """Our commands run in this process, which saves importing torch for each."""
    program, *arguments = shlex.split(line)
    if program != "treeshift":
        return subprocess.check_output(line, shell=True, text=True)
    result = treeshift(*arguments, *(budget if arguments[0] == "train" else ())).succeeds()
    return result.err + result.out


def outline(text):
    """The lines without what depends on the processor: numbers, and the arcs that were chosen."""
    lines = (line for line in text.splitlines() if not re.search("[▶●─…]", line))
    masked = (re.sub(r"\d[\d.,]*|\(best\)|bf16|fp32", "", line).split() for line in lines)
    return {" ".join(words) for words in masked if words}


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for printed, shown in follow("docs/tutorial.md", capsys):
        # The rows of the table of confusions depend on the processor too.
        steady = re.sub(r"(?m)^[a-z]+ +[a-z]+ +\d+ .*", "", shown)
        for line in outline(steady):
            assert any(each.startswith(line) for each in outline(printed)), (line, printed)
    for name in "first", "swap", "stack":
        assert json.loads(Path("runs", name, "report.json").read_text())["las"] > 80


def test_the_readme_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, start, stop in ("train", 0, 40), ("dev", 40, 50), ("test", 50, 70):
        write(sample()[start:stop], f"{name}.conllu")
    Path("book.txt").write_text("She reads.")
    ((printed, shown),) = follow("README.md", capsys, ["trainer.max_epochs=1"])
    assert printed == shown
    assert list(read("book.conllu"))


def test_the_plugins_of_the_guide_train_and_parse_as_written(tmp_path):
    found = blocks(page("docs/extending.md"))
    (tmp_path / "my_parts.py").write_text("\n\n".join(b for kind, b in found if kind == "python"))
    # tests/parsers/checking/test_plugins.py runs the page's checks.
    (commands,) = (block for _, block in found if block.startswith("treeshift train"))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    out = subprocess.check_output(
        ["sh", "-ec", commands], cwd=tmp_path, env=os.environ | {"PATH": path}, text=True
    )
    assert "\t0\troot\t" in out
    assert json.loads((tmp_path / "runs/mine/report.json").read_text())["las"] > 85


def test_the_derivation_among_the_concepts_is_the_oracles(tmp_path):
    rows = ["Owls NOUN 2 nsubj", "hunt VERB 0 root", "small ADJ 4 amod", "mice NOUN 2 obj"]
    (path := tmp_path / "owls.malt").write_text("\n".join(rows).replace(" ", "\t") + "\n")
    printed = treeshift("show", "system=arc_hybrid", f"input={path}").succeeds().out
    (shown,) = (block for kind, block in blocks(page("docs/concepts.md")) if kind == "text")
    assert shown in re.sub(" +\n", "\n", printed)


def test_the_commands_of_every_page_have_only_keys_that_exist():
    lines = [line for _, block in blocks(MANUAL) for line in command_lines(block)]
    ours = [shlex.split(line) for line in lines if re.match(r"treeshift [a-z]+ ", line)]
    assert len(ours) > 30
    for _, command, *arguments in ours:
        text = reference()["train" if command == "help" else command]
        for key in (each.partition("=")[0] for each in arguments if "=" in each):
            assert key.startswith(("hydra.", "stages.")) or re.search(rf"\| `{key}[`=]", text), key


def test_every_key_that_the_text_names_exists():
    groups = "data|encoder|objective|oracle|scorer|search|segmenter|system|trainer|transforms"
    for key in set(re.findall(rf"`((?:{groups})\.\w+)[`=]", MANUAL)):
        assert any(f"| `{key}` |" in text for text in reference().values()), key


def test_every_preset_module_and_file_that_is_named_exists():
    for name in set(re.findall(r"experiment=(\w+)", MANUAL)) - {"mine", "null"}:
        assert (CONF / f"experiment/{name}.yaml").is_file(), name
    modules = set(re.findall(r"\bbenchmarks(?:\.(?!md\b)\w+)+", MANUAL))
    assert "benchmarks.presets" in modules
    for name in modules:
        assert importlib.util.find_spec(name), name
    folders = "benchmarks|conf|docs|grammars|oracles|parsers|systems|tests|treebanks"
    for path in set(re.findall(rf"`((?:{folders})/[\w./]*)`", MANUAL)) - {"parsers/conf"}:
        assert (CHECKOUT / path).exists(), path


@pytest.mark.parametrize("front", FRONT_PAGES, ids=lambda path: path.name)
def test_the_links_of_the_pages_outside_the_site_lead_somewhere(front):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]+)#?([^)]*)\)", front.read_text("utf-8")):
        assert (CHECKOUT / path).is_file(), path
        if anchor:
            assert anchor in [slugify(each, "-") for each in re.findall(r"#+ (.*)", page(path))]


def test_the_index_links_every_page():
    linked = set(re.findall(r"\]\(([\w-]+\.md)", page("docs/index.md")))
    in_navigation = set(re.findall(r"[\w-]+\.md", page("mkdocs.yml")))
    assert in_navigation == linked | {"index.md"}
    assert linked == {path.name for path in CHECKOUT.glob("docs/*.md")} - {"index.md"}


def test_the_reference_describes_every_key_and_choice():
    assert list(reference()) == list(COMMANDS)
    assert not any(re.search(r"(?m)\|  \|$", text) for text in reference().values())
    train = reference()["train"]
    for key in config_keys("train"):
        assert key.endswith(".type") or re.search(rf"\| `{key}[`.]", train), key
    for path in CONF.glob("*/*.yaml"):
        assert f"| `{path.parent.name}={path.stem}` |" in train
    assert "| `scorer.state` | `64` | The size" in train


def test_the_api_pages_show_every_module_that_has_public_names():
    shown = {*generated.api.FOR_USERS, *generated.api.FOR_NEW_PARTS}
    exported_above = {"grammars.latent", "oracles.exhaustive", "treebanks.formats"}
    modules = {name.partition(":")[0] for name in public_names()} - exported_above
    assert shown == modules


@pytest.mark.parametrize("name", generated.PAGES)
def test_the_generated_pages_are_current(name):
    is_current = page(f"docs/{name}") == generated.current_text(name)
    assert is_current, "Run `python -m docs.reference`."


def test_the_api_page_gives_signatures_docstrings_and_inherited_methods():
    entries = dict(re.findall(r"(?ms)^#+ ([\w.]+)\n(.*?)(?=^#|\Z)", page("docs/api.md")))
    assert "    *,\n    trees: bool = True,\n" in entries["read"]
    assert read.__doc__.splitlines()[0] in entries["read"]
    assert "line_breaks: str = 'space'" in entries["Parser.parse_text"]
    assert "<code>Case=Nom&#124;Number=Sing</code>" in entries["Sentence"]


def test_every_public_class_and_function_has_a_docstring():
    """The API pages leave out a name that has none."""
    named = {name: find(name) for name in public_names()}
    defined = {n: each for n, each in named.items() if isclass(each) or isfunction(each)}
    # A dataclass without a docstring is given its signature as one.
    generated = {
        n for n, each in defined.items() if str(each.__doc__).startswith(each.__name__ + "(")
    }
    assert {name for name, each in defined.items() if not each.__doc__} | generated == set()


def test_the_citation_has_the_projects_version():
    assert f'\nversion = "{yaml.safe_load(page("CITATION.cff"))["version"]}"' in page(
        "pyproject.toml"
    )
