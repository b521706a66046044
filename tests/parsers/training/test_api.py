import gc
import logging
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import datasets
import pytest
import torch

from parsers import Parser, train
from tests.support import QUICK, TINY, report, sample, treeshift, weights
from treebanks import TreeshiftError, write
from treebanks.interop import to_nltk, to_tokenlist
from treebanks.sample import sample_path

BRIEF = [*TINY, "trainer.max_epochs=1"]
HYDRA_APP = """
import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from parsers import train

ConfigStore.instance().store("train_schema", {"mine": 7})

@hydra.main(None, "train_schema", version_base="1.2")
def main(config):
    for _ in range(2):
        train(None, overrides=%r)
    assert HydraConfig.get().job.name == "app"
    assert hydra.version.base_at_least("1.2") and not hydra.version.base_at_least("1.3")
    print(hydra.compose("train_schema").mine)

main()
"""


def state(parser):
    return {key: value.tolist() for key, value in parser._model.state_dict().items()}


def test_the_function_and_the_command_give_the_same_weights(tmp_path):
    data = sample_path("train"), sample_path("dev")
    parser = train(*data, "ud_fast", [*QUICK, "seed=3"], output=tmp_path / "a")
    paths = f"data.train={data[0]}", f"data.dev={data[1]}", f"output={tmp_path}/b"
    treeshift("train", "experiment=ud_fast", *QUICK, "seed=3", *paths).succeeds()
    assert weights(tmp_path / "a") == weights(tmp_path / "b")
    assert state(parser) == state(Parser.load(tmp_path / "b"))


def test_every_kind_of_data_gives_the_same_model(tmp_path):
    trees = sample()[:12]
    paths = [tmp_path / "a, [b].conllu", tmp_path / "it's.conllu"]
    write(trees[:5], paths[0])
    write(trees[5:], paths[1])
    rows = [
        {"tokens": t.words, "head": list(map(str, t.heads)), "deprel": t.deprels}
        | {"lemmas": t.lemmas, "upos": t.upos, "xpos": t.xpos, "feats": t.feats}
        for t in trees
    ]
    expected = state(train(iter(trees), overrides=BRIEF))
    for data in paths, datasets.Dataset.from_list(rows), map(to_tokenlist, trees):
        assert state(train(data, overrides=BRIEF)) == expected
    listed = f"data.train=['{paths[0]}', {paths[1]}]"
    assert state(train(None, overrides=[*BRIEF, listed])) == expected
    phrases, options = sample("mrg")[:12], [*BRIEF, "system=shift_reduce"]
    assert state(train(map(to_nltk, phrases), overrides=options)) == state(
        train(phrases, overrides=options)
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "no sentences"),
        (5, "type int"),
        ({"train": []}, "one split"),
        ([sample()[0].bare()], "has no tree"),
        ([sample()[0], sample("mrg")[0]], "mixed"),
    ],
)
def test_what_is_not_a_treebank_is_refused(data, message):
    with pytest.raises(TreeshiftError, match=message):
        train(data, overrides=BRIEF)


def test_it_leaves_the_process_and_the_disk_as_they_were(tmp_path, monkeypatch):
    def process():
        loggers = logging.getLogger(), logging.getLogger("parsers")
        return (
            [(each.level, each.handlers.copy(), each.propagate) for each in loggers],
            list(map(signal.getsignal, signal.valid_signals())),
            (os.getcwd(), dict(os.environ), sys.path.copy(), gc.get_threshold()),
            (torch.get_num_threads(), torch.get_rng_state().tolist()),
        )

    train(sample()[:5], overrides=BRIEF)  # Libraries set things up when they are first imported.
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("parsers.runtime.devices.keep_freed_memory", None)
    before = process()
    parser = train(sample()[:5], overrides=[*BRIEF, "threads=2", "plugins=[json]"])
    assert process() == before
    assert not list(Path().iterdir())
    assert len(parser.parse([["She", "reads"]])[0].heads) == 2


def test_it_works_inside_a_hydra_app(tmp_path):
    (tmp_path / "app.py").write_text(HYDRA_APP % QUICK)
    out = subprocess.check_output([sys.executable, "app.py"], cwd=tmp_path, text=True)
    assert out.splitlines()[-1] == "7"


def test_evaluate_returns_what_the_command_reports(model):
    written = report("evaluate", f"model={model}", f"gold={sample_path('dev')}")
    for gold in sample_path("dev"), sample(split="dev"):
        scores = Parser.load(model).evaluate(gold)
        assert scores | {"words_per_second": 0} == written | {"words_per_second": 0}
        assert scores.keys() == written.keys()
