"""A classifier that rewrites a word by choosing an edit script from the word's vector.

A script replaces the two ends of a word and keeps the middle, like the root of an edit tree
(Chrupała 2008). It names the letters that it removes, so only a few scripts apply to any word.

Where a word may have thousands of endings, most scripts are too rare to learn. A *joint* is what
many of them share: the first two letters that are cut off, and what takes the ending's place.
"""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from torch import Tensor, nn

from parsers.runtime.compilable import CompilableLinear
from systems.tensors import best_column, to_device

_LONGEST_CUT = 20
_LOWEST_HIT_RATE = 0.004
"""A script that is seldom right where it applies, such as that of a typo, only costs time."""
_FEATURES = ("edit", "cut", "ending", "known as")
# The first rows of the output layer stand for the unknown values of these features.
_NO_EDIT, _, _RARE_ENDING, _NOT_KNOWN = range(len(_FEATURES))
_JOINT, _LONGEST_RESULT, _MOST_SOURCES = 2, 11, 64
_CACHED_FORMS = 100_000
_MASKED = -1e9


def fold(word: str) -> str:
    """Lower case of the same length. U+0130 is the one letter that `lower` makes two of."""
    return word.replace("\u0130", "i").lower()


class Edit(NamedTuple):
    old_start: str = ""
    new_start: str = ""
    old_end: str = ""
    new_end: str = ""

    @classmethod
    def between(cls, form: str, result: str) -> "Edit":
        """The script that keeps the longest stretch that the two have in common."""
        if form.startswith(result):
            return cls(old_end=form[len(result) :])
        here, there, size = SequenceMatcher(None, form, result, False).find_longest_match()
        return cls(form[:here], result[:there], form[here + size :], result[there + size :])


class Candidates(NamedTuple):
    results: Sequence[str]
    features: bytes
    """[results, features] rows of the output layer, packed so that a batch is one `join`."""


