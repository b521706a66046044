"""The part of a generative parser that predicts each word from the state that reads it.

The encoder makes a `Forecast` of each subword, which all hypotheses share. A state adds a
correction of low rank to those logits, and an untrained model adds nothing.
"""

from dataclasses import dataclass
from functools import partial
from itertools import chain

import torch
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from parsers.encoders.open_vocabulary import Forecast, OpenVocabulary
from systems.tensors import count, to_device

_LOGITS_AT_ONCE, _LOGITS_AT_ONCE_ON_A_GPU = 1_000_000, 50_000_000


@dataclass
class Words:
    """Some words to be predicted, with all that is known of them before any search."""

    forecast: Forecast
    vectors: Tensor
    """[words, size] the encoder's vectors."""
    first: Tensor
    """[words] the column of each word's first subword."""
    later: Tensor
    """[subwords] the column of what follows each subword."""
    sizes: Tensor
    """[words] the number of subwords."""
    directions: tuple[Tensor, Tensor]
    """[columns, rank] for the first subwords and the later ones: how a correction moves each."""

    @classmethod
    def of(
        cls,
        spelt: list[list[int]],
        subwords: OpenVocabulary,
        forecast: Forecast,
        vectors: Tensor,
        directions: tuple[Tensor, Tensor],
    ) -> "Words":
        columns = [list(map(subwords.places.__getitem__, word)) for word in spelt]
        first = [word[0] for word in columns]
        later = list(chain.from_iterable([*word[1:], len(subwords.laters)] for word in columns))
        numbers = (to_device(x, vectors.device) for x in (first, later, list(map(len, spelt))))
        floats = Forecast(*(each.float() for each in vars(forecast).values()))
        return cls(floats, vectors.float(), *numbers, directions)  # type: ignore[call-arg,arg-type]


class WordPredictor(nn.Module):
    def __init__(self, kinds: int, hidden: int, size: int, embedding: int, rank: int) -> None:
        """The sizes are those of a summary, a word's vector, and a subword's output embedding."""
        super().__init__()
        self.state, self.kind = nn.Linear(hidden, rank), nn.Embedding(kinds, rank)
        nn.init.normal_(self.kind.weight, std=0.1)
        self.first, self.later = (nn.Parameter(torch.zeros(embedding, rank)) for _ in range(2))
        self.stop = nn.Parameter(torch.zeros(1, rank))
        self.end = nn.Sequential(nn.Linear(hidden + size, rank), nn.ReLU(), nn.Linear(rank, 1))
        for zeros in self.end[-1].parameters():
            nn.init.zeros_(zeros)

    def directions(self, firsts: Tensor, laters: Tensor) -> tuple[Tensor, Tensor]:
        """They come from the subwords' embeddings, so a rare subword moves as its like do."""
        return firsts @ self.first, torch.cat([laters @ self.later, self.stop])

    def corrections(self, words: Words, summary: Tensor, kind: Tensor) -> tuple[Tensor, Tensor]:
        """What each state adds to the logits of the first subword, and to those of each later."""
        hidden = self.state(summary) + self.kind(kind)
        return hidden @ words.directions[0].T, hidden @ words.directions[1].T

    def predict(
        self, words: Words, which: Tensor, summary: Tensor, kind: Tensor
    ) -> tuple[Tensor, Tensor]:
        """As `forward`, in parts whose logits stay in a processor's cache."""
        logits = _LOGITS_AT_ONCE if summary.is_cpu else _LOGITS_AT_ONCE_ON_A_GPU
        size = 1 + logits // words.forecast.first.shape[1]
        parts = map(partial(self, words), which.split(size), summary.split(size), kind.split(size))
        scores, ends = map(torch.cat, zip(*parts, strict=True))
        return scores, ends

    def forward(
        self, words: Words, which: Tensor | None, summary: Tensor, kind: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The log-probability of each of the words `which` [B], and the logit of an end after it.

        Each is read by an action of that `kind`, from a state with that `summary`. `None` stands
        for all the words, and then a GPU need not be asked how many subwords they have.
        """
        total = len(words.later) if which is None else None
        which = count(len(summary), summary.device) if which is None else which
        first, later = self.corrections(words, summary, kind)
        first += words.forecast.first.index_select(0, which)
        costs = cross_entropy(first, words.first[which], reduction="none")
        sizes = words.sizes[which]
        owners = torch.repeat_interleave(sizes, output_size=total)
        shifts = words.sizes.cumsum(0)[which] - sizes.cumsum(0)
        subwords = count(len(owners), owners.device) + shifts[owners]
        later = later.index_select(0, owners) + words.forecast.later.index_select(0, subwords)
        rest = cross_entropy(later, words.later[subwords], reduction="none")
        end = self.end(torch.cat([summary, words.vectors.index_select(0, which)], 1))[:, 0]
        return -costs.index_add(0, owners, rest), words.forecast.end[which] + end
