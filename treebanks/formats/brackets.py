"""Penn-style brackets, and discbracket, in which each word carries its position (`3=word`)."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache

from treebanks.coindexation import Indices, suffixes
from treebanks.errors import Location, TreeshiftError
from treebanks.formats.bracket_dialects import (
    Features,
    spmrl_features,
    with_tags_in_brackets,
    without_brackets_of_words,
    without_sgml,
)
from treebanks.formats.escapes import escape_label, escape_word, unescape_label, unescape_word
from treebanks.formats.limits import MAX_CHARACTERS, too_large
from treebanks.formats.passed_over import pass_over
from treebanks.phrase import EMPTY_TAG, MAX_NODES, ROOT_LABEL, Node, PhraseTree, check_size
from treebanks.sentence import BLANK, PHRASE_CONFIDENCE, SENTENCE_CONFIDENCE, Sentence, of_words

COMMENT_MARKS = ("#", "%", ";", "*")
_WRAPPERS = ("", "TOP", "ROOT", "VROOT", "S1")
_TOKEN = re.compile(r"[()]|[^ \t\f\v()]+")
_OPENS_TREE = re.compile(r"\( ?\(|\((TOP|V?ROOT|S1)\b")
_TRACE = re.compile(r"(.+)-([0-9]+)")
_POSITIONED = re.compile(r"([0-9]{1,9})=(.+)")
_CONFIDENCE = f" {PHRASE_CONFIDENCE} = ", f" {SENTENCE_CONFIDENCE} = "
PARSERS_NOTES = (" rank = ", " score = ", *_CONFIDENCE)
_MAX_TOKENS = 4 * MAX_NODES
_TOKENS_AT_ONCE = 10_000


def split(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """The tokens of each tree, whether a line holds part of one, one, or several."""
    tokens: list[str] = []
    start = depth = size = 0
    for number, line in enumerate(lines, 1):
        if "<" in line and (plain := without_sgml(line)) != line:
            pass_over("SGML markup")
            line = plain
        if not depth and line.lstrip().startswith(COMMENT_MARKS):
            if not line.startswith(_CONFIDENCE, 1):
                pass_over("comments")
            continue
        if tokens and (not depth or (tokens[-1] == ")" and _OPENS_TREE.match(line))):
            yield start, tokens  # It is unbalanced, and must not swallow the next tree.
            tokens, depth, size = [], 0, 0
        for some in _in_batches(line):
            size += len("".join(some))
            if size > MAX_CHARACTERS or len(tokens) > _MAX_TOKENS:
                raise too_large(start if tokens else number)
            taken = 0
            for seen, token in enumerate(some, 1):
                if token == "(":
                    depth += 1
                elif token == ")" and (depth := depth - 1) <= 0:
                    yield start if tokens else number, tokens + some[taken:seen]
                    tokens, depth, size, taken = [], 0, 0, seen
            start = start if tokens else number
            tokens += some[taken:]
    if tokens:
        yield start, tokens


def split_penn(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """Before a tree's tokens come the comment lines that give its confidence."""
    notes: list[tuple[int, str]] = []

    def watched() -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            if line.startswith(_CONFIDENCE, 1) and line[0] == "#":
                notes[:] = *notes[-len(_CONFIDENCE) + 1 :], (number, line.rstrip())
            yield line

    for start, tokens in split(watched()):
        yield start, [*(line for number, line in notes if number < start), *tokens]
        notes[:] = [note for note in notes if note[0] > start]


def _in_batches(line: str) -> Iterator[list[str]]:
    """The tokens of a line, which may be a whole treebank."""
    if len(line) <= _TOKENS_AT_ONCE:
        spaced = line.replace("(", " ( ").replace(")", " ) ")
        # `split` is the faster, but it would also cut a word at a no-break space.
        yield spaced.split() if line.isprintable() else _TOKEN.findall(line)
        return
    matches = _TOKEN.finditer(line)
    while some := [match[0] for match in itertools.islice(matches, _TOKENS_AT_ONCE)]:
        yield some


