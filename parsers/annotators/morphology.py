"""FEATS feature by feature, so that a rare combination learns from all that share a part of it."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from treebanks.sentence import BLANK

_ABSENT = ""


def split_features(tag: str) -> dict[str, str]:
    """`Case=Nom|Number=Sing` as a dictionary. A part without `=` is a feature that is present."""
    parts = (part.partition("=") for part in tag.split("|") if part != BLANK)
    return {name: value or "yes" for name, _, value in parts}


class Features(nn.Module):
    """A softmax for each feature, over its values and its absence.

    Shapes: T whole tags, N features, V values of all features, W values of the widest feature.
    """

    members: Tensor
    """[T, V] 1 for the values that each tag consists of."""
    grid: Tensor
    """[N, W] each feature's values, then V for none."""
    cells: Tensor
    """[V] where each value is in the flattened grid."""

    def __init__(self, tags: Sequence[str]) -> None:
        super().__init__()
        split = list(map(split_features, tags))
        names = sorted({name for features in split for name in features})
        values = [sorted({_ABSENT, *(each.get(name, _ABSENT) for each in split)}) for name in names]
        self.values = [(n, value) for n, its in zip(names, values, strict=True) for value in its]
        width = max(map(len, values))
        cells = torch.tensor(
            [n * width + v for n, its in enumerate(values) for v in range(len(its))]
        )
        grid = torch.full((len(names) * width,), len(cells)).scatter(
            0, cells, torch.arange(len(cells))
        )
        numbers = {value: number for number, value in enumerate(self.values)}
        chosen = [[numbers[name, each.get(name, _ABSENT)] for name in names] for each in split]
        members = torch.zeros(len(tags), len(numbers)).scatter_(1, torch.tensor(chosen), 1)
        self.register_buffer("members", members, persistent=False)
        self.register_buffer("grid", grid.view(-1, width), persistent=False)
        self.register_buffer("cells", cells, persistent=False)

    def normalize(self, scores: Tensor) -> Tensor:
        """Scores [words, V] as log-probabilities within each feature."""
        # Words come last, since a softmax over a short last dimension is slow on a CPU.
        padded = nn.functional.pad(scores.float().T, (0, 0, 0, 1), value=-torch.inf)
        grid = padded.index_select(0, self.grid.flatten()).unflatten(0, self.grid.shape)
        return grid.log_softmax(1).flatten(0, 1).index_select(0, self.cells).T
