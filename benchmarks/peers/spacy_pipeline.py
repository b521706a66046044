"""spaCy: a published pipeline, or a tagger and parser trained with its efficiency config."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import spacy
from spacy.cli.init_config import init_config
from spacy.tokens import Doc, DocBin
from spacy.training.converters import conllu_to_docs
from spacy.training.initialize import init_nlp
from spacy.training.loop import train as train_pipeline

from benchmarks.peers.blis_kernels import use_best_kernels
from benchmarks.peers.program import Clock, Parse, main

_BATCH_SENTENCES = 128  # The default of 1,000 is slower on a CPU.
_BATCH_PARAGRAPHS = 50


def train(train: Path, dev: Path, folder: Path, clock: Clock) -> None:
    """Keeps the best model on dev."""
    config = init_config(lang="en", pipeline=["tagger", "parser"], optimize="efficiency")
    for split, path in ("train", train), ("dev", dev):
        docs = conllu_to_docs(path.read_text("utf-8"), n_sents=1, no_print=True)
        DocBin(docs=docs).to_disk(folder / f"{split}.spacy")
        config["paths"][split] = str(folder / f"{split}.spacy")
        config["corpora"][split]["gold_preproc"] = True

    def record(info: dict[str, Any] | None) -> None:
        if info is None:
            clock.check()
            return
        line = {"seconds": clock.seconds, "step": info["step"], "score": info["score"]}
        with (folder / "steps.jsonl").open("a") as log:
            print(json.dumps(line), file=log)

    spacy.registry.loggers("steps")(lambda: lambda *_: (record, lambda: None))
    config["training"]["logger"] = {"@loggers": "steps"}
    train_pipeline(init_nlp(config), folder, stdout=sys.stderr)


def load(folder: Path, name: str | None = None) -> Parse:
    """The model in the folder, or the installed one called `name`, with no entity recognizer."""
    held_to_avx2 = os.environ.get("ATEN_CPU_CAPABILITY") == "avx2"
    print(use_best_kernels(avx512=not held_to_avx2), file=sys.stderr)
    nlp = spacy.load(name or folder / "model-best", exclude=["ner"])

    def parse(sentences: str | list[list[str]]) -> list[Doc]:
        if isinstance(sentences, str):
            # spaCy's manual advises paragraphs in batches, and not one long document.
            return list(nlp.pipe(sentences.split("\n\n"), batch_size=_BATCH_PARAGRAPHS))
        # The other parsers are told where sentences end, so this one is too.
        docs = (
            Doc(nlp.vocab, words, sent_starts=[True] + [False] * (len(words) - 1))
            for words in sentences
        )
        return list(nlp.pipe(docs, batch_size=_BATCH_SENTENCES))

    return parse


def export(doc: Doc) -> tuple[list[int], list[str]]:
    heads = [0 if word.head.i == word.i else word.head.i + 1 for word in doc]
    return heads, [word.dep_.replace("ROOT", "root") for word in doc]


if __name__ == "__main__":
    main(train, load, export)
