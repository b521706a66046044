"""A trained model's scores from raw text, which are those of `treeshift evaluate raw=true`."""

import logging
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any

from parsers.annotators.segments.running_on import running_text
from parsers.parser import Parser
from treebanks.errors import TreeshiftError
from treebanks.metrics import score
from treebanks.metrics.choice import choose_metric
from treebanks.metrics.macro import RAW, SHARED_TASK, treebank_keys
from treebanks.metrics.predicted import filled_columns, only_predicted

log = logging.getLogger(__name__)


def raw_text_scores(
    gold: Mapping[str, Sequence[Any]], parser_for: Callable[[str], Parser]
) -> dict[str, float]:
    """The `raw/` keys of a report, for the gold trees of each treebank by its name.

    A single treebank has the name "". There are no such keys unless the trees are UD's, and the
    model can start from text.
    """
    everything = list(chain.from_iterable(gold.values()))
    if not everything or choose_metric(everything)[0] != "ud":
        return {}
    predicted = {}
    try:
        for name, trees in gold.items():
            parser = parser_for(name)
            if parser._segmenter is None or parser.gold_tags:
                return {}
            if trees:
                predicted[name] = list(parser.stream_text(running_text(trees)))
        together = _scores(everything, list(chain.from_iterable(predicted.values())))
        named = {name: _scores(gold[name], trees) for name, trees in predicted.items() if name}
    except TreeshiftError as error:  # The model is trained, and must not be lost over this.
        log.warning(f"There are no scores from raw text: {error}")
        return {}
    return together | (treebank_keys(named) if named else {})


def _scores(gold: Sequence[Any], predicted: Sequence[Any]) -> dict[str, float]:
    """The shared task's scores are kept even without lemmas or tags, for its macro average."""
    scores = score(gold, predicted, "ud")
    columns = filled_columns(gold) & filled_columns(predicted)
    shown = only_predicted(scores, columns, from_text=True)
    return {
        RAW + key: value
        for key, value in scores.items()
        if isinstance(value, float) and (key in shown or RAW + key in SHARED_TASK)
    }