class EditScriptClassifier(nn.Module):
    """Scores each result that a script gives, by the script and by what the result looks like.

    Forms and results are in lower case. `lexicon` has, for each result that is known, the forms and
    tags that it came from. Cutting a form down to a known result needs a joint at most.
    A vocabulary with `joints` also has results scored by their length and their number of sources.
    """

    def __init__(
        self,
        vocabulary: Mapping[str, Any],
        size: int,
        lexicon: Mapping[str, Sequence[tuple[str, str]]] | None = None,
    ) -> None:
        super().__init__()
        self._lexicon = lexicon or {}
        self._sources = {form for sources in self._lexicon.values() for form, _ in sources}
        edits = [Edit(*each) for each in vocabulary["edits"]]
        tags = sorted({tag for sources in self._lexicon.values() for _, tag in sources})
        values: dict[str, Any] = dict(
            zip(
                _FEATURES,
                (edits, range(_LONGEST_CUT + 1), vocabulary["endings"], tags),
                strict=True,
            )
        )
        self._new_ends: dict[str, list[str]] = defaultdict(list)
        if "joints" in vocabulary:
            values["joint"] = [None, *map(tuple, vocabulary["joints"])]
            values["length"] = range(_LONGEST_RESULT + 1)
            values["sources"] = range(_MOST_SOURCES.bit_length() + 1)
            for cut_off, new_end in vocabulary["joints"]:
                self._new_ends[cut_off] += [new_end] if new_end else []
        self._names: list[tuple[str, Any]] = [(feature, None) for feature in _FEATURES]
        self._rows: list[dict[Any, int]] = []
        for feature, each in values.items():
            self._rows.append({value: row for row, value in enumerate(each, len(self._names))})
            self._names += [(feature, value) for value in each]
        self._by_end: dict[str, list[tuple[str, str, str, int]]] = {}
        """The scripts that remove each ending. The shorter endings of an ending are keys too."""
        for (old_start, new_start, old_end, new_end), row in self._rows[0].items():
            for start in range(len(old_end) + 1):
                self._by_end.setdefault(old_end[start:], [])
            self._by_end[old_end].append((old_start, new_start, new_end, row))
        self.output = CompilableLinear(size, len(self._names))
        # A script that training never offers must not win by chance.
        nn.init.zeros_(self.output.weight)
        nn.init.zeros_(self.output.bias)
        self._cache: dict[str, Candidates] = {}

    @staticmethod
    def survey(pairs: Iterable[tuple[str, str]], at_least: int) -> dict[str, Any]:
        """The scripts that `at_least` pairs of a form and its result share, and common endings."""
        distinct = set(pairs)
        edits = Counter(Edit.between(*pair) for pair in distinct)
        endings = Counter(result[-2:] for _, result in distinct)
        starts = Counter(form[:n] for form, _ in distinct for n in range(len(form)))
        ends = Counter(form[n + 1 :] for form, _ in distinct for n in range(len(form)))

        def is_kept(edit: Edit) -> bool:
            applies_to = min(starts[edit.old_start], ends[edit.old_end])
            return edits[edit] >= max(at_least, _LOWEST_HIT_RATE * applies_to)

        return {
            "edits": sorted(map(list, filter(is_kept, edits))),
            "endings": sorted(ending for ending, times in endings.items() if times >= 5),
        }

    @staticmethod
    def survey_joints(pairs: Iterable[tuple[str, str]], at_least: int) -> list[list[str]]:
        edits = (Edit.between(*pair) for pair in set(pairs))
        seen = Counter((e.old_end[:_JOINT], e.new_end) for e in edits if not any(e[:2]))
        return sorted(list(joint) for joint, times in seen.items() if times >= at_least)

    def row_names(self) -> dict[str, Any]:
        return {"output.weight": self._names, "output.bias": self._names}

    def candidates(self, form: str) -> Candidates:
        if (found := self._cache.get(form)) is None:
            if len(self._cache) >= _CACHED_FORMS:
                self._cache.clear()
            found = self._cache[form] = self._find(form)
        return found

    def _find(self, form: str) -> Candidates:
        _, cuts, endings, tags, *joint_rows = self._rows
        results: list[str] = []
        features: list[int] = []
        is_source = form in self._sources
        for (cut, result), script in self._apply_scripts(form).items():
            sources = self._lexicon.get(result, ())
            if is_source:  # A form is no evidence for itself, so in training it looks new.
                sources = [each for each in sources[: _MOST_SOURCES + 1] if each[0] != form]
            if script == _NO_EDIT and not sources:
                continue
            results.append(result)
            known_as = tags[sources[0][1]] if sources else _NOT_KNOWN
            features += script, cuts[cut], endings.get(result[-2:], _RARE_ENDING), known_as
            if joint_rows:
                (joints, lengths, counts), kept = joint_rows, len(form) - cut
                features += (
                    joints.get((form[kept : kept + _JOINT], result[kept:]), joints[None]),
                    lengths[min(len(result), _LONGEST_RESULT)],
                    counts[min(len(sources), _MOST_SOURCES).bit_length()],
                )
        return Candidates(results, array("q", features).tobytes())

    def _apply_scripts(self, form: str) -> dict[tuple[int, str], int]:
        """The row of a script, by how many letters it cuts off the end and by its result."""
        found, lexicon, new_ends, has_scripts = {}, self._lexicon, self._new_ends, True
        for cut, kept in enumerate(range(len(form), 0, -1)[: _LONGEST_CUT + 1]):
            if (stem := form[:kept]) in lexicon:
                found[cut, stem] = _NO_EDIT
            if new_ends:
                for new_end in new_ends.get(form[kept : kept + _JOINT], ()):
                    if stem + new_end in lexicon:
                        found[cut, stem + new_end] = _NO_EDIT
            if has_scripts and (has_scripts := form[kept:] in self._by_end):
                for old_start, new_start, new_end, row in self._by_end[form[kept:]]:
                    if not old_start:
                        found[cut, new_start + stem + new_end] = row
                    elif stem.startswith(old_start) and stem != old_start:
                        found[cut, new_start + stem[len(old_start) :] + new_end] = row
        return found

    def _scores(self, vectors: Tensor, candidates: Sequence[Candidates]) -> Tensor:
        """[words, most candidates]. A word with fewer has the same ones again after its own."""
        blank = array("q", [0] * len(self._rows)).tobytes()
        packed = [each.features or blank for each in candidates]
        width = max(map(len, packed))
        padded = bytearray().join([(each * -(-width // len(each)))[:width] for each in packed])
        rows = to_device(np.frombuffer(padded, np.int64).reshape(len(packed), -1), vectors.device)
        return self.output(vectors).gather(1, rows).view(len(packed), -1, len(self._rows)).sum(2)

    def loss(self, vectors: Tensor, forms: Sequence[str], results: Sequence[str]) -> Tensor:
        return self.losses(vectors, forms, results).sum()

    def losses(self, vectors: Tensor, forms: Sequence[str], results: Sequence[str]) -> Tensor:
        candidates = list(map(self.candidates, forms))
        right = [
            [each == result for each in found.results]
            for found, result in zip(candidates, results, strict=True)
        ]
        return marginal_losses(self._scores(vectors, candidates), right)

    def choose(self, vectors: Tensor, forms: Sequence[str]) -> list[str]:
        """The best result for each form, or the form itself if no script applies."""
        candidates = list(map(self.candidates, forms))
        best = best_column(self._scores(vectors, candidates)).tolist()
        return [
            found.results[place] if found.results else form
            for form, found, place in zip(forms, candidates, best, strict=True)
        ]


def marginal_losses(scores: Tensor, right: Sequence[Sequence[bool]]) -> Tensor:
    """For each row, the negative log of the total probability of its right answers, if any.

    A row has as many answers as `right` says, and its further scores are ignored.
    """
    table = np.zeros(scores.shape, bool)
    present = np.arange(scores.shape[1]) < np.array(list(map(len, right)))[:, None]
    table[present] = [*chain(*right)]
    counted = np.stack([present, np.where(table.any(1, keepdims=True), table, present)])
    of_all, of_right = scores.where(to_device(counted, scores.device), _MASKED).logsumexp(2)
    return of_all - of_right
