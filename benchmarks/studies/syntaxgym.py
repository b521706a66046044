"""The generative presets on GUM, each beside its encoder alone: SyntaxGym and perplexity.

`ptb_rnng` is compared with an LSTM of its size that is trained on the same text, and
`ptb_generative` with GPT-2 as it is published. Every suite in DATA/syntaxgym is scored.
`--only` chooses a column: ptb_rnng, lstm, ptb_generative or gpt2.
"""

import json
import math
import random
import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, chain, count, pairwise
from typing import Any

import torch
from torch import Tensor

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, print_markdown
from parsers import Parser
from parsers.incremental.pipeline import word_by_word
from parsers.model.config import ModelConfig
from parsers.model.language_model import LanguageModel
from parsers.model.network import Model
from parsers.model.preparation import prepare
from parsers.model.storage import WEIGHTS, load_model, save_model
from parsers.search.word_beam import score_of_end
from parsers.training.config import TrainConfig, configure
from parsers.training.loop.optimizers import build_optimizer
from parsers.training.loop.updates import updating
from systems.unroll import by_length
from treebanks import Sentence, read

RUNS = {
    alone: Run(f"syntaxgym_{name}", "gum", [f"experiment={name}", *PARSER_ONLY])
    for alone, name in (("lstm", "ptb_rnng"), ("gpt2", "ptb_generative"))
}
"""Each preset, under the name of its encoder alone."""
Surprisals = Callable[[Sequence[Sentence]], list[list[float]]]
"""For each sentence, the bits of each word and then of its end."""
_REGION = re.compile(r"\((\d+|\*);%([^%]+)%\)")
_ARITHMETIC = re.compile(r"[-+<>&|()\s\d.]*")


def holds(formula: str, bits: dict[str, dict[str, float]]) -> bool:
    """`bits` has the surprisal of each region of each condition. The region `*` is all of them."""
    text = _REGION.sub(lambda found: f"({bits[found[2]][found[1]]:.8f})", formula)
    text = text.replace("[", "(").replace("]", ")")
    if not _ARITHMETIC.fullmatch(text):
        raise ValueError(f"cannot read the formula {formula!r}")
    return bool(eval(text))


def accuracy(suite: dict[str, Any], surprisals: Surprisals) -> float:
    """The percentage of the items in which all predictions hold."""
    conditions = [each for item in suite["items"] for each in item["conditions"]]
    texts = [[region["content"].split() for region in each["regions"]] for each in conditions]
    found = surprisals([Sentence(list(chain.from_iterable(text))) for text in texts])
    for condition, text, bits in zip(conditions, texts, found, strict=True):
        spans = pairwise(accumulate(map(len, text), initial=0))
        numbers = (str(region["region_number"]) for region in condition["regions"])
        condition["bits"] = {n: sum(bits[a:b]) for n, (a, b) in zip(numbers, spans, strict=True)}
        condition["bits"]["*"] = sum(bits[:-1])
    items = (
        {c["condition_name"]: c["bits"] for c in item["conditions"]} for item in suite["items"]
    )
    formulas = [prediction["formula"] for prediction in suite["predictions"]]
    return 100 * statistics.fmean(all(holds(f, bits) for f in formulas) for bits in items)


def of_parser(parser: Parser, sentences: Sequence[Sentence]) -> list[list[float]]:
    found = word_by_word(parser._pipeline).analyses(sentences, parser._model.config.beam)
    return [[each.surprisal or 0.0 for each in analyses] for analyses in found]


def costs_alone(model: Model, sentences: Sequence[Sentence]) -> Iterator[Tensor]:
    """In nats, for a model whose predictor is untrained, and so corrects nothing."""
    language_model: Any = LanguageModel(model)
    words, _ = language_model.words(sentences)
    every, predictor = torch.arange(len(words.first)), language_model.predictor
    summary = torch.zeros(len(every), predictor.state.in_features)
    lengths = list(map(len, sentences))
    scores, ends = (each.split(lengths) for each in predictor(words, every, summary, 0 * every))
    for own, end in zip(scores, ends, strict=True):
        after = score_of_end(end, torch.arange(1, len(end) + 1) == len(end))
        yield -torch.nn.functional.pad(own, (0, 1)) - torch.nn.functional.pad(after, (1, 0))


