"""Model selection: scoring on dev, and keeping the best model of the run in its folder."""

import logging
from collections.abc import Sequence
from itertools import chain
from typing import Any

from accelerate import Accelerator

from parsers.confidence.calibrating import excerpt
from parsers.inference.perplexity import noting_surprisals, perplexity_score
from parsers.model.card import write_card
from parsers.model.integrity import broken_weights
from parsers.model.network import Model
from parsers.model.storage import WEIGHTS, load_model
from parsers.parser import Parser
from parsers.training.loop.distributed import ordered_map
from parsers.training.records.checkpoint import TrainerState
from parsers.training.records.folder import RunFolder
from parsers.training.records.report import headline, is_better
from parsers.training.records.tracking import Tracker
from treebanks.errors import TreeshiftError
from treebanks.formats.writing import checksum
from treebanks.metrics import main_score, score
from treebanks.metrics.macro import treebank_keys
from treebanks.metrics.predicted import predicted_scores
from treebanks.metrics.significance import score_interval
from treebanks.sentence import group_by_treebank, places_by_treebank

log = logging.getLogger(__name__)
_FEWEST_WORDS_TO_CHOOSE_BY = 300
_FEWEST_WORDS_FOR_A_BARE_SCORE = 10_000
"""With fewer, a score is uncertain by more than a point, and is given with its interval."""
_SHARE_OF_THE_RUN = 0.1
_PARSED_FOR_EACH_TRAINED, _PARSED_IF_GENERATIVE = 4, 0.1
"""How many words can be parsed in the time that it takes to train on one."""
_SMALLEST_SAMPLE, _SMALLEST_SAMPLE_WITH_INIT = 3_000, 30_000
"""In words. Fine-tuning makes small changes, which only a large sample tells from chance."""
_SMALLEST_SAMPLE_OF_A_TREEBANK = 1_000


def dev_sample(
    dev: Sequence[Any],
    forecasts: Sequence[tuple[float, int]],
    fine_tunes: bool,
    generative: bool = False,
) -> Sequence[Any]:
    """All of dev, or a fixed sample of it if scoring all would cost over a tenth of the run.

    `forecasts` has, for each stage, the words that it will train on and its number of dev scores.
    """
    if not forecasts:
        return dev
    trained_words, evaluations = map(sum, zip(*forecasts, strict=True))
    speed = _PARSED_IF_GENERATIVE if generative else _PARSED_FOR_EACH_TRAINED
    affordable = _SHARE_OF_THE_RUN * trained_words * speed / evaluations
    allowed = max(affordable, _SMALLEST_SAMPLE_WITH_INIT if fine_tunes else _SMALLEST_SAMPLE)
    words = sum(map(len, dev))
    if words < _FEWEST_WORDS_TO_CHOOSE_BY:
        log.warning(
            f"The dev set, of {len(dev):,} sentences and {words:,} words, is too small to choose "
            "a model by: its scores are mostly chance. Give a larger one as data.dev=."
        )
    if words <= allowed:
        return dev
    treebanks = group_by_treebank(dev).values()
    share = max(allowed / len(treebanks), min(allowed, _SMALLEST_SAMPLE_OF_A_TREEBANK))
    sample = [tree for trees in treebanks for tree in excerpt(trees, share)]
    if len(sample) == len(dev):
        return dev
    log.info(f"Choosing the model by a fixed sample of {len(sample):,} of {len(dev):,} dev trees.")
    return sample


