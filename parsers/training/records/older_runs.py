"""Resuming a checkpoint of format 1 or 2, which holds weights but no vocabularies.

The vocabularies are made again from the data, so each must come out as it did then. Those of the
lemmatizer and the segmenter no longer do, and this module makes up for that.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from parsers.annotators.lemmatizer import Lemmatizer
from parsers.model.network import Model
from parsers.model.storage import CONFIG, load_model
from treebanks.sentence import Sentence


def restore_annotators(
    model: Model, trees: Sequence[Any], old_lemmatizer: Lemmatizer | None, folder: Path
) -> None:
    """`old_lemmatizer` is that of `init=`. The lemmatizer's weights are left to the checkpoint.

    The segmenter is the one in the run's best model. A run that has none yet trains it again.
    """
    if model.lemmatizer:
        # The lemmatizer then learnt from misspelt words too, so nothing here marks them.
        unmarked = [Sentence(each.words, each.lemmas, each.upos, each.xpos) for each in trees]
        joints = "joints" in model.lemmatizer.vocabulary
        vocabulary = Lemmatizer.survey(unmarked, old_lemmatizer, joints)
        model.lemmatizer = Lemmatizer(vocabulary, model.encoder.size)
    if (folder / CONFIG).exists():
        model.segmenter = load_model(folder).segmenter
