"""Tags predicted from the encoder's vectors, jointly with the trees."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, repeat
from operator import contains
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor, nn

from parsers.annotators.columns import Columns
from parsers.annotators.morphology import Features, split_features
from parsers.runtime.compilable import Compilable
from parsers.runtime.new_label_mask import NewLabelMask
from systems.tensors import best_column, to_device
from treebanks.sentence import BLANK, Sentence

_WORDS_AT_ONCE, _WORDS_AT_ONCE_ON_A_GPU = 2_000, 32_000
_FEATURES = "features"
_UNTAUGHT = -1


@dataclass
class TaggerSettings:
    features: bool = False
    """Predict FEATS feature by feature too, and choose the whole tag by both opinions."""


class Tagger(Compilable):
    """One softmax for each column. A whole FEATS string is one class."""

    def __init__(
        self, tags: dict[str, list[str]], size: int, settings: TaggerSettings, gated: bool = False
    ) -> None:
        super().__init__()
        self.tags = tags
        self.numbers = {
            column: {tag: number for number, tag in enumerate(values)}
            for column, values in tags.items()
        }
        self.outputs = nn.ModuleDict({c: nn.Linear(size, len(v)) for c, v in tags.items()})
        self.choices = {c: [(c, tag) for tag in values] for c, values in tags.items()}
        """What each softmax chooses among, as pairs of a group and a value."""
        self.features = None
        if settings.features and any(map(split_features, tags.get("feats", []))):
            self.features = Features(tags["feats"])
            self.choices[_FEATURES] = self.features.values
            self.outputs[_FEATURES] = nn.Linear(size, len(self.features.values))
        self.gates: Any = nn.ModuleDict(
            {c: NewLabelMask(len(v)) for c, v in self.choices.items() if gated}
        )
        self.combinations: list[list[str]] = []
        """The tags that training gave to one word together, in the order of the columns."""
        self._names = {column: np.array(values, object) for column, values in tags.items()}
        self._layers: dict[torch.device, nn.Linear] = {}

    def row_names(self) -> dict[str, Any]:
        tensors = "outputs.{}.weight", "outputs.{}.bias"
        return {name.format(c): rows for c, rows in self.choices.items() for name in tensors}

    @staticmethod
    def survey(sentences: Sequence[Sentence], columns: Sequence[str]) -> dict[str, list[str]]:
        """The tags of each column. A column that is blank throughout is not predicted."""
        seen = {
            name: {tag for each in sentences for tag in _annotated(each, name) if tag}
            for name in columns
        }
        return {name: sorted(tags) for name, tags in seen.items() if tags - {BLANK}}

    def add_combinations(self, sentences: Sequence[Sentence], old: "Tagger | None" = None) -> None:
        """Record which tags go together in the sentences, and in what `old` was trained on."""
        seen = {
            tags
            for each in sentences
            for tags in zip(*(_annotated(each, name) for name in self.tags), strict=True)
        }
        if old and list(old.tags) == list(self.tags):
            seen.update(map(tuple, old.combinations))
        self._keep_combinations(seen)

    @torch.no_grad()
    def copy_from(self, whole: "Tagger") -> None:
        """Take the weights and the combinations of a tagger that has these tags and others."""
        for name, choices in self.choices.items():
            rows = {choice: row for row, choice in enumerate(whole.choices[name])}
            weights = whole._rows(name)
            ours = weights[to_device([rows[choice] for choice in choices], weights.device)]
            output: Any = self.outputs[name]
            output.weight.copy_(ours[:, :-1])
            output.bias.copy_(ours[:, -1])
        columns = [list(whole.tags).index(name) for name in self.tags]
        seen = {tuple(tags[column] for column in columns) for tags in whole.combinations}
        self._keep_combinations(seen)

    def _keep_combinations(self, seen: set[tuple[str, ...]]) -> None:
        self.combinations = sorted(
            list(tags) for tags in seen if all(map(contains, self.numbers.values(), tags))
        )

    def _scores(self, name: str, vectors: Tensor) -> Tensor:
        scores = self.outputs[name](vectors)
        return scores + self.gates[name]() if self.gates else scores

    def loss(self, vectors: Tensor, sentences: Sequence[Sentence]) -> Tensor:
        total = vectors.new_zeros(())
        taught = [
            list(map(numbers.get, _all_annotated(sentences, column), repeat(_UNTAUGHT)))
            for column, numbers in self.numbers.items()
        ]
        for column, gold in zip(self.numbers, to_device(taught, vectors.device), strict=True):
            total = total + nn.functional.cross_entropy(
                self._scores(column, vectors), gold, ignore_index=_UNTAUGHT, reduction="sum"
            )
            if column == "feats" and self.features:
                wanted = self.features.members[gold] * (gold != _UNTAUGHT)[:, None]
                chances = self.features.normalize(self._scores(_FEATURES, vectors))
                total = total - (chances * wanted).sum()
        return total

    def fill(self, vectors: Tensor, columns: Columns) -> None:
        """Predict each of its columns."""
        if not self.tags:
            return
        best = self.compiled(vectors) if self.runs_compiled else self._best_tags(vectors)
        for name, numbers in zip(self.tags, best.cpu().numpy(), strict=True):
            columns[name] = self._names[name].take(numbers).tolist()

    def _best_tags(self, vectors: Tensor) -> Tensor:
        """[columns, words]"""
        (layer,), sizes = self.word_layers(), list(map(len, self.tags.values()))
        best = [
            torch.stack(list(map(best_column, layer(some).split(sizes, 1))))
            for some in vectors.split(_WORDS_AT_ONCE if vectors.is_cpu else _WORDS_AT_ONCE_ON_A_GPU)
        ]
        return torch.cat(best, 1)

    def agree_with(self, vectors: Tensor, columns: Columns, kept: Sequence[str]) -> None:
        """Tag the words that have a given tag again, with the best combination that includes it.

        Only tags in the `kept` columns count as given. A word stays as it is if training saw no
        combination with its given tags.
        """
        given = {name: columns.given(name) for name in kept if name in self.tags}
        if not (self.combinations and given):
            return
        combinations = np.array(self.combinations, object)
        words_by_tags = defaultdict(list)
        for index, tags in enumerate(zip(*given.values(), strict=True)):
            words_by_tags[tags].append(index)
        words_by_tags.pop((BLANK,) * len(given), None)
        table = np.array([columns[name] for name in self.tags], object).T
        for tags, words in words_by_tags.items():
            possible = combinations
            for name, tag in zip(given, tags, strict=True):
                if tag != BLANK:
                    possible = possible[possible[:, list(self.tags).index(name)] == tag]
            if len(possible):
                selected = vectors[to_device(words, vectors.device)]
                table[words] = possible[self._best_combinations(selected, possible)]
        for name, column in zip(self.tags, table.T.tolist(), strict=True):
            columns[name] = column

    def _best_combinations(self, vectors: Tensor, combinations: np.ndarray) -> list[int]:
        """For each word, the row of `combinations` whose tags have the highest total score."""
        starts = accumulate(map(len, self.tags.values()), initial=0)
        rows = [
            [start + numbers[tag] for tag in tags]
            for start, numbers, tags in zip(
                starts, self.numbers.values(), combinations.T, strict=False
            )
        ]
        (layer,), index = self.word_layers(), torch.tensor(rows, device=vectors.device)
        best = [
            best_column(layer(some).float()[:, index].sum(1))
            for some in vectors.split(_WORDS_AT_ONCE)
        ]
        return torch.cat(best).tolist()

    def word_layers(self) -> list[nn.Linear]:
        """One layer that scores the tags of all columns, if there are any. Parsing keeps it."""
        if not self.tags:
            return []
        device = next(self.outputs.parameters()).device
        kept = self._layers if torch.is_inference_mode_enabled() and not self.training else {}
        if device not in kept:
            with torch.autocast(device.type, enabled=False), torch.no_grad():
                rows = {name: self._rows(name) for name in self.outputs}
                if self.features:  # Normalizing would move all tags' scores alike.
                    rows["feats"] = rows["feats"] + self.features.members @ rows.pop(_FEATURES)
                joined = torch.cat(list(rows.values()))
            layer = nn.Linear(joined.shape[1] - 1, len(joined), device="meta")
            layer.weight = nn.Parameter(joined[:, :-1].contiguous(), requires_grad=False)
            layer.bias = nn.Parameter(joined[:, -1].contiguous(), requires_grad=False)
            kept[device] = layer
        return [kept[device]]

    def _rows(self, name: str) -> Tensor:
        """[choices, size + 1] each choice's weights, then its bias."""
        output: Any = self.outputs[name]
        bias = output.bias + self.gates[name]() if self.gates else output.bias
        return torch.cat([output.weight, bias[:, None]], 1)

    def train(self, mode: bool = True) -> Self:
        self._layers.clear()  # Whoever changes the weights calls `eval` before parsing again.
        return super().train(mode)


def _all_annotated(sentences: Sequence[Sentence], column: str) -> Iterator[str]:
    return chain.from_iterable(map(_annotated, sentences, repeat(column)))


def _annotated(sentence: Sentence, column: str) -> list[str]:
    """The column, with "" where it is not annotated. A blank is a value only if the word has a
    part of speech: for FEATS always, and otherwise if the sentence has anything in the column.
    """
    values: list[str] = getattr(sentence, column)
    if BLANK not in values or (column == "feats" and BLANK not in sentence.upos):
        return values
    if column != "feats" and values.count(BLANK) == len(values):
        return [""] * len(values)
    pairs = zip(values, sentence.tags, strict=True)
    return ["" if value == tag == BLANK else value for value, tag in pairs]
