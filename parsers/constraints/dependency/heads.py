"""Lists of heads with gaps. As in a `PartialTree`, word `i` has `heads[i - 1]`, or `None`.

No function here takes heads that form a cycle.
"""

from collections.abc import Sequence

Heads = Sequence[int | None]


def ancestors(heads: Heads, word: int) -> list[int]:
    """The word and those above it, as far as their heads are known."""
    chain = []
    while word:
        chain.append(word)
        word = heads[word - 1] or 0
    return chain


def _spans(heads: Heads) -> list[tuple[int, int, int]]:
    """The two ends and the dependent of each arc, with an arc before those under it."""
    arcs = [(min(w, h), max(w, h), w) for w, h in enumerate(heads, 1) if h is not None]
    return sorted(arcs, key=lambda arc: (arc[0], -arc[1]))


def conflict(heads: Heads) -> tuple[int, int] | None:
    """Two words whose arcs cannot be in one projective tree, or `None` if there are none."""
    above: list[tuple[int, int]] = []
    for start, end, word in _spans(heads):
        while above and above[-1][0] <= start:
            above.pop()
        if above and above[-1][0] < end:
            return above[-1][1], word
        above.append((end, word))
        # Two arcs need not cross: one may pass over the head of its own head.
        head = heads[word - 1]
        if head and start < (heads[head - 1] or 0) < end:
            return head, word
    return None


def lifted(heads: Heads) -> list[int | None]:
    """Lift arcs until none conflict. A lifted word takes its head's head, which may be unknown."""
    result = list(heads)

    def innocence(word: int, other: int) -> tuple[bool, bool, int]:
        head = result[word - 1] or 0
        dominates = head in ancestors(result, result[other - 1] or 0) or result[head - 1] == 0
        return not head, dominates, abs(head - word)

    while pair := conflict(result):
        word, _ = min(pair, pair[::-1], key=lambda words: innocence(*words))
        result[word - 1] = result[(result[word - 1] or 0) - 1]
    return result


def lowered(tree: Sequence[int], heads: Heads) -> list[int]:
    """The tree, with the words that `lifted` moved back under their heads.

    If a word's head has come to lie below it, the part with that head takes the word's place.
    """
    result = list(tree)
    for word, head in enumerate(heads, 1):
        if head is not None and result[word - 1] != head:
            if word in (chain := ancestors(result, head)):
                top = next(each for each in chain if result[each - 1] != heads[each - 1])
                result[top - 1] = result[word - 1]
            result[word - 1] = head
    return result


def completed(heads: Heads) -> list[int]:
    """Some tree with these heads. It is projective, and has one root, if they allow that."""
    projective = lifted(heads)
    cover = [0] * len(heads)
    for start, end, word in _spans(projective):
        cover[start : end - 1] = [projective[word - 1] or 0] * (end - start - 1)
    tree = [over if head is None else head for head, over in zip(projective, cover, strict=True)]
    if projective.count(0) <= 1:
        root = (projective if 0 in projective else tree).index(0) + 1
        tree = [head or (root if word != root else 0) for word, head in enumerate(tree, 1)]
    return lowered(tree, heads)
