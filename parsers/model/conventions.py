"""What a model of several treebanks keeps for each of them.

The encoder, the tagger and the scorer are shared, and know the labels and tags of all. Each
treebank has an embedding, a list of its own labels and tags, a lemmatizer and a segmenter.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from parsers.annotators.lemmatizer import Lemmatizer
from parsers.annotators.segments.segmenter import Segmenter
from parsers.encoders import Encoder
from parsers.model.segmenting import restore_segmenter
from systems import Inventory
from systems.tensors import to_device
from treebanks.errors import TreeshiftError

_MOST_LISTED = 20


@dataclass
class Conventions:
    """The annotation that occurs in the training trees of one treebank."""

    allowed: dict[str, list[list[int]]]
    """As `Inventory.allowed`, with the numbers that the labels have in the whole model."""
    single_root: bool
    """Whether no tree has several dependents of the root."""
    tags: dict[str, list[str]]
    """The tags of each column. A column that the treebank leaves blank is missing."""
    has_graphs: bool
    """Whether it has enhanced dependencies."""

    def narrowed(self, whole: Inventory) -> Inventory:
        """The inventory of the whole model, with only this treebank's labels allowed.

        In a context that the treebank never has, the whole model's labels stay allowed.
        """
        allowed = {
            field: [own or any_ for own, any_ in zip(self.allowed[field], contexts, strict=True)]
            for field, contexts in whole.allowed.items()
        }
        is_single = self.single_root and "single_root" in whole.limits
        limits = whole.limits | ({"single_root": True} if is_single else {})
        return replace(whole, allowed=allowed, limits=limits)


class PackedSegmenter(nn.Module):
    """A segmenter as JSON and tensors, without the lookup tables that take most of its memory."""

    def __init__(self, record: str) -> None:
        super().__init__()
        self.record = record

    @classmethod
    def of(cls, segmenter: Segmenter) -> "PackedSegmenter":
        packed = cls(json.dumps(segmenter.record()))
        for name, tensor in segmenter.state_dict().items():
            packed.register_buffer(name.replace(".", "/"), tensor)
        return packed

    def built(self, encoder: Encoder) -> Segmenter:
        segmenter = restore_segmenter(json.loads(self.record), encoder)
        tensors = {name.replace("/", "."): each for name, each in self.state_dict().items()}
        segmenter.load_state_dict(tensors)
        return segmenter

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *rest: Any) -> None:
        for key in state:
            if key.startswith(prefix):
                self.register_buffer(key.removeprefix(prefix), state[key].clone())


class Treebank(nn.Module):
    """The parts of a model that belong to one of its treebanks."""

    def __init__(self, name: str, conventions: Conventions, size: int) -> None:
        super().__init__()
        self.name, self.conventions = name, conventions
        self.embedding = nn.Parameter(torch.zeros(2 * size))
        """A change of scale, then a shift, for each dimension of the encoder's vectors."""
        self.lemmatizer: Lemmatizer | None = None
        self.segmenter: PackedSegmenter | None = None

    def keep_segmenter(self, segmenter: Segmenter | None) -> None:
        self.segmenter = PackedSegmenter.of(segmenter) if segmenter else None

    def record(self) -> dict[str, Any]:
        """All that `restore` needs but the weights."""
        return {
            "name": self.name,
            "conventions": asdict(self.conventions),
            "lemmatizer": self.lemmatizer and self.lemmatizer.vocabulary,
            "segmenter": self.segmenter and self.segmenter.record,
        }

    @classmethod
    def restore(cls, record: dict[str, Any], size: int) -> "Treebank":
        treebank = cls(record["name"], Conventions(**record["conventions"]), size)
        if record["lemmatizer"]:
            treebank.lemmatizer = Lemmatizer(record["lemmatizer"], size)
        if record["segmenter"]:
            treebank.segmenter = PackedSegmenter(record["segmenter"])
        return treebank


class Treebanks(nn.Module):
    """The treebanks of a model, in the order in which they were added."""

    def __init__(self, treebanks: Sequence[Treebank]) -> None:
        super().__init__()
        self.each = nn.ModuleList(treebanks)
        self.by_name = {treebank.name: treebank for treebank in treebanks}

    def __getitem__(self, name: str) -> Treebank:
        if name not in self.by_name:
            names = sorted(self.by_name)
            listed = ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
            raise TreeshiftError(
                f"the model was not trained on a treebank {name!r}",
                f"Choose from {listed}, or name no treebank.",
            )
        return self.by_name[name]

    def records(self) -> list[dict[str, Any]]:
        return [treebank.record() for treebank in self.by_name.values()]

    def forward(self, vectors: Tensor, names: Sequence[str | None], lengths: list[int]) -> Tensor:
        """Scale and shift the vectors [words, size] by the embedding of each sentence's treebank.

        This is feature-wise modulation (Perez et al. 2018). It suits any encoder, and unlike a
        shift alone, it can change how a linear tagger reads a word. No name means no change.
        """
        present = [name for name in dict.fromkeys(names) if name in self.by_name]
        if not present:
            return vectors
        table = torch.stack([self.by_name[name].embedding for name in present])
        if len(set(names)) > 1:
            rows = {name: row for row, name in enumerate(present, 1)}
            of_words = np.repeat([rows.get(name, 0) for name in names], lengths)  # type: ignore[arg-type]
            table = nn.functional.pad(table, (0, 0, 1, 0))
            table = table.index_select(0, to_device(of_words, vectors.device))
        scale, shift = table.tensor_split(2, 1)
        return vectors * (1 + scale) + shift
