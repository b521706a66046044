"""Choosing the scores that suit a treebank."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from treebanks.dependency import DependencyTree
from treebanks.errors import TreeshiftError
from treebanks.metrics.attachment import attachment_scores, nonprojective_recall
from treebanks.metrics.brackets import BracketCounts
from treebanks.metrics.pairing import paired
from treebanks.metrics.parameters import COLLINS, PROPER, Parameters
from treebanks.metrics.traces import TraceCounts
from treebanks.metrics.ud import is_ud, ud_scores
from treebanks.phrase import PhraseTree
from treebanks.sentence import only_punctuation

_METRICS = {DependencyTree: ("ud", "conllx"), PhraseTree: ("evalb", "discodop")}
_NOUNS = {DependencyTree: "dependencies", PhraseTree: "phrase structure"}


def choose_metric(gold: Sequence[Any], metric: str = "auto", punctuation: bool = True) -> str:
    kind = type(gold[0]) if gold else DependencyTree
    if metric == "auto" and kind is PhraseTree:
        return "evalb" if gold[0].scheme == "penn" else "discodop"
    if metric == "auto":
        return "ud" if punctuation and is_ud(gold) else "conllx"
    if metric not in _METRICS[kind]:
        raise TreeshiftError(
            f"there is no metric {metric!r} for {_NOUNS[kind]}",
            f"Choose from auto, {', '.join(_METRICS[kind])}.",
        )
    if metric == "ud" and not punctuation:
        raise TreeshiftError("the UD scores always count punctuation", "Use metric=conllx.")
    return metric


def parameters_for(metric: str, prm: str | None = None) -> Parameters:
    return Parameters.read(prm) if prm else COLLINS if metric == "evalb" else PROPER


def score(
    gold: Sequence[Any],
    predicted: Sequence[Any],
    metric: str = "auto",
    punctuation: bool = True,
    prm: str | None = None,
) -> dict[str, Any]:
    """A flat report of the predicted trees' scores.

    "auto" is "ud" for UD data, "conllx" for other dependencies or without `punctuation`, "evalb"
    for bracket files and "discodop" for other phrase structure. `prm` names a parameter file.
    """
    if gold and predicted and type(gold[0]) is not type(predicted[0]):
        raise TreeshiftError(
            f"the gold trees are {_NOUNS[type(gold[0])]} and the predicted ones are not",
            "Score trees of the same kind.",
            predicted[0].source,
        )
    metric = choose_metric(gold, metric, punctuation)
    report = {"metric": metric, "sentences": len(gold), "words": sum(map(len, gold))}
    if metric in _METRICS[PhraseTree]:
        return report | _phrase_scores(gold, predicted, metric, prm)
    if metric == "ud":
        report |= ud_scores(gold, predicted)
    else:
        report |= attachment_scores(gold, predicted, punctuation)
    if [tree.words for tree in gold] == [tree.words for tree in predicted]:
        report["nonprojective_recall"] = nonprojective_recall(gold, predicted)
    return report


def _phrase_scores(
    gold: Sequence[PhraseTree], predicted: Sequence[PhraseTree], metric: str, prm: str | None
) -> dict[str, float]:
    counts = BracketCounts(parameters_for(metric, prm)).add_all(gold, predicted)
    if metric == "evalb":
        traces = TraceCounts(gold, predicted)
        scores = counts.scores() | {"function_f1": counts.function_tags.f1}
        return scores | (traces.scores() if traces.by_type else {})
    gapped = counts.discontinuous
    return counts.scores() | {
        "function_f1": counts.with_functions.f1,
        "disc_precision": gapped.precision,
        "disc_recall": gapped.recall,
        "disc_f1": gapped.f1,
        "disc_matched_brackets": gapped.matched,
        "disc_gold_brackets": gapped.gold,
        "disc_predicted_brackets": gapped.predicted,
    }


def sentence_counts(
    gold: Sequence[Any],
    predicted: Sequence[Any],
    metric: str = "auto",
    punctuation: bool = True,
    prm: str | None = None,
) -> Iterator[tuple[Counter[Any], ...]]:
    """Each sentence's gold and predicted arcs or brackets, as tuples that start with the label."""
    metric = choose_metric(gold, metric, punctuation)
    brackets = BracketCounts(parameters_for(metric, prm))

    def arcs(tree: DependencyTree) -> Counter[Any]:
        return Counter(
            (label.partition(":")[0] if metric == "ud" else label, word, tree.heads[word])
            for word, label in enumerate(tree.deprels)
            if punctuation or not only_punctuation(tree.words[word])
        )

    for pair in paired(gold, predicted):
        yield brackets.brackets(*pair) if metric in _METRICS[PhraseTree] else tuple(map(arcs, pair))


def main_score(report: Mapping[str, Any]) -> str:
    """The key by which models are compared."""
    return "las" if "las" in report else "f1"