def split_discbracket(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """A tab after a whole tree starts a comment."""

    def without_comment(line: str) -> str:
        line, comments = re.subn(r"\)\t[^()\t][^\t]*$", ")", line)
        if comments:
            pass_over("comments")
        return line

    return split(map(without_comment, lines))


@lru_cache(maxsize=10_000)
def _parse_phrase_label(text: str) -> tuple[str, str, str, str, str]:
    """What `_parse_label` gives, and the phrase's morphology."""
    plain, _, morphology = spmrl_features(text) or (text, "", "")
    return *_parse_label(plain), morphology


@lru_cache(maxsize=10_000)
def _parse_label(text: str) -> tuple[str, str, str, str]:
    """The category, function tags, index and gapping index of a label such as `NP-SBJ-1=2`."""
    if text.startswith("-") or text in ("$-LRB-", "$-RRB-") or not text:
        return text, "", "", ""
    category, *parts = re.split(r"(?<=.)(?=[-=].)", text)
    functions, numbers = [], {"-": "", "=": ""}
    for part in parts:
        if part[1:].isdecimal():
            numbers[part[0]] = part[1:]
        else:
            functions.append(part[1:])
    return unescape_label(category), unescape_label("-".join(functions)), *numbers.values()  # type: ignore[return-value]


def _read(tokens: list[str], source: Location, leaf: Callable[[str, str, Indices], Node]) -> Node:
    """The outermost node."""
    if tokens[0] != "(":
        cause = (
            "a bracket closes that never opened"
            if ")" in tokens
            else f"{tokens[0]!r} is outside any tree"
        )
        raise TreeshiftError(cause, "Balance the brackets of the tree before it.", source)
    if (nodes := tokens.count("(")) != tokens.count(")"):
        raise TreeshiftError(
            "the tree that starts here is never closed", "Balance its brackets.", source
        )
    check_size(nodes, source)
    indices, open_nodes, position, end = Indices(), [Node("")], 0, len(tokens)
    tokens, siblings = [*tokens, "", "", ""], open_nodes[0].children
    while position < end:
        token = tokens[position]
        if token == ")":
            closed = open_nodes.pop()
            if not siblings:
                raise TreeshiftError(
                    f"the bracket ({closed.label}) is empty", "Write words as (TAG word).", source
                )
            siblings = open_nodes[-1].children
            position += 1
            continue
        if token != "(":
            raise TreeshiftError(
                f"the word {token!r} has no tag of its own",
                "Write words as (TAG word), and parentheses in words as -LRB- and -RRB-.",
                source,
            )
        label = "" if tokens[position + 1] in "()" else tokens[position + 1]
        if label and tokens[position + 3] == ")" and tokens[position + 2] not in "()":
            siblings.append(leaf(label, tokens[position + 2], indices))
            position += 4
        else:
            category, function, index, gap, morphology = _parse_phrase_label(label)
            node = Node(category, [], None, None, function, False, morphology)
            if index:
                indices.labelled[index].append(node)
            if gap:
                indices.gapped[gap].append(node)
            siblings.append(node)
            open_nodes.append(node)
            siblings = node.children
            position += 2 if label else 1
    if not indices.link():
        pass_over("indices that link nothing")
    return open_nodes[0].children[0]


def _failed_parse(tokens: list[str], source: Location, scheme: str) -> PhraseTree | None:
    """A tree with no words, for the `(())` or `(TOP ())` of a parser that found none."""
    if len(tokens) > 8 or tokens[0] != "(" or tokens.count("(") != tokens.count(")"):
        return None
    for before, token in itertools.pairwise(tokens):
        if token not in "()" and (before != "(" or token not in _WRAPPERS):
            return None
    return PhraseTree([], source=source, root=Node(ROOT_LABEL), scheme=scheme)


def _tree(top: Node, sentence: Sentence, scheme: str) -> PhraseTree:
    """The sentence has the tags of the leaves."""
    if not sentence.words:
        raise TreeshiftError("the tree has no words", "Remove it.", sentence.source)
    wrapper = top.label if top.label in _WRAPPERS and top.children else None
    root = Node(ROOT_LABEL, [top]) if wrapper is None else top
    while (
        len(root.children) == 1
        and root.children[0].label in _WRAPPERS
        and root.children[0].children
    ):
        root = root.children[0]
    root.label = ROOT_LABEL
    return PhraseTree.unchecked(
        vars(sentence) | {"root": root, "scheme": scheme, "wrapper": wrapper}
    )


def parse_penn(tokens: list[str], source: Location, trees: bool) -> PhraseTree:
    notes = [line[1:] for line in itertools.takewhile(lambda each: each[:2] == "# ", tokens)]
    tokens = tokens[len(notes) :]
    if (failed := _failed_parse(tokens, source, "penn")) is not None:
        return failed
    words: list[str] = []
    leaves: list[Node] = []
    annotated: dict[int, Features] = {}

    def leaf(tag: str, text: str, indices: Indices) -> Node:
        if tag.isalpha() and text.isalnum():  # Nothing in it is escaped or annotated.
            leaves.append(Node(tag, [], len(words)))
            words.append(text)
            return leaves[-1]
        if tag != EMPTY_TAG:
            if features := spmrl_features(tag):
                annotated[len(words)] = features
                tag, function, _, _ = _parse_label(features.label)
            else:
                tag, function = unescape_label(tag), ""
            leaves.append(Node(tag, [], len(words), None, function))
            words.append(unescape_word(text))
            return leaves[-1]
        indexed = _TRACE.fullmatch(text)
        node = Node(tag, empty=indexed[1] if indexed else text)
        if indexed:
            indices.traces[indexed[2]].append(node)
        return node

    top = _read(with_tags_in_brackets(tokens), source, leaf)
    sentence = of_words(words, source)
    sentence.xpos, sentence.comments = [each.label for each in leaves], notes
    for word, (_, lemma, morphology) in annotated.items():
        sentence.lemmas[word], sentence.feats[word] = unescape_word(lemma), morphology or BLANK
    return _tree(top, sentence, "penn")


def parse_idn(tokens: list[str], source: Location, trees: bool) -> PhraseTree:
    return parse_penn(without_brackets_of_words(tokens), source, trees)


def parse_discbracket(tokens: list[str], source: Location, trees: bool) -> PhraseTree:
    if (failed := _failed_parse(tokens, source, "negra")) is not None:
        return failed
    words: list[tuple[int, str, str]] = []

    def leaf(label: str, text: str, indices: Indices) -> Node:
        if not (match := _POSITIONED.fullmatch(text)):
            raise TreeshiftError(
                f"the word {text!r} has no position", "Write it as 0=word.", source
            )
        tag, function, _, _ = _parse_label(label)
        node = Node("$(" if tag == "$[" else tag, word=int(match[1]), function=function)
        words.append((int(match[1]), unescape_word(match[2]), node.label))
        return node

    top = _read(tokens, source, leaf)
    words.sort()
    if [position for position, _, _ in words] != list(range(len(words))):
        raise TreeshiftError(
            "the words' positions have a gap or a repeat", "Number the words from 0.", source
        )
    top.sort()
    forms, tags = [word for _, word, _ in words], [tag for _, _, tag in words]
    return _tree(top, Sentence(forms, xpos=tags, source=source), "negra")


@lru_cache(maxsize=10_000)
def _opening(category: str, function: str) -> str:
    """A space, the opening bracket and the label."""
    if category not in ("-LRB-", "-RRB-") or function:
        category = escape_label(category, "-=")
    tags = [
        escape_label(tag, "=0123456789" if tag.isdecimal() else "=") for tag in function.split("-")
    ]
    if not all(tags):
        tags = [escape_label(function, "-=")]
    return " (" + "-".join([category, *filter(None, tags)])


def _write(tree: PhraseTree, leaf: Callable[[Node], str], wrapper: str | None) -> str:
    """`leaf` gives the text of a leaf, without its closing bracket."""
    bare = wrapper is None and len(tree.root.children) == 1
    parts = [] if bare else [f"({'TOP' if wrapper is None else wrapper}"]
    agenda: list[Node | None] = [*[None] * len(parts), *reversed(tree.root.children)]
    places: dict[Node, int] = {}
    while agenda:
        node = agenda.pop()
        if node is None:
            parts.append(")")
            continue
        places[node] = len(parts)
        if node.children:
            parts.append(_opening(node.label, node.function))
            agenda.append(None)
            agenda += node.children[::-1]
        else:
            parts.append(leaf(node))
            parts.append(")")
    for node, suffix in suffixes(places).items():
        if node.word is None:
            parts[places[node]] += suffix
    return "".join(parts).lstrip()


def _parsers_notes(tree: PhraseTree) -> list[str]:
    return [comment for comment in tree.comments if comment.startswith(PARSERS_NOTES)]


def format_penn(tree: PhraseTree) -> str:
    def leaf(node: Node) -> str:
        if node.word is None:
            return f" ({node.label} {node.empty}"
        word = tree.words[node.word]
        return f" ({escape_label(node.label)} {word if word.isalnum() else escape_word(word)}"

    notes = "".join(f"#{note}\n" for note in _parsers_notes(tree))
    return notes + _write(tree, leaf, tree.wrapper) + "\n"


def format_discbracket(tree: PhraseTree) -> str:
    def leaf(node: Node) -> str:
        assert node.word is not None
        # disco-dop spells the tag `$(` as `$[`.
        start = _opening(node.label, node.function).replace("($%28", "($[")
        return f"{start} {node.word}={escape_word(tree.words[node.word])}"

    notes = ",".join(_parsers_notes(tree)).strip()
    return _write(tree, leaf, "ROOT") + (f"\t{notes}\n" if notes else "\n")
