"""Leaving out the scores of whatever a parser did not predict.

The official scorers give 100 for sentences that the parser was handed, and for lemmas that the gold
trees lack. Beside the real scores, those figures would be read as achievements.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from treebanks.sentence import BLANK, TAG_COLUMNS, Sentence

_SEGMENTATION = ("tokens_f1", "words_f1", "sentences_f1")
_COLUMN_OF_A_SCORE = {
    "upos": "upos",
    "mlas": "upos",
    "xpos": "xpos",
    "tagging": "xpos",
    "ufeats": "feats",
    "all_tags": "upos",
    "lemmas": "lemmas",
    "blex": "lemmas",
}


def filled_columns(sentences: Iterable[Sentence]) -> set[str]:
    """Of the lemmas and the tags, the columns in which some word has a value."""
    blank = {"lemmas", *TAG_COLUMNS}
    filled: set[str] = set()
    for each in sentences:
        filled.update(name for name in blank - filled if set(getattr(each, name)) - {BLANK})
    return filled


def only_predicted(
    scores: Mapping[str, Any],
    columns: Collection[str],
    given: Collection[str] = (),
    from_text: bool = False,
) -> dict[str, Any]:
    """The scores without those of what the parser did not predict.

    `columns` are filled in both the gold and the predicted trees, and the parser read `given`.
    Only a parser that started `from_text` has found the tokens, the words and the sentences.
    """
    predicted = set(columns) - set(given)
    hidden = {key for key, column in _COLUMN_OF_A_SCORE.items() if column not in predicted}
    if set(given) & set(TAG_COLUMNS):
        hidden |= {"all_tags", "mlas"}
    if not from_text:
        hidden.update(_SEGMENTATION)
    return {key: value for key, value in scores.items() if key not in hidden}


def predicted_scores(
    scores: Mapping[str, Any],
    gold: Iterable[Sentence],
    predicted: Iterable[Sentence],
    given: Collection[str],
) -> dict[str, Any]:
    """`only_predicted`, for the trees of a parser that was given the gold words."""
    return only_predicted(scores, filled_columns(gold) & filled_columns(predicted), given)
