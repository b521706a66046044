"""Arc-standard and arc-eager parsing as oracle automata (Nederhof 2016, section 4).

Terminals are tags, and a guide chooses among the transitions. What it wants to know of a word's
dependents is kept in the names of nonterminals, so the features are the roots of the top few trees.

    arc-standard   S → A_a   A_a → a   A_a → A_b A_a   A_a → A_a A_b
    arc-eager      S → A_a   A_a → a   A_a → A_b A_a   Ā_a → A_a   A_a → A_a Ā_b   Ā_a → Ā_a Ā_b

The arc-standard automaton makes exactly the parser's choices. In the arc-eager one, the front of
the buffer joins the stack before it takes a dependent, so REDUCE is offered only until then. That
is where `oracle=eager` reduces, so train the guide with it. This automaton fails where the parser
would be forced towards a single root.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Sequence
from typing import Any, NamedTuple

from grammars.automaton import END, START, Lookahead, OracleAutomaton, Rule, Tree

Choice = tuple[str, str]
"""A transition's name and its label."""


class Token(NamedTuple):
    """What a guide sees of a word. The artificial root has no tag."""

    tag: str | None
    label: str = ""
    lc: "Token | None" = None
    rc: "Token | None" = None
    head: "Token | None" = None

    def taking(self, child: "Token", side: str) -> "Token":
        child = Token(child.tag, child.label)
        if side == "left":
            return self._replace(lc=child, rc=self.rc or child)
        return self._replace(rc=child, lc=self.lc or child)


class Guide(ABC):
    depth: int
    """How many stack items its features address."""
    lookahead: int
    reads_labels: bool
    reads_children: bool
    reads_heads: bool

    @abstractmethod
    def choices(
        self, stack: Sequence[Token], buffer: Sequence[Token], legal: Collection[str]
    ) -> dict[Choice, float]:
        """The probability of each transition. The stack has its top last."""


class Name(NamedTuple):
    """A nonterminal A_a or Ā_a."""

    token: Token
    barred: bool = False
    arc: Choice = ("", "")
    """The side and label of the dependent that its rule adds."""

    def __str__(self) -> str:
        return "_".join(filter(None, ["Abar" if self.barred else "A", self.token.tag, *self.arc]))


def heads_of(tree: Tree) -> list[int]:
    """Each word's head in a tree of either automaton. Words count from 1, and the root is 0."""
    heads: list[int] = []

    def head(node: Tree) -> int:
        if isinstance(node.children[0], str):
            heads.append(0)
            return len(heads)
        words = list(map(head, node.children))
        if len(words) == 2:
            words = words[::-1] if node.root.arc[0] == "left" else words
            heads[words[1] - 1] = words[0]
        return words[0]

    head(tree)
    return heads


class Bilexical(OracleAutomaton):
    def __init__(self, guide: Guide, tags: Sequence[str], depth: int) -> None:
        self.guide, self.terminals, self.lookahead = guide, tags, guide.lookahead
        self.features = [(-index,) for index in range(1, depth + 1)]

    def _attach(self, head: Name, child: Token, side: str) -> Rule:
        token = head.token.taking(child, side) if self.guide.reads_children else head.token
        return Rule(Name(token, head.barred, (side, child.label)), 2)

    @staticmethod
    def _shift(lookahead: Lookahead) -> Rule:
        return Rule(Name(Token(lookahead[0])), 0)


class ArcStandardAutomaton(Bilexical):
    def __init__(self, guide: Guide, tags: Sequence[str]) -> None:
        super().__init__(guide, tags, max(guide.depth, 2))

    def observable(self, root: Any) -> Hashable:
        return Name(root.token) if isinstance(root, Name) else root

    def oracle(self, stack: tuple[Tree, ...], lookahead: Lookahead) -> dict[Rule, float]:
        names = [tree.root for tree in stack]
        if START in names or (lookahead[0] is END and len(names) < 2):
            return {Rule(START, 1): 1.0} if names and START not in names else {}
        legal = ["SHIFT"] * (lookahead[0] is not END) + ["LEFT-ARC", "RIGHT-ARC"] * (len(names) > 1)
        tokens = [Token(None), *(name.token for name in names)]
        buffer = [Token(tag) for tag in lookahead if tag is not END]
        rules = {}
        for (kind, label), chance in self.guide.choices(tokens, buffer, legal).items():
            if kind == "SHIFT":
                rules[self._shift(lookahead)] = chance
            else:
                head, child, side = (-1, -2, "left") if kind == "LEFT-ARC" else (-2, -1, "right")
                rules[self._attach(names[head], tokens[child]._replace(label=label), side)] = chance
        return rules


class ArcEagerAutomaton(Bilexical):
    def __init__(self, guide: Guide, tags: Sequence[str]) -> None:
        # The front of the buffer lies above the guide's stack items, and the lowest's head below.
        super().__init__(guide, tags, guide.depth + 1 + guide.reads_heads)

    def observable(self, root: Any) -> Hashable:
        if not isinstance(root, Name):
            return root
        has_right_dependent = root.arc[0] == "right" and not root.barred
        return root._replace(arc=("right" if has_right_dependent else "", ""))

    def oracle(self, stack: tuple[Tree, ...], lookahead: Lookahead) -> dict[Rule, float]:
        names = [tree.root for tree in stack]
        if START in names:
            return {}
        unread = [Token(tag) for tag in lookahead if tag is not END]
        buffer = [*unread, Token(None)][: self.lookahead]
        # A word that has a head or a right dependent has left the buffer.
        if names and not names[-1].barred and names[-1].arc[0] != "right":
            return self._with_front(names[:-1], names[-1], buffer, lookahead)
        if not names or not names[-1].barred:
            if lookahead[0] is not END:
                return {self._shift(lookahead): 1.0}
            return {Rule(START, 1): 1.0} if len(names) == 1 else {}
        reduce = self._attach(names[-2], names[-1].token, "right")
        if lookahead[0] is END:
            return {reduce: 1.0}
        choices = self.guide.choices(self._tokens(names), buffer, ["SHIFT", "REDUCE", "RIGHT-ARC"])
        chance = choices.pop(("REDUCE", ""), 0.0)
        rules = {reduce: chance, self._shift(lookahead): sum(choices.values())}
        return {rule: p for rule, p in rules.items() if p}

    def _with_front(
        self, names: list[Name], front: Name, buffer: list[Token], lookahead: Lookahead
    ) -> dict[Rule, float]:
        if not names:
            return {Rule(START, 1) if lookahead[0] is END else self._shift(lookahead): 1.0}
        legal = ["RIGHT-ARC"] + ["SHIFT"] * (lookahead[0] is not END)
        legal += ["LEFT-ARC"] * (not names[-1].barred)
        rules = {}
        choices = self.guide.choices(self._tokens(names), [front.token, *buffer], legal)
        for (kind, label), chance in choices.items():
            if kind == "LEFT-ARC":
                rules[self._attach(front, names[-1].token._replace(label=label), "left")] = chance
            elif kind == "RIGHT-ARC":
                rules[Rule(Name(front.token._replace(label=label), barred=True), 1)] = chance
            else:
                rules[self._shift(lookahead)] = chance
        return rules

    @staticmethod
    def _tokens(names: list[Name]) -> list[Token]:
        """The stack as the guide sees it, in which a barred word depends on the word below it."""
        tokens = [name.token for name in names]
        for index in range(1, len(names)):
            if names[index].barred:
                tokens[index - 1] = tokens[index - 1].taking(tokens[index], "right")
                tokens[index] = tokens[index]._replace(head=tokens[index - 1])
        return tokens
