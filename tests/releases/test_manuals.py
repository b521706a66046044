"""A program that follows any release's manual still works.

Each page runs in a folder of its own, on tiny data and budgets. Any file or model that it expects
the reader to have is put there first.
"""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import parsers
from oracles import base as oracle_registry
from parsers import Parser, train
from parsers.commands.launch import config_of
from parsers.encoders import ENCODERS
from parsers.runtime.composition import compose_config, typed
from parsers.runtime.options import choose
from parsers.runtime.overrides import by_key
from parsers.scorers import SCORERS
from parsers.training.config import TrainConfig
from systems import SYSTEMS
from tests.parsers.annotators.enhancer.graphs import treebank
from tests.releases.manuals import HERE, frozen_blocks, frozen_pages
from tests.support import CHECKOUT, treeshift
from treebanks import read, write
from treebanks.registry import Registry

RELEASES = sorted(path.parent for path in HERE.glob("format_*/manual.md"))
PAGES = [
    pytest.param(release, page, id=f"{release.name}/{page}")
    for release in RELEASES
    for page in frozen_pages(release)
]
BUDGET = [
    "data.limit=6",
    "trainer.max_epochs=1",
    "trainer.precision=fp32",
    "trainer.calibration_words=0",
    "segmenter.updates=1",
]
OUT_OF_REACH = re.compile(
    r"hf://|cluster=|data\.root=|UD_|experiment=\w+_(base|large|pretrained|generative)"
)
"""A command that needs a network, a cluster or a licensed treebank."""
NEEDS_OTHERS = re.compile(r"\b(matplotlib|ray|udapi)\b")
"""A program that needs a cluster, a server or a plot. Only our names in it are checked."""
GENERATIVE = "encoder=lstm", "generative=true", "search.beam=2"
JOINT = "data.train={mine:mine.conllu,other:train.conllu}", "data.dev={mine:dev.conllu}"
SPECIAL_MODELS = {"runs/lm": GENERATIVE, "runs/incremental": GENERATIVE}
SPECIAL_MODELS |= {"runs/joint": JOINT, "runs/ud": JOINT}
SHELL = r"""
treeshift() { printf '%s\0' "$@" "$(cat)"; printf '\1'; }
torchrun() { shift 4; treeshift "$@"; }
SLURM_ARRAY_TASK_ID=0
"""
"""Makes bash print each command's arguments and input, in place of running the command."""


@pytest.fixture(scope="module")
def belongings(tmp_path_factory):
    """The reader's files, and a model of theirs that can do everything."""
    folder = tmp_path_factory.mktemp("belongings")
    shutil.copytree(CHECKOUT / "treebanks/sample", folder / "files/treebanks/sample")
    for path in folder.glob("files/treebanks/sample/*.conllu"):
        write(list(read(path))[:6], path)
    for name in "dev.export", "dev.mrg":
        shutil.copy(folder / "files/treebanks/sample" / name, folder / "files")
    trees = treebank(80)
    budget = ["trainer.max_epochs=2", "trainer.calibration_words=300", "segmenter.updates=2"]
    options = ["enhanced=true", "enhancer.updates=2", "trainer.precision=fp32", *budget]
    parser = train(trees[:20], trees[30:], "ud_fast", options, output=folder / "model")
    files = {
        "train trees en_ewt-ud-train": trees[:6],
        "mine checked": trees[6:12],
        "dev test new text partial en_ewt-ud-dev en_ewt-ud-test": trees[20:26],
        "parsed other": parser.parse(trees[20:26], confidence=True),
    }
    for names, each in files.items():
        for name in names.split():
            write(each, folder / f"files/{name}.conllu")
    for name in "book", "books/0", "corpus", "corpus/0", "items", "papers", "reviews", "text":
        (folder / f"files/{name}.txt").parent.mkdir(exist_ok=True)
        (folder / f"files/{name}.txt").write_text("Ada reads .\nOwls hunt mice .\n")
    return folder


@pytest.fixture
def reader(belongings, tmp_path, monkeypatch):
    """Works in a copy of the reader's folder, and unregisters their plugins afterwards."""
    monkeypatch.chdir(shutil.copytree(belongings / "files", tmp_path / "work"))
    monkeypatch.setattr(sys, "path", sys.path.copy())
    for registry in Registry.all:
        monkeypatch.setattr(registry, "_classes", dict(registry._classes))
    oracles = {name: dict(systems) for name, systems in oracle_registry._ORACLES.items()}
    monkeypatch.setattr(oracle_registry, "_ORACLES", oracles)
    monkeypatch.setattr(parsers, "train", briefly_train, raising=False)
    yield Reader(belongings / "model", monkeypatch)
    sys.modules.pop("my_parts", None)


