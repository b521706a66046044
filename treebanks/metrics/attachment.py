"""Attachment scores in the style of CoNLL-X, for any dependency scheme."""

from collections.abc import Iterable

from treebanks.dependency import DependencyTree, nonprojective_words
from treebanks.metrics.counts import percent
from treebanks.metrics.pairing import paired
from treebanks.sentence import only_punctuation


def attachment_scores(
    gold: Iterable[DependencyTree], predicted: Iterable[DependencyTree], punctuation: bool = True
) -> dict[str, float]:
    """UAS, LAS over whole labels, label accuracy and exact match, in percent.

    Without `punctuation`, words made of Unicode punctuation alone are not scored.
    """
    words = attached = labelled = both = sentences = exact = 0
    for expected, found in paired(gold, predicted):
        results = [
            (expected.heads[i] == found.heads[i], expected.deprels[i] == found.deprels[i])
            for i, word in enumerate(expected.words)
            if punctuation or not only_punctuation(word)
        ]
        words += len(results)
        attached += sum(head for head, _ in results)
        labelled += sum(label for _, label in results)
        both += sum(map(all, results))
        sentences += 1
        exact += all(map(all, results))
    return {
        "uas": percent(attached, words),
        "las": percent(both, words),
        "label_accuracy": percent(labelled, words),
        "exact_match": percent(exact, sentences),
    }


def nonprojective_recall(
    gold: Iterable[DependencyTree], predicted: Iterable[DependencyTree]
) -> float:
    """The percentage of the gold non-projective arcs whose word gets the right head."""
    hits = [
        expected.heads[word - 1] == found.heads[word - 1]
        for expected, found in paired(gold, predicted)
        for word in nonprojective_words(expected.heads)
    ]
    return percent(sum(hits), len(hits))
