"""A trained template scorer as the guide of an oracle automaton (see `grammars.bilexical`).

A *guide* is the classifier that chooses a parser's next transition.
"""

from collections.abc import Collection, Sequence
from typing import Any

import torch

from grammars.bilexical import Choice, Guide, Token
from parsers.scorers.base import Memory, Scorer
from parsers.scorers.templates.extractor import NO_WORD, ROOT_WORD, word_value
from parsers.scorers.templates.language import Atom
from parsers.scorers.templates.scorer import TemplateScorer
from systems.base import Action, View
from systems.tensors import NONE
from treebanks.errors import TreeshiftError

_TAGS = ("tag", "upos", "xpos")


class TemplateGuide(Guide):
    def __init__(self, scorer: Scorer, probabilistic: bool) -> None:
        if not isinstance(scorer, TemplateScorer):
            raise TreeshiftError(
                "a neural scorer sees the whole sentence, so its states have no finite classes",
                "Give a model trained with scorer=templates.",
            )
        self.scorer, self.system, self.probabilistic = scorer, scorer.system, probabilistic
        self.atoms = scorer.extractor.atoms
        for atom in self.atoms:
            near = atom.address.path in ((), ("lc",), ("rc",), ("head",))
            if (
                atom.attribute not in (*_TAGS, "deprel")
                or atom.address.start == "focus"
                or atom.is_set
                or not near
            ):
                raise TreeshiftError(
                    f"the guide reads {atom.attribute}, or an address that no automaton keeps",
                    "Use only tag and deprel of stack and buffer items and of their lc, rc and "
                    "head, as scorer.features=phi1 and phi2 do.",
                )
        self.depth, self.lookahead = (
            1 + max((a.address.index for a in self.atoms if a.address.start == start), default=0)
            for start in ("stack", "buffer")
        )
        self.reads_labels = any(atom.attribute == "deprel" for atom in self.atoms)
        self.reads_children = any({"lc", "rc"} & set(atom.address.path) for atom in self.atoms)
        self.reads_heads = any("head" in atom.address.path for atom in self.atoms)
        self.labels = self.system.inventory.labels["label"]
        self._answers: dict[Any, dict[Choice, float]] = {}

    def _value(self, atom: Atom, stack: Sequence[Token], buffer: Sequence[Token]) -> int:
        tokens = stack[::-1] if atom.address.start == "stack" else buffer
        token = tokens[atom.address.index] if atom.address.index < len(tokens) else None
        for function in atom.address.path:
            token = token and getattr(token, function)
        if atom.attribute == "deprel":
            return self.labels.index(token.label) if token and token.label else NONE
        if token is None or token.tag is None:
            return NO_WORD if token is None else ROOT_WORD
        return word_value(token.tag, atom.attribute, atom.cuts)

    def choices(
        self, stack: Sequence[Token], buffer: Sequence[Token], legal: Collection[str]
    ) -> dict[Choice, float]:
        # Many classes of stacks have the same feature values.
        key = tuple(self._value(atom, stack, buffer) for atom in self.atoms), tuple(legal)
        if key not in self._answers:
            self._answers[key] = self._ask(torch.tensor([key[0]]), legal)
        return dict(self._answers[key])

    @torch.no_grad()
    def _ask(self, atoms: torch.Tensor, legal: Collection[str]) -> dict[Choice, float]:
        # The classifiers need only the features, the kind and the legal mask. The rest is filler.
        summary, memory = self.scorer.extractor.combine(atoms), Memory(atoms, atoms, {})
        mask = torch.tensor([[kind.name in legal for kind in self.system.kinds]])
        view = View(atoms, atoms, mask, atoms, atoms, atoms, atoms)
        result: dict[Choice, float] = {}
        moves = self._distribution(self.scorer.move_logits(memory, summary, view))
        for kind, chance in moves.items():
            labels = {"": 1.0}
            if self.reads_labels and self.system.kinds[kind].fields:
                none = torch.zeros(1, dtype=torch.long)
                action = Action(none + kind, none, none, none, none, none)
                logits = self.scorer.label_logits(memory, summary, action)[0]
                labels = {self.labels[n]: p for n, p in self._distribution(logits).items()}
            for label, p in labels.items():
                result[self.system.kinds[kind].name, label] = chance * p
        return result

    def _distribution(self, logits: Any) -> dict[int, float]:
        if not self.probabilistic:
            return {int(logits.argmax()): 1.0}
        return {n: p for n, p in enumerate(logits[0].double().softmax(0).tolist()) if p > 0}
