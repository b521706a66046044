"""Choosing the scores that suit a treebank. Trees are scored as they come, and are not kept."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from treebanks.dependency import Arcs, DependencyTree, tree_kind
from treebanks.errors import TreeshiftError
from treebanks.metrics.attachment import annotated_words, conllx_scores
from treebanks.metrics.brackets import BracketCounts
from treebanks.metrics.pairing import paired
from treebanks.metrics.parameters import COLLINS, PROPER, Parameters
from treebanks.metrics.traces import TraceCounts
from treebanks.metrics.ud import is_ud, ud_scores
from treebanks.phrase import PhraseTree, is_failed_parse
from treebanks.sentence import BLANK, only_punctuation

Items = Callable[[Any, Any], tuple[Counter[Any], ...]]
"""Gives the arcs or brackets of a gold and a predicted tree. Each starts with its label."""

TREES_TO_CHOOSE_BY = 500
_METRICS = {DependencyTree: ("ud", "conllx"), PhraseTree: ("evalb", "discodop")}
_NOUNS = {DependencyTree: "dependencies", PhraseTree: "phrase structure"}


def choose_metric(
    gold: Iterable[Any], metric: str = "auto", punctuation: bool = True
) -> tuple[str, Iterator[Any]]:
    """The metric that suits the first gold trees, and the trees again from their start."""
    rest = iter(gold)
    first = list(itertools.islice(rest, TREES_TO_CHOOSE_BY))
    kind = tree_kind(first[0]) if first else DependencyTree
    if metric == "auto" and kind is PhraseTree:
        metric = "evalb" if first[0].scheme == "penn" else "discodop"
    elif metric == "auto":
        metric = "ud" if punctuation and is_ud(first) else "conllx"
    if metric not in _METRICS[kind]:
        raise TreeshiftError(
            f"there is no metric {metric!r} for {_NOUNS[kind]}",
            f"Choose from auto, {', '.join(_METRICS[kind])}.",
        )
    if metric == "ud" and not punctuation:
        raise TreeshiftError("the UD scores always count punctuation", "Use metric=conllx.")
    return metric, itertools.chain(first, rest)


def parameters_for(metric: str, prm: str | None = None) -> Parameters:
    return Parameters.read(prm) if prm else COLLINS if metric == "evalb" else PROPER


def score(
    gold: Iterable[Any],
    predicted: Iterable[Any],
    metric: str = "auto",
    punctuation: bool = True,
    prm: str | None = None,
) -> dict[str, Any]:
    """Score predicted trees against gold ones, and return a dictionary of the scores.

    `metric` chooses the official scorer to follow. By default it is "ud" for UD data, "conllx" for
    other dependencies, "evalb" for bracket files and "discodop" for other phrase structure.
    `punctuation=False` leaves punctuation out of dependency scores, and makes "conllx" the default.
    `prm` names a parameter file for the scores of phrases.

    If the gold trees are partial, only their annotated words are scored. The report then has the
    number of `annotated_words`, which have a head, and of `labelled_words`, which have a label too.
    """
    metric, gold = choose_metric(gold, metric, punctuation)
    kind = PhraseTree if metric in _METRICS[PhraseTree] else DependencyTree
    if prm and kind is not PhraseTree:
        raise TreeshiftError("prm= is for phrase structure", "Leave it out.")
    sizes = {"sentences": 0, "words": 0}
    failures: Counter[str] = Counter()
    annotated: Counter[str] = Counter()

    def gold_trees() -> Iterator[Any]:
        for tree in gold:
            if is_failed_parse(tree):
                raise TreeshiftError("the gold tree has no words", "Remove it.", tree.source)
            sizes["sentences"] += 1
            sizes["words"] += len(tree)
            if isinstance(tree, Arcs):
                arcs = zip(tree.heads, tree.deprels, strict=True)
                labels = [label for head, label in arcs if head is not None]
                annotated["annotated_words"] += len(labels)
                annotated["labelled_words"] += len(labels) - labels.count(BLANK)
            yield tree

    def predicted_trees() -> Iterator[Any]:
        for tree in predicted:
            if is_failed_parse(of_kind(kind, tree)):
                failures["failed_parses"] += 1
            yield tree

    if kind is PhraseTree:
        scores = _phrase_scores(gold_trees(), predicted_trees(), metric, prm)
    elif metric == "ud":
        scores = ud_scores(gold_trees(), predicted_trees())
    else:
        scores = conllx_scores(gold_trees(), predicted_trees(), punctuation)
    if annotated["labelled_words"] < sizes["words"]:
        sizes |= annotated
    return {"metric": metric, **sizes, **failures, **scores}


def of_kind(kind: type, predicted: Any) -> Any:
    if not isinstance(predicted, kind):
        raise TreeshiftError(
            f"the gold trees are {_NOUNS[kind]} and the predicted ones are not",
            "Score trees of the same kind.",
            predicted.source,
        )
    return predicted


def _phrase_scores(
    gold: Iterable[PhraseTree], predicted: Iterable[PhraseTree], metric: str, prm: str | None
) -> dict[str, float]:
    counts, traces = BracketCounts(parameters_for(metric, prm)), TraceCounts()
    for pair in paired(gold, predicted):
        counts.add(*pair)
        if metric == "evalb":
            traces.add(*pair)
    if metric == "evalb":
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


def counted_items(
    gold: Iterable[Any], metric: str = "auto", punctuation: bool = True, prm: str | None = None
) -> tuple[Items, Iterator[Any]]:
    """What the main score counts in a pair of trees, and the gold trees again from their start."""
    metric, gold = choose_metric(gold, metric, punctuation)
    if metric in _METRICS[PhraseTree]:
        return BracketCounts(parameters_for(metric, prm)).brackets, gold

    def arcs(expected: Arcs, found: DependencyTree) -> tuple[Counter[Any], ...]:
        scored = list(map(all, annotated_words(expected, found)))
        return tuple(
            Counter(
                (label.partition(":")[0] if metric == "ud" else label, word, tree.heads[word])
                for word, label in enumerate(tree.deprels)
                if scored[word] and (punctuation or not only_punctuation(tree.words[word]))
            )
            for tree in (expected, found)
        )

    return arcs, gold


def main_score(report: Mapping[str, Any]) -> str:
    """The key of the score by which models are compared: "las" or "f1"."""
    return "las" if "las" in report else "f1"
