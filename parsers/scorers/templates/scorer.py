"""The scorer that extracts features and asks classifiers: one for the move, one for each label.

A move that points at the stack is classified by its kind and its position's first symbol, such as
the hat systems' fellow index. If positions have no symbols, their depth in the stack takes that
role. With `far_tags`, one more classifier tells the items beyond the hat's window apart, by their
direction and tag. Label classifiers also see the kind of the move.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from parsers.runtime.options import require, require_one_of
from parsers.runtime.path_keys import Input
from parsers.runtime.row_loops import for_marked_rows
from parsers.scorers.base import SCORERS, Memory, Scorer
from parsers.scorers.templates.classifiers import ABSENT, Classifier, Linear
from parsers.scorers.templates.extractor import Extractor, History
from parsers.scorers.templates.language import load_features, parse_feature
from parsers.scorers.templates.linear_svm import LinearSVM
from parsers.scorers.templates.neighbours import Neighbours
from parsers.scorers.templates.partial_trees import mix
from parsers.scorers.templates.svm import SVM, Kernel
from systems.base import IDLE, Action, System, View
from systems.tensors import NONE, columns, pick
from systems.unroll import Trace
from treebanks.sentence import Sentence

_LEARNERS = ("logistic", "perceptron", "svm", "linear_svm", "memory")
_DEPTHS = 16


@SCORERS.register("templates")
class TemplateScorer(Scorer):
    """Scores actions from feature templates. A state's summary is its values, [B, features]."""

    reads_stacks = fixed_summaries = True
    step_tokens = 20_000
    points: Tensor
    """[K] whether each kind takes a stack position."""

    def __init__(
        self,
        system: System[Any],
        size: int,
        *,
        features: Input[list[str]],
        learner: str,
        pairs: bool,
        hash_bits: int,
        split: bool,
        neighbours: int,
        metric: str,
        information_gain: bool,
        split_by: str,
        smallest_group: int,
        kernel: str,
        degree: int,
        gamma: float,
        coef0: float,
        penalty: float,
        tolerance: float,
        far_tags: bool,
        symbol_codes: list[list[int]] | None = None,
        class_codes: list[int] | None = None,
        hides_private_words: bool = True,
    ) -> None:
        super().__init__(system, size)
        require_one_of("scorer.learner", learner, _LEARNERS)
        require_one_of("scorer.metric", metric, ("overlap", "mvdm"))
        require(features, "scorer.features", features, "at least one feature")
        fitting = Kernel(kernel, degree, gamma, coef0, penalty, tolerance)
        self.perceptron = learner == "perceptron"
        self.linear = self.learns_by_gradient = self.perceptron or learner == "logistic"
        self.split_by = split_by if split and learner.endswith("svm") else None
        """The feature that the instances are split by. It is always the first one."""
        if self.split_by is not None:
            is_set = any(atom.is_set for atom in parse_feature(split_by))
            require(not is_set, "scorer.split_by", split_by, "a feature that is not a set")
            features = [split_by, *(each for each in features if each != split_by)]
        self.extractor = Extractor(
            system, features, pairs and self.linear, symbol_codes, class_codes, hides_private_words
        )
        self.columns, members = self.extractor.columns, self.extractor.members

        def classifier(classes: int) -> Classifier:
            if self.linear:
                return Linear(classes, hash_bits, members)
            if learner == "svm":
                return SVM(classes, split, smallest_group, members, fitting)
            if learner == "linear_svm":
                return LinearSVM(classes, split, smallest_group, members, fitting, pairs)
            k, mvdm = max(neighbours, 1), metric == "mvdm"
            return Neighbours(classes, k, mvdm, information_gain, members)

        self.places = (*system.pointer_symbol_sizes, _DEPTHS)[0] + 1 if system.points else 1
        self.moves = classifier(self.places * len(system.kinds))
        self.labels: Any = nn.ModuleList(map(classifier, self.label_sizes))
        self.window = self.extractor.window
        self.far = classifier(self.window.size) if far_tags and self.window else None
        points = torch.tensor([kind.points for kind in system.kinds])
        self.register_buffer("points", points, persistent=False)

    @classmethod
    def complete(cls, system: System[Any], spec: dict[str, Any]) -> dict[str, Any]:
        spec = spec | {"hides_private_words": spec.get("hides_private_words", True)}
        if spec.get("features") != "auto":
            return spec | {"features": load_features(spec.get("features", []))}
        words = [
            f"{name}(focus[{n}])" for name in ("tag", "form") for n in range(system.word_slots)
        ]
        symbols = [f"symbol[{n}]" for n in range(len(system.symbol_sizes))]
        children = [f"deprel({side}(stack[{n}]))" for side in ("lc", "rc") for n in (0, 1)]
        # A phrase's first word, such as a preposition, often decides how it is attached.
        children += ["form(lc(stack[0]))", "form(lc(buffer[0]))", "deprel(lc(buffer[0]))"]
        return spec | {"features": [*words, "tag(buffer[1])", *symbols, *children]}

    def adapted(self, system: System[Any], spec: dict[str, Any]) -> dict[str, Any]:
        """Weights are found by a symbol's number, so a symbol that has moved keeps its old one."""
        old, codes = self.system, self.extractor.symbol_codes
        spec = spec | {
            "symbol_codes": list(map(_kept, old.symbol_values, codes, system.symbol_values)),
            "hides_private_words": True,
        }
        if self.window:
            before, after = old.pointer_symbol_values[1], system.pointer_symbol_values[1]
            spec["class_codes"] = _kept(before, self.window.codes, after)
        return spec

    def tables(self, vectors: Tensor, sentences: Sequence[Sentence]) -> dict[str, Tensor]:
        return {"words": self.extractor.word_table(sentences, vectors.device)}

    def initial_history(self, memory: Memory, view: View) -> History | None:
        """Only training is compiled: in parsing, a compiled beam would break ties differently."""
        if self.training and self.linear:
            return self.extractor.start(memory.lengths, memory.longest, grows=False)
        return None

    def step(self, memory: Memory, view: View, previous: Action | None) -> Tensor:
        return self.extractor.step(memory, view, previous)

    def whole(self, memory: Memory, trace: Trace) -> Tensor:
        return self.extractor.whole(memory, trace)

    def _places(self, view: View) -> Tensor:
        """[B, P] the class of each stack position."""
        if not self.system.points:
            return view.words.new_zeros(len(view.words), 1)
        if not self.system.pointer_symbol_sizes:
            sizes = (view.stack != NONE).sum(1, keepdim=True)
            return (sizes - columns(view.pointer_words)).clamp(0, _DEPTHS)
        return view.pointer_symbols[:, :: len(self.system.pointer_symbol_sizes)] + 1

    def _with(self, summary: Tensor, choice: Tensor) -> Tensor:
        """The values for a classifier that comes after a choice [B], such as that of a kind."""
        if self.linear:
            values = mix(summary, choice[:, None])
            return values.masked_fill_(summary == ABSENT, ABSENT) if self.moves.members else values
        plain, members = self.moves.apart(summary)
        return torch.cat([plain, choice[:, None], members], 1)

    def raw_moves(self, memory: Memory, summary: Tensor, view: View) -> Tensor:
        scores = _ask(self.moves, summary, summary[:, 0], ~view.legal[:, IDLE])
        if not self.system.points:
            return scores
        scores = scores.unflatten(1, (self.places, -1))
        pointing = pick(scores, self._places(view))
        if self.far:
            pointing = pointing + self._far_scores(summary, view)
        return torch.where(self.points, pointing, scores[:, :1]).flatten(1)

    def _far_scores(self, summary: Tensor, view: View) -> Tensor:
        """[B, P, K] how far each fellow beyond the window is behind the best one on its side."""
        assert self.window
        assert self.far
        legal = view.legal.unflatten(1, (-1, len(self.points))) & self.points
        behind, classes = torch.zeros(legal.shape, device=legal.device), self.window.classes(view)
        for side, far in enumerate(self.window.far(view).unbind(1)):
            among = legal & far[:, :, None]
            values = self._with(summary, torch.full_like(summary[:, 0], side))
            has_choice = among.any(2).sum(1) > 1
            scores = _ask(self.far, values, summary[:, 0], has_choice).gather(1, classes)[..., None]
            best = torch.where(among, scores, -torch.inf).amax(1, keepdim=True)
            behind = torch.where(among, scores - best, behind)
        return behind

    def raw_labels(self, memory: Memory, summary: Tensor, action: Action) -> Tensor:
        values, takes = self._with(summary, action.kind), self.system.takes(action.kind)
        scores = [
            _ask(classifier, values, summary[:, 0], asked)
            for classifier, asked in zip(self.labels, takes.unbind(1), strict=True)
        ]
        return torch.cat(scores, 1)

    def use_sparse_gradients(self, wanted: bool) -> None:
        for classifier in self.modules():
            if isinstance(classifier, Linear):
                classifier.sparse = wanted

    def normalize(self, logits: Tensor) -> Tensor:
        """A perceptron's score is the plain sum of its weights."""
        return logits if self.perceptron else super().normalize(logits)

    def fit(self, memory: Memory, trace: Trace) -> None:
        summary, action = self.whole(memory, trace), trace.steps.action
        points = self.points.cpu()[action.kind]
        place = pick(self._places(trace.steps.view), action.position) * points
        self.moves.fit(summary, self.system.move(action.kind, place), summary[:, 0])
        values = self._with(summary, action.kind)
        for classifier, labels in zip(self.labels, action.labels.unbind(1), strict=True):
            if (rows := labels != NONE).any():
                classifier.fit(values[rows], labels[rows], summary[rows, 0])
        if self.far and self.window:
            far = pick(self.window.far(trace.steps.view).mT, action.position) & points[:, None]
            rows, side = far.nonzero().unbind(1)
            classes = pick(self.window.classes(trace.steps.view), action.position)[rows]
            if not len(rows):  # No fellow was far, and any answer will do.
                rows = side = classes = rows.new_zeros(1)
            self.far.fit(self._with(summary[rows], side), classes, summary[rows, 0])


def _kept(before: Sequence[Hashable], codes: Sequence[int], after: Sequence[Hashable]) -> list[int]:
    """The codes of a symbol's values once it has more of them."""
    known = dict(zip(before, codes, strict=True))
    return [known.setdefault(value, len(known)) for value in after]


def _ask(classifier: Classifier, values: Tensor, groups: Tensor, asked: Tensor) -> Tensor:
    """The classifier's scores. It is slow, so the rows that are not `asked` get zeros."""
    scores = torch.zeros(len(values), classifier.classes, device=values.device)

    def classify(rows: Tensor) -> None:
        found = classifier(values.index_select(0, rows), groups.index_select(0, rows))
        scores.index_copy_(0, rows, found)

    for_marked_rows(asked, classify, None)
    return scores
