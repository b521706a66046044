"""The scores of the CoNLL 2018 shared task (Zeman et al. 2018). Each is an F1 over words.

A word for which a partial gold tree lacks what a score needs is left out of it, on both sides.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence, Set
from functools import lru_cache

from treebanks.dependency import Arcs, DependencyTree, PartialTree
from treebanks.metrics.alignment import Text, align, stretches
from treebanks.metrics.attachment import crossing_words
from treebanks.metrics.counts import Counts
from treebanks.metrics.enhanced import EnhancedCounts
from treebanks.sentence import BLANK

FUNCTION_RELATIONS = frozenset("aux case cc clf cop det mark".split())
CONTENT_RELATIONS = frozenset(
    "acl advcl advmod amod appos ccomp compound conj csubj dep discourse dislocated expl fixed "
    "flat goeswith iobj list nmod nsubj nummod obj obl orphan parataxis reparandum root "
    "vocative xcomp".split()
)
UNIVERSAL_RELATIONS = FUNCTION_RELATIONS | CONTENT_RELATIONS | {"punct"}
UNIVERSAL_FEATURES = frozenset(
    "Abbr Animacy Aspect Case Definite Degree Evident Foreign Gender Mood NumType Number Person "
    "Polarity Polite Poss PronType Reflex Tense VerbForm Voice".split()
)
_ROOT, _UNKNOWN = -1, -2


@lru_cache(maxsize=10_000)
def _universal(feats: str) -> tuple[str, ...]:
    pairs = feats.split("|")
    return tuple(sorted(pair for pair in pairs if pair.partition("=")[0] in UNIVERSAL_FEATURES))


class _Columns:
    """What is scored of each word, with words numbered through all the trees."""

    def __init__(self, trees: Sequence[Arcs]) -> None:
        self.lemmas = [unicodedata.normalize("NFC", each) for t in trees for each in t.lemmas]
        self.upos = [tag for tree in trees for tag in tree.upos]
        self.xpos = [tag for tree in trees for tag in tree.xpos]
        self.feats = [_universal(feats) for tree in trees for feats in tree.feats]
        self.relations = [label.partition(":")[0] for tree in trees for label in tree.deprels]
        self.heads: list[int] = []
        self.starts: list[int] = []
        self.untagged: set[int] = set()
        for tree in trees:
            before = len(self.heads) - 1
            self.starts.append(before + 1)
            self.heads += [before + h if h else _ROOT if h == 0 else _UNKNOWN for h in tree.heads]
            if isinstance(tree, PartialTree):
                self.untagged |= {w for w, tag in enumerate(tree.tags, before + 1) if tag == BLANK}
        self.function_words: dict[int, list[int]] = {}
        for word, relation in enumerate(self.relations):
            if relation in FUNCTION_RELATIONS:
                self.function_words.setdefault(self.heads[word], []).append(word)
        self.content_words = {w for w, r in enumerate(self.relations) if r in CONTENT_RELATIONS}


def is_ud(trees: Sequence[Arcs]) -> bool:
    """Whether each tree has one root, and nearly all relations are UD's."""
    labels = [label.partition(":")[0] for tree in trees for label in tree.deprels]
    labels = [label for label in labels if label != BLANK] or labels
    # Version 1 of UD has a few relations that version 2 renamed.
    universal = sum(label in UNIVERSAL_RELATIONS for label in labels) >= 0.8 * len(labels)
    roots = (tree.heads.count(0) or isinstance(tree, PartialTree) for tree in trees)
    return universal and all(count == 1 for count in roots)


def ud_scores(
    gold: Iterable[DependencyTree], predicted: Iterable[DependencyTree]
) -> dict[str, float]:
    """UAS, LAS, CLAS, MLAS, BLEX, and the tagging and segmentation scores, in percent.

    There is also `nonprojective_recall`, and ELAS and EULAS if both sides have enhanced graphs.
    """
    totals: dict[str, Counts] = defaultdict(Counts)
    enhanced = EnhancedCounts()
    for ours, theirs in stretches(gold, predicted):
        links = align(ours, theirs)
        enhanced.add(ours.sentences, theirs.sentences, links)
        for name, counts in _compare(ours, theirs, links).items():
            totals[name] += counts
    crossing = {"nonprojective_recall": totals.pop("crossing").recall}
    return {name: counts.f1 for name, counts in totals.items()} | enhanced.scores() | crossing


