"""Trees from whatever a Python program has them in."""

import os
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from parsers.inference.reading import Reading
from treebanks.errors import TreeshiftError
from treebanks.interop import from_dataset, from_nltk, from_tokenlist
from treebanks.sentence import Sentence


def sentences_of(data: Any, reading: Reading | None = None) -> Iterator[Sentence]:
    """Of a path, a `datasets.Dataset`, our tree or `conllu`'s or NLTK's, or an iterable of any."""
    if isinstance(data, str | os.PathLike):
        return (reading or Reading()).read(os.fspath(data))
    if isinstance(data, Sentence):
        return iter([data])
    # By what they can do, so that none of these libraries has to be imported to ask.
    if hasattr(data, "serialize") and hasattr(data, "to_tree"):
        return iter([from_tokenlist(data)])
    if hasattr(data, "label") and hasattr(data, "leaves"):
        return iter([from_nltk(data)])
    if isinstance(data, Mapping) and "tokens" in data:
        return from_dataset([data])
    if isinstance(data, Mapping | bytes) or not hasattr(data, "__iter__"):
        raise TreeshiftError(
            f"cannot take trees from an object of type {type(data).__name__}",
            "Give paths, trees, conllu or NLTK objects, or one split of a dataset.",
        )
    if hasattr(data, "features"):
        return from_dataset(data)
    return chain.from_iterable(sentences_of(each, reading) for each in data)
