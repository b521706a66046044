"""SuPar's biaffine parser for CoNLL-U, or else its CRF parser, over words and characters.

The networks and the optimizer are SuPar's defaults. Training batches have up to 2,000 tokens and
not 5,000, which gives a small treebank more updates. Where the CPU has bfloat16, training takes
its products in that, in about half the time. Dev is scored after each round of passes, and training
ends when `_PATIENCE` rounds have not raised the score. The best weights are kept.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import supar
import torch

from benchmarks.peers.program import Clock, Parse, main

_UPDATES_IN_A_ROUND, _PATIENCE = 150, 2
_OPTIONS = {
    "encoder": "lstm",
    "feat": ["char"],
    "embed": None,
    "build": True,
    "checkpoint": False,
    "batch_size": 2000,
    "lr": 2e-3,
    "mu": 0.9,
    "nu": 0.9,
    "eps": 1e-12,
    "weight_decay": 0,
    "decay": 0.75,
    "decay_steps": 5000,
    "mbr": False,
    "verbose": False,
}


def train(train: Path, dev: Path, folder: Path, clock: Clock) -> None:
    torch.manual_seed(1)
    is_conllu = train.suffix == ".conllu"
    cls = supar.BiaffineDependencyParser if is_conllu else supar.CRFConstituencyParser
    parser = cls.build(str(folder / "model"), train=str(train), **_OPTIONS)
    epoch, evaluate, encode = parser._train, parser._evaluate, parser.model.encode
    has_bfloat16 = torch.cpu._is_avx512_bf16_supported()
    torch.set_float32_matmul_precision("medium" if has_bfloat16 else "highest")
    scores: list[Any] = []

    def encode_narrowly(*inputs: Any) -> Any:
        with torch.autocast("cpu", torch.bfloat16, enabled=parser.model.training and has_bfloat16):
            return encode(*inputs).float()

    def evaluate_once(loader: Any) -> Any:
        """SuPar scores dev and then test after each round, and both are our dev."""
        scores[:] = scores or [evaluate(loader)]
        return scores[0]

    def one_round(loader: Any) -> Iterator[Any]:
        scores.clear()
        for _ in range(max(_UPDATES_IN_A_ROUND // len(loader), 1)):
            for batch in loader:
                clock.check()
                yield batch

    parser.model.encode = encode_narrowly
    parser._evaluate = evaluate_once
    parser._train = lambda loader: epoch(one_round(loader))
    parser.save(str(folder / "model"))  # In case time runs out in the first round.
    parser.train(str(train), str(dev), str(dev), patience=_PATIENCE, **_OPTIONS | {"verbose": True})


def load(folder: Path, **options: Any) -> Parse:
    parser = supar.Parser.load(str(folder / "model"))
    # Its default of 8 buckets pads more, and is slower on a CPU.
    options |= {"buckets": 32, "mbr": False, "verbose": False}
    return lambda sentences: list(parser.predict(sentences, **options))


def export(sentence: Any) -> Any:
    if hasattr(sentence, "arcs"):
        return sentence.arcs, sentence.rels
    return sentence.trees.pformat(margin=10**9)


if __name__ == "__main__":
    os.environ["TORCH_FORCE_NO_WEIGHTS_ONLY_LOAD"] = "1"  # SuPar pickles, and we made the file.
    main(train, load, export)