class Selection:
    """Keeps the best model so far. Every process makes each call, but only the main one writes."""

    def __init__(
        self,
        dev: Sequence[Any],
        state: TrainerState,
        folder: RunFolder,
        tracker: Tracker,
        accelerator: Accelerator,
        compile: bool | str = False,
    ) -> None:
        self.dev, self._state, self._folder = dev, state, folder
        self._tracker, self._accelerator, self._compile = tracker, accelerator, compile

    def offer(self, model: Model) -> tuple[dict[str, Any], bool]:
        """Score the model on dev, and save it if it is the best so far.

        Returns the scores, and whether this model is the best.
        """
        if broken_weights(model):
            raise TreeshiftError("training diverged", "Lower trainer.learning_rate.")
        state = self._state
        scores, predicted = _scored(self._accelerator, model, self.dev, self._compile)
        is_best = not state.best or is_better(scores, state.best)
        state.best, state.since_best = (
            (scores, 0) if is_best else (state.best, state.since_best + 1)
        )
        if is_best and self._accelerator.is_main_process:
            self._folder.save_model(model)
            write_card(self._folder.work, scores)
            self._tracker.log_parses(state.updates, self.dev, predicted)
        return scores, is_best

    def offer_start(self, model: Model) -> None:
        """The model from `init=` is step 0, and stays the best until something beats it."""
        self._state.start, _ = self.offer(model)
        self._tracker.log(0, {"epoch": 0}, dev=self._state.start)
        log.info(f"Start      dev {headline(self._state.start)}")

    def follow_dev(self) -> None:
        """Score the saved model again if a resumed run's dev trees are not those that chose it."""
        state, ours = self._state, checksum(self.dev)
        if not self._folder.has(WEIGHTS):
            state.best = {}
        if state.best and state.dev_sha256 != ours:
            before = state.best
            state.best = scores_to_report(
                self._accelerator, load_model(self._folder.work), self.dev, self._compile
            )
            if state.best != before:
                state.start, state.since_best = {}, 0
                log.info(f"On the present dev trees, the best model has {headline(state.best)}.")
        state.dev_sha256 = ours


def scoring_parser(model: Model, compile: bool | str, treebank: str = "") -> Parser:
    """A parser whose search may be compiled, but whose layers stay as training has them.

    It follows the treebank, if the model knows that one.
    """
    parser = Parser(model, treebank=treebank if treebank in model.treebank_names else None)
    parser._pipeline.compile_search_only(compile)
    return parser


def predict(
    accelerator: Accelerator, model: Model, gold: Sequence[Any], compile: bool | str = False
) -> list[Any]:
    """The model's trees for the words of the gold trees. Each process parses a share of them."""
    model.to(accelerator.device).eval()
    processes, predicted = accelerator.num_processes, [None] * len(gold)
    for name, places in places_by_treebank(gold).items():
        parser = scoring_parser(model, compile, name)
        sentences = [gold[place].bare(parser.gold_tags) for place in places]
        shares = [sentences[rank::processes] for rank in range(processes)]
        parsed = list(ordered_map(accelerator, parser.parse, shares))
        for index, place in enumerate(places):
            predicted[place] = parsed[index % processes][index // processes]
    return predicted


def scores_to_report(
    accelerator: Accelerator, model: Model, gold: Sequence[Any], compile: bool | str
) -> dict[str, Any]:
    return _scored(accelerator, model, gold, compile)[0]


def _scored(
    accelerator: Accelerator, model: Model, gold: Sequence[Any], compile: bool | str
) -> tuple[dict[str, Any], list[Any]]:
    """The scores and the predicted trees."""
    with noting_surprisals() as surprisals:
        predicted = predict(accelerator, model, gold, compile)
    of_all = ordered_map(accelerator, lambda _: surprisals, range(accelerator.num_processes))
    return _scores(model, gold, predicted) | perplexity_score(chain(*of_all)), predicted


def _scores(model: Model, gold: Sequence[Any], predicted: Sequence[Any]) -> dict[str, Any]:
    """The scores of all the trees together, and for a model of several treebanks those of each."""
    each = {
        name: _scores_together(model, [gold[p] for p in places], [predicted[p] for p in places])
        for name, places in places_by_treebank(gold).items()
        if name and model.treebanks
    }
    return _scores_together(model, gold, predicted) | (treebank_keys(each) if each else {})


def _scores_together(model: Model, gold: Sequence[Any], predicted: Sequence[Any]) -> dict[str, Any]:
    """Scores for what the model predicts. On a small set, the main score gets an interval."""
    scores = predicted_scores(score(gold, predicted), gold, predicted, model.config.gold_tags)
    if scores["words"] >= _FEWEST_WORDS_FOR_A_BARE_SCORE:
        return scores
    name, rows = main_score(scores), list(scores.items())
    low, high = score_interval(gold, predicted)
    after = list(scores).index(name) + 1
    return dict([*rows[:after], (f"{name}_low", low), (f"{name}_high", high), *rows[after:]])
