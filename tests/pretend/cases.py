"""Trains and parses on the pretend accelerator: `python -m tests.pretend.cases FOLDER`.

What each case saw, or its traceback, goes to FOLDER/seen.json for `test_cases.py` to judge.
"""

import json
import sys
import traceback
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import torch
from safetensors.torch import load_file

from parsers import Blend, Parser
from parsers.compiling.cuda_graphs import Graph
from parsers.compiling.replaying import ReplayedSearch
from parsers.search.beam import Beam
from parsers.search.greedy import Greedy
from parsers.training.data.examples import Examples
from parsers.training.loop import optimizers
from parsers.training.loop.learner import Learner
from tests import inflected, quick_configs
from tests.gpu.stand_in import replaying_graphs
from tests.pretend import device
from tests.support import CHECKOUT, NO_CHANCE, SMALL_TRAINER, TINY, randomized, sample, treeshift
from tests.tiny_encoders import save_encoder
from treebanks import read, write

RELEASE = CHECKOUT / "tests/releases/format_1"
SENTENCES = sorted(read(RELEASE / "input.conllu"), key=len)[:2]
FOLDER = Path(sys.argv[1])
DATA = (
    f"data.train={FOLDER}/short.conllu",
    f"data.dev={FOLDER}/short.conllu",
    "data.allow_overlap=true",
)
SMALL = "experiment=null", *TINY, *NO_CHANCE, *DATA, "trainer.max_epochs=2", "trainer.eval_every=2"
EVENTS = "launches", "reads", "blocking", "sent"


def load(name, where="pretend"):
    if name == "composing":  # No released transformer composes.
        model, _ = randomized({"type": "arc_hybrid_swap"}, "transformer", 8)
        return Parser(model.to(where), "fp32")
    # The CPU's trees serve only for comparison, so compiling its search would waste time.
    compile = "auto" if where == "pretend" else False
    return Parser.load(RELEASE / "models" / name, where, "fp32", compile=compile)


@contextmanager
def events_in(owner, method):
    """Gives a list that gets the device's events in each call of the method."""
    calls, original = [], getattr(owner, method)

    def counted(*arguments):
        before = device.events.copy()
        result = original(*arguments)
        calls.append({name: device.events[name] - before[name] for name in EVENTS})
        return result

    with mock.patch.object(owner, method, counted):
        yield calls


def reads(calls):
    return [each["reads"] for each in calls]


def searched(name, beam):
    parser = load(name)
    before = device.events["reads"]
    with (
        events_in(parser._model.system, "apply") as steps,
        events_in(*((Beam, "advance") if beam > 1 else (Greedy, "act"))) as choices,
    ):
        trees = parser.parse(SENTENCES, beam)
    total = device.events["reads"] - before
    pairs = zip(trees, load(name, "cpu").parse(SENTENCES, beam), strict=True)
    same = all(ours.same_tree(theirs) and ours.upos == theirs.upos for ours, theirs in pairs)
    return {"same": same, "reads": total, "system": reads(steps), "choices": reads(choices)}


def parse():
    names = "mlp", "vectors", "traces", "discontinuous", "transformer", "stack_lstm", "logistic"
    return {name: searched(name, 1) for name in (*names, "composing")}


def beam():
    return {name: searched(name, 3) for name in ("mlp", "transformer", "stack_lstm", "traces")}


def blend():
    ours, theirs = (
        Blend([load(name, where) for name in ("mlp", "transforms")]).parse(SENTENCES)
        for where in ("pretend", "cpu")
    )
    return ours == theirs


def trained(name, *options, where="pretend"):
    """The final weights, the events in each update, and the log."""
    output = FOLDER / where / name
    with events_in(Learner, "update") as updates:
        result = treeshift("train", *options, f"device={where}", f"output={output}").succeeds()
    return load_file(output / "weights.safetensors"), updates, result.err


def distance(ours, theirs):
    """The mean over all weights, since Adam magnifies the rounding of a gradient that is zero."""
    return float(torch.cat([(ours[k] - theirs[k]).flatten().float() for k in theirs]).abs().mean())


def train():
    seen = {}
    for name, options in {
        "plain": [],
        "averaged": ["trainer.averaging=exponential"],
        "dynamic": ["system=arc_eager", "oracle=dynamic", "oracle.explore=1", "oracle.warmup=0"],
        "rich": ["encoder.characters=8", "tagger.features=true", "trainer.optimizer=muon"],
        "beam": ["scorer=stack_lstm", "scorer.state=8", "objective=global", "search.beam=2"],
    }.items():
        ours, updates, _ = trained(name, *SMALL, *options)
        theirs, _, _ = trained(name, *SMALL, *options, where="cpu")
        seen[name] = {"distance": distance(ours, theirs), "reads": reads(updates)}
    return seen


def resume():
    guide = "experiment=malt", "scorer.features=phi1", *DATA, "trainer.max_epochs=1"
    guide += ("trainer.calibration_words=0",)
    seen = {}
    for name, options in {
        "neural": (*SMALL, "trainer.averaging=exponential"),
        "svm": (*guide, "trainer.calibration_words=5"),
        "memory": (*guide, "scorer.learner=memory"),
    }.items():
        logs = []
        for where in "pretend", "cpu":
            trained(f"resumed_{name}", *options, where=where)
            more = "resume=true", "trainer.max_epochs=3"
            logs.append(trained(f"resumed_{name}", *options, *more, where=where))
        (ours, updates, log), (theirs, _, _) = logs
        seen[name] = {"distance": distance(ours, theirs), "updates": len(updates), "log": log}
    return seen