def _compare(gold_text: Text, predicted_text: Text, links: dict[int, int]) -> dict[str, Counts]:
    ours, theirs = _Columns(gold_text.sentences), _Columns(predicted_text.sentences)
    to_gold = {**links, _ROOT: _ROOT}
    aligned = [(g, p) for p, g in links.items()]

    headless = {g for g, head in enumerate(ours.heads) if head == _UNKNOWN}
    unlabelled = headless | {g for g, relation in enumerate(ours.relations) if relation == BLANK}
    tagged = [(g, p) for g, p in aligned if g not in ours.untagged]

    def agreeing(
        pairs: list[tuple[int, int]], column: Callable[[_Columns], Sequence[object]]
    ) -> list[tuple[int, int]]:
        expected, found = column(ours), column(theirs)
        return [(g, p) for g, p in pairs if expected[g] == found[p]]

    def same_lemma(g: int, p: int) -> bool:
        return ours.lemmas[g] in (BLANK, theirs.lemmas[p])

    upos = agreeing(tagged, lambda side: side.upos)
    morphology = agreeing(upos, lambda side: side.feats)
    attached = [(g, p) for g, p in aligned if ours.heads[g] == to_gold.get(theirs.heads[p])]
    labelled = agreeing(attached, lambda side: side.relations)
    labelled = [(g, p) for g, p in labelled if g not in unlabelled]
    content = [(g, p) for g, p in labelled if ours.relations[g] in CONTENT_RELATIONS]
    flawless = {p: g for g, p in agreeing(morphology, lambda side: side.relations)}
    incomplete = unlabelled | ours.untagged
    with_function_words = [
        p
        for g, p in content
        if p in flawless
        and [word for word in ours.function_words.get(g, []) if word not in incomplete]
        == [
            flawless.get(w)
            for w in theirs.function_words.get(p, [])
            if links.get(w) not in incomplete
        ]
    ]

    crossing = {
        start + word - 1
        for start, tree in zip(ours.starts, gold_text.sentences, strict=True)
        for word in crossing_words(tree)
    }

    def over_words(matches: Sequence[object], unknown: Set[int] = frozenset()) -> Counts:
        passed = sum(g in unknown for g, _ in aligned) if unknown else 0
        return Counts(len(matches), len(ours.heads) - len(unknown), len(theirs.heads) - passed)

    def over_content(matches: Sequence[object], unknown: Set[int] = unlabelled) -> Counts:
        found = sum(links.get(p) not in unknown for p in theirs.content_words)
        return Counts(len(matches), len(ours.content_words - unknown), found)

    return {
        "crossing": Counts(sum(g in crossing for g, _ in attached), len(crossing)),
        "uas": over_words(attached, headless),
        "las": over_words(labelled, unlabelled),
        "clas": over_content(content),
        "mlas": over_content(with_function_words, incomplete),
        "blex": over_content([pair for pair in content if same_lemma(*pair)]),
        "upos": over_words(upos, ours.untagged),
        "xpos": over_words(agreeing(tagged, lambda side: side.xpos), ours.untagged),
        "ufeats": over_words(agreeing(tagged, lambda side: side.feats), ours.untagged),
        "all_tags": over_words(agreeing(morphology, lambda side: side.xpos), ours.untagged),
        "lemmas": over_words([pair for pair in aligned if same_lemma(*pair)]),
        "words_f1": over_words(aligned),
        "tokens_f1": Counts.of(gold_text.token_spans, predicted_text.token_spans),
        "sentences_f1": Counts.of(gold_text.sentence_spans, predicted_text.sentence_spans),
    }