def briefly_train(train_data, dev_data, experiment, overrides=(), **options):
    return train(train_data, dev_data, experiment, [*overrides, *BUDGET], **options)


class Reader:
    def __init__(self, model, monkeypatch):
        self.model, self.monkeypatch = model, monkeypatch
        self.variables = {}

    def supply_models(self, text):
        for folder in re.findall(r"runs/\w+", text):
            if Path(folder).exists():
                continue
            if folder in SPECIAL_MODELS:
                treeshift("train", *SPECIAL_MODELS[folder], *BUDGET, f"output={folder}").succeeds()
            else:
                shutil.copytree(self.model, folder)

    def python(self, program):
        if NEEDS_OTHERS.search(program):
            program = "\n".join(re.findall(r"(?m)^from (?:parsers|treebanks).*", program))
        self.supply_models(re.sub(r'(output=|save\()".*?"', "", program))
        self.variables = self.variables or {"Parser": Parser, "parser": Parser.load(self.model)}
        exec(program, self.variables)

    def yaml(self, text):
        """A list is a feature model, and anything else is a preset."""
        Path("mine/experiment").mkdir(parents=True, exist_ok=True)
        Path("mine/experiment/mine.yaml").write_text(f"# @package _global_\n{text}")
        options = ["config_dir=mine", "experiment=mine"]
        if isinstance(yaml.safe_load(text), list):
            options = ["experiment=malt", "scorer.features=mine/experiment/mine.yaml"]
        self.command("train", *options, "output=runs/from_yaml")

    def sh(self, script):
        printed = subprocess.check_output(
            ["bash", "-ec", SHELL + script], stdin=subprocess.DEVNULL, text=True
        )
        assert printed
        for call in printed.split("\1")[:-1]:
            *arguments, piped, _ = call.split("\0")
            stdin = io.TextIOWrapper(io.BufferedReader(io.BytesIO(piped.encode())))
            self.monkeypatch.setattr(sys, "stdin", stdin)
            self.command(*arguments)

    def command(self, name, *arguments):
        if name == "serve" or OUT_OF_REACH.search(" ".join(arguments)):  # A server never returns.
            return check_keys(name, arguments)
        given = by_key([each for each in arguments if "=" in each])
        for key in "model", "init", "teacher", "baseline", "input":
            self.supply_models(given.get(key, ""))
        if name == "train" and "output" in given:  # A page may show two ways to make one model.
            shutil.rmtree(given["output"], ignore_errors=True)
        treeshift(name, *arguments, *limits(name, given)).succeeds()
        if output := given.get("output"):
            assert any(Path(output).iterdir()) if name == "train" else Path(output).stat().st_size


def limits(command, given):
    if command != "train":
        selection = ["rounds=1", "candidates=['tag(buffer[4])']"] * (command == "select")
        return selection + ["processes=2"] * ("processes" in given)
    sweeps = {
        "algorithm": [
            "system=arc_eager,swap",
            "transforms.pseudo_projective=head",
            "scorer.features=['tag(stack[0])','tag(buffer[0])']",
        ],
        "learner": ["hydra.sweeper.n_trials=1"],
    }
    budget = [each for each in BUDGET if given.get(each.partition("=")[0]) != "0"]
    enhancer = ["enhancer.updates=1"] * ("enhanced" in given)
    return budget + enhancer + sweeps.get(given.get("sweep"), [])


def check_keys(command, arguments):
    if command != "train":
        return typed(command, config_of(command, arguments))
    if "--multirun" in arguments:  # The first run stands for all.
        arguments = [each.partition(",")[0] for each in arguments if each != "--multirun"]
    config = typed(command, compose_config(command, TrainConfig, arguments))
    for registry in SYSTEMS, ENCODERS, SCORERS:
        choose(registry, getattr(config, registry.noun))


def write_plugin(release):
    programs = [text for kind, text in frozen_blocks(release, "extending") if kind == "python"]
    Path("my_parts.py").write_text("\n\n".join(programs), "utf-8")


@pytest.mark.default_preset
@pytest.mark.parametrize(("release", "page"), PAGES)
def test_a_released_page_can_still_be_followed(release, page, reader):
    write_plugin(release)
    for language, text in frozen_pages(release)[page]:
        if (page, language) != ("extending", "python"):
            getattr(reader, language)(text)


@pytest.mark.parametrize(
    "parts", ["system=arc_swift oracle=dynamic scorer=last_action", "system=promote"]
)
def test_the_released_plugins_that_no_command_shows_train_and_parse(parts, reader):
    write_plugin(HERE / "format_3")
    reader.command("train", "plugins=[my_parts]", *parts.split(), "output=runs/mine")
    keep = ["keep=[heads,deprels]"] * ("arc_swift" in parts)
    reader.command("parse", "model=runs/mine", "input=dev.conllu", "output=trees", *keep)