def raw_text():
    write(inflected.trees(6), path := FOLDER / "inflected.conllu")
    data = f"data.train={path}", f"data.dev={path}", "data.allow_overlap=true"
    trained("raw", *SMALL, *data, *inflected.SEGMENTER, "segmenter.updates=2")
    ours, theirs = (
        Parser.load(FOLDER / "pretend/raw", where, "fp32").parse_text("Bago gebudat zum pikone.")
        for where in ("pretend", "cpu")
    )
    return {"same": ours == theirs, "lemmas": [lemma for tree in ours for lemma in tree.lemmas]}


def pretrained():
    encoder = "encoder=pretrained", f"encoder.name={save_encoder('bert', FOLDER / 'bert')}"
    encoder += "encoder.side_layers=1", "encoder.side_updates=1", "encoder.side_weights=[0.5]"
    short = "encoder.hidden=8", "trainer.max_epochs=1", "segmenter.updates=1"
    trained("bert", *SMALL_TRAINER, *DATA, *encoder, *inflected.SEGMENTER, *short)
    ours, theirs = (
        Parser.load(FOLDER / "pretend/bert", where, "fp32", compile=False)
        for where in ("pretend", "cpu")
    )
    same_cuts = ours.parse_text("She reads.") == theirs.parse_text("She reads.")
    return same_cuts and ours.parse(SENTENCES) == theirs.parse(SENTENCES)


def format_4_models():
    """For some of the released models of format 4, whether each gives the CPU's trees."""

    def fed(parser):
        reader = parser.start(beam=3)
        return [reader.feed(word).tree for word in SENTENCES[0].words[:3]], reader.finish()

    def of_text(parser):
        return parser.parse_text("She reads.")

    def of_words(parser):
        return parser.parse(SENTENCES)

    seen, models = {}, RELEASE.with_name("format_4") / "models"
    for name, work, treebank in (
        ("treebanks", of_text, "b"),
        ("enhanced", of_text, None),
        ("lookahead", fed, None),
        ("rnng", fed, None),
        ("linear_svm", of_words, None),
    ):
        ours, theirs = (
            work(Parser.load(models / name, where, "fp32", compile=False, treebank=treebank))
            for where in ("pretend", "cpu")
        )
        seen[name] = ours == theirs
    return seen


def replayed():
    """The events of a whole call whose graphs have been recorded, and the launches in a graph."""
    seen = {}
    for name, (system, scorer, beam) in {
        "ud_fast": ("arc_eager", "mlp", 1),
        "ptb": ("left_corner", "mlp", 1),
        "ud_stack": ("arc_hybrid_swap", "stack_lstm", 4),
    }.items():
        model, _ = randomized({"type": system}, scorer, 8)
        expected = Parser(model, "fp32").parse(SENTENCES, beam)
        with replaying_graphs():
            parser = Parser(model.to("pretend"), "fp32", compile=True)
            parser.parse(SENTENCES, beam)
            with events_in(ReplayedSearch, "run") as runs, events_in(Graph, "replay") as steps:
                trees = parser.parse(SENTENCES, beam)
        seen[name] = {"same": trees == expected, "run": runs[0], "steps": steps}
    return seen


def rounds():
    """The events of the last update of a preset, with the preparation of its batch."""
    write(inflected.trees(6), path := FOLDER / "lemmas.conllu")
    small = "segmenter.updates=0", "trainer.calibration_words=0", "trainer.min_batches=1"
    budget = "trainer.max_updates=2", "trainer.min_evaluations=1"
    seen = {}
    for name, options in {
        "ud_fast": (
            "experiment=ud_fast",
            f"data.train={path}",
            f"data.dev={path}",
            "data.allow_overlap=true",
        ),
        "ptb": ("experiment=ptb", "data.limit=2"),
    }.items():
        with (
            events_in(Examples, "batch") as batches,
            events_in(optimizers.Muon, "_move") as moves,
        ):
            _, updates, _ = trained(f"round_{name}", *options, *small, *budget)
        seen[name] = {each: batches[-1][each] + updates[-1][each] for each in EVENTS}
        seen[name]["muon"] = moves[-1]["launches"]
    return seen


def operators():
    return sorted({each.name().removeprefix("aten::") for each in device.operators})


if __name__ == "__main__":
    write(sorted(sample(), key=len)[:3], FOLDER / "short.conllu")
    mock.patch("parsers.runtime.composition.compose", quick_configs.compose).start()
    results = {}
    for case in (
        parse,
        beam,
        blend,
        train,
        resume,
        raw_text,
        pretrained,
        format_4_models,
        replayed,
        rounds,
        operators,
    ):
        try:
            results[case.__name__] = {"seen": case()}
        except Exception:
            results[case.__name__] = {"error": traceback.format_exc()}
    (FOLDER / "seen.json").write_text(json.dumps(results))
