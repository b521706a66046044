"""What `treeshift parse` does with a stream of sentences."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from treebanks.sentence import Sentence

Parse = Callable[[Iterable[Sentence]], Iterable[Sentence]]


def searching(
    parser: Any,
    beam: int | None,
    k_best: int | None,
    keep: Sequence[str] = (),
    confidence: bool = False,
) -> Parse:
    """The best tree of each sentence, or its `k_best` with their ranks and scores as comments."""

    def ranked(sentences: Iterable[Sentence]) -> Iterator[Sentence]:
        for candidates in parser.k_best(sentences, k_best, beam, keep):
            for rank, (tree, score) in enumerate(candidates, 1):
                notes = f" rank = {rank}", f" score = {score:.4f}"
                yield replace(tree, comments=[*tree.comments, *notes])

    if k_best is not None:
        return ranked
    return lambda sentences: parser.stream(sentences, beam, keep, confidence)
