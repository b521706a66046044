"""Attachment scores in the style of CoNLL-X, for any dependency scheme."""

from collections.abc import Iterable

from treebanks.dependency import Arcs, DependencyTree, nonprojective_words
from treebanks.metrics.counts import Counts
from treebanks.metrics.pairing import paired
from treebanks.sentence import BLANK, only_punctuation

_SCORES = ("uas", "las", "label_accuracy", "exact_match")


def annotated_words(gold: Arcs, predicted: DependencyTree) -> list[tuple[bool, bool]]:
    """For each word, whether the gold tree gives its head, and whether it gives its label.

    A blank label counts as given if the predicted one is blank too, as in an unlabelled treebank.
    """
    rows = zip(gold.heads, gold.deprels, predicted.deprels, strict=True)
    return [(head is not None, label != BLANK or found == BLANK) for head, label, found in rows]


def crossing_words(gold: Arcs) -> list[int]:
    """The words whose arcs are non-projective. A partial tree counts as having none."""
    return nonprojective_words(gold.heads) if isinstance(gold, DependencyTree) else []


def _attachment_counts(
    gold: Arcs, predicted: DependencyTree, punctuation: bool
) -> dict[str, Counts]:
    """Each score counts the words for which the gold tree has what it needs."""
    heads, labels = {}, {}
    for i, (has_head, has_label) in enumerate(annotated_words(gold, predicted)):
        if punctuation or not only_punctuation(gold.words[i]):
            if has_head:
                heads[i] = gold.heads[i] == predicted.heads[i]
            if has_label:
                labels[i] = gold.deprels[i] == predicted.deprels[i]
    is_annotated = heads or labels or isinstance(gold, DependencyTree)
    results = {
        "uas": list(heads.values()),
        "las": [heads[i] and labels[i] for i in heads.keys() & labels.keys()],
        "label_accuracy": list(labels.values()),
        "exact_match": [all([*heads.values(), *labels.values()])] if is_annotated else [],
    }
    return {name: Counts(sum(right), len(right)) for name, right in results.items()}


def nonprojective_counts(gold: Arcs, predicted: DependencyTree) -> Counts:
    words = crossing_words(gold)
    return Counts(sum(gold.heads[w - 1] == predicted.heads[w - 1] for w in words), len(words))


def conllx_scores(
    gold: Iterable[DependencyTree], predicted: Iterable[DependencyTree], punctuation: bool = True
) -> dict[str, float]:
    """`attachment_scores` and `nonprojective_recall`, in one pass."""
    totals = dict.fromkeys((*_SCORES, "nonprojective_recall"), Counts())
    for pair in paired(gold, predicted):
        totals["nonprojective_recall"] += nonprojective_counts(*pair)
        for name, counts in _attachment_counts(*pair, punctuation).items():
            totals[name] += counts
    return {name: counts.recall for name, counts in totals.items()}


def attachment_scores(
    gold: Iterable[DependencyTree], predicted: Iterable[DependencyTree], punctuation: bool = True
) -> dict[str, float]:
    """UAS, LAS over whole labels, label accuracy and exact match, in percent.

    Without `punctuation`, words made of Unicode punctuation alone are not scored.
    """
    scores = conllx_scores(gold, predicted, punctuation)
    return {name: scores[name] for name in _SCORES}


def nonprojective_recall(
    gold: Iterable[DependencyTree], predicted: Iterable[DependencyTree]
) -> float:
    """The percentage of the gold non-projective arcs whose word gets the right head."""
    return conllx_scores(gold, predicted)["nonprojective_recall"]