@torch.inference_mode()
def of_encoder(model: Model, sentences: Sequence[Sentence]) -> list[list[float]]:
    found: dict[int, list[float]] = {}
    for group in by_length(list(map(len, sentences)), 500):
        costs = costs_alone(model, [sentences[index] for index in group])
        found.update(zip(group, ((c / math.log(2)).tolist() for c in costs), strict=True))
    return [found[index] for index in range(len(sentences))]


def untrained(config: TrainConfig, trees: list[Any], **encoder: Any) -> Model:
    torch.manual_seed(config.seed)
    prepared = prepare(trees, config.system, config.transforms)
    parts = config.system, config.encoder | encoder, config.scorer, prepared.transforms
    model = Model.create(ModelConfig(*parts, generative=True), prepared.trees)
    for part in model.scorer, model.tagger, model.predictor:
        assert part
        part.requires_grad_(False)
    return model


def lstm_of_size(config: TrainConfig, trees: list[Any], parameters: int) -> Model:
    """The preset's encoder, widened to so many parameters, and trained as the preset is."""
    wider = (untrained(config, trees, hidden=n) for n in count(config.encoder["hidden"], 32))
    model = next(each for each in wider if _size(each.encoder) >= parameters)
    settings, chance = config.trainer, random.Random(config.seed)
    groups = by_length(list(map(len, trees)), settings.batch_tokens)
    epochs = (chance.sample(groups, len(groups)) for _ in range(settings.max_epochs))
    batches = list(chain.from_iterable(epochs))[: settings.max_updates]
    optimizer = build_optimizer(model, model.train(), settings)
    for number, batch in enumerate(batches):
        with updating(optimizer, (number + 0.5) / len(batches), settings.warmup):
            costs = costs_alone(model, [trees[index] for index in batch])
            (torch.cat(list(costs)).sum() / settings.batch_tokens).backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), settings.clip)
    return model


def baseline(bench: Benchmark, name: str, run: Run) -> Model:
    config, trees = configure(list(run.overrides)), list(read(bench.path(run, "train")))
    model, folder = untrained(config, trees), bench.options.runs / f"syntaxgym_{name}"
    if config.encoder["type"] != "lstm":
        return model.eval()
    if not (folder / WEIGHTS).exists():
        folder.mkdir(exist_ok=True)
        save_model(lstm_of_size(config, trees, _size(model)), folder)
    return load_model(folder)


def _size(module: torch.nn.Module) -> int:
    return sum(each.numel() for each in module.parameters())


def column(bench: Benchmark, run: Run, surprisals: Surprisals) -> dict[str, float]:
    """GPT-2 knows only the ends of documents, so perplexity is also given without the ends."""
    suites = sorted((bench.options.data / "syntaxgym").glob("*.json"))
    scores = {
        path.stem: accuracy(json.loads(path.read_text("utf-8")), surprisals) for path in suites
    }
    bits = surprisals([Sentence(tree.words) for tree in read(bench.path(run, "test"))])
    return scores | {
        "mean": statistics.mean(scores.values()),
        "test perplexity": 2 ** statistics.mean(chain.from_iterable(bits)),
        "without the ends": 2 ** statistics.mean(x for each in bits for x in each[:-1]),
    }


def main() -> None:
    bench, columns = Benchmark(__doc__), {}
    bench.options.runs.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    bench.train(RUNS.values())
    for alone, run in RUNS.items():
        for name in run.name.removeprefix("syntaxgym_"), alone:
            if bench.options.only not in name:
                continue
            # Scoring takes as long as training, so each column is kept too.
            if not (kept := bench.options.runs / f"syntaxgym_{name}.json").exists():
                if name == alone:
                    surprisals = partial(of_encoder, baseline(bench, name, run))
                else:
                    surprisals = partial(of_parser, Parser.load(bench.folder(run)))
                kept.write_text(json.dumps(column(bench, run, surprisals)))
            columns[name] = json.loads(kept.read_text())
    keys = dict.fromkeys(chain.from_iterable(columns.values()))
    print_markdown(["Suite", *columns], ([k, *(c[k] for c in columns.values())] for k in keys))


if __name__ == "__main__":
    main()
