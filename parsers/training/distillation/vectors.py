"""Word vectors for a student, made from the subword embeddings of its teacher's encoder.

The teacher's trees cannot tell the student about a word that the text lacks, or has only a few
times. Its embeddings can, and they cost little in parsing, since a word is only looked up.
"""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence

import torch
from torch import Tensor

from parsers.encoders.bilstm import BiLSTMEncoder
from parsers.encoders.pretrained import PretrainedEncoder
from parsers.encoders.vectors import composed
from parsers.model.storage import load_model
from parsers.runtime.private_words import is_private
from parsers.training.distillation.teacher import teacher_folders
from treebanks.packed import TreeList, words_of

log = logging.getLogger(__name__)


def pass_on_vectors(
    teachers: str | Sequence[str], student: BiLSTMEncoder, trees: TreeList, size: int, most: int
) -> None:
    """Give the student up to `most` vectors, from the first teacher that is pretrained."""
    # The teacher is loaded again here, because it was freed after labelling to save memory.
    encoders = (load_model(folder).encoder for folder in teacher_folders(teachers))
    teacher = next((each for each in encoders if isinstance(each, PretrainedEncoder)), None)
    if teacher is None:
        log.info("The teacher has no pretrained encoder, so the student gets no word vectors.")
        return
    words = list(dict.fromkeys([*_repeated_words(trees), *_whole_words(teacher)]))[:most]
    if words:
        student.add_vectors(words, _principal_components(teacher.embeddings_of(words), size))
        log.info(f"The student gets the teacher's vectors for {len(words):,} words.")


def _repeated_words(trees: TreeList) -> list[str]:
    """The commonest come first. Words that occur once teach the student to do without a vector."""
    counts = Counter(word for cells in trees.cells() for word in words_of(cells))
    repeated = (word for word, times in counts.most_common() if times > 1)
    return [composed(word) for word in repeated if not is_private(word)]


def _whole_words(teacher: PretrainedEncoder) -> Iterator[str]:
    """The words that are one subword each. A tokenizer numbers the common ones first."""
    subwords = teacher.subwords
    for number in range(subwords.tokenizer.get_vocab_size()):
        word = "".join(filter(str.isalpha, subwords.tokenizer.decode([number])))
        if word and subwords.of_word(word) == [number]:
            yield composed(word)


def _principal_components(vectors: Tensor, size: int) -> Tensor:
    scaled = (vectors - vectors.mean(0)) / vectors.std(0, correction=0).clamp(min=1e-8)
    _, directions = torch.linalg.eigh(scaled.T @ scaled)
    return scaled @ directions.flip(1)[:, :size]
