"""Telling a file's format from its extension and its first lines.

Anything can be read as text, so text is chosen only for what shows no sign of structure.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from treebanks.errors import Location, TreeshiftError
from treebanks.formats import brackets, columns, conll, historical, ontonotes
from treebanks.formats.bracket_dialects import SLASHED, has_words_in_brackets, without_sgml
from treebanks.formats.text import is_running

AS_TEXT = "If it is tokenized text, add format=txt."
LINES_TO_DETECT, CHARACTERS_TO_DETECT = 300, 50_000
_COLUMN_FORMATS = ("conllu", "conll", "conllup", "conll09", "malt", "ontonotes")
_ID = re.compile(r"[0-9]+([-.][0-9]+)?")
_HEAD = re.compile(r"[0-9]+|-1|_")
_EXPORT = re.compile(r"#FORMAT [34]|#BOS [0-9]|#BOT [A-Z]")
_XML = re.compile(r"\s*<(\?xml|corpus|!DOCTYPE|alpino_ds)\b")
_JSON_SENTENCE = re.compile(r'\s*\{(?=\s*").*"words"\s*:\s*\[\s*"')
_POSITIONED = re.compile(r"\([^\s()]++ 0=[^\s()]++\)")
_TOKEN = re.compile(r"[()]|[^\s()]+")
_PREAMBLE = re.compile(r"\A\s*(<(?!s>)[A-Za-z!?]|/~?\*|\*x\*|;;|\(\s*\(VERSION|#FORMAT|#BO[ST])")
_LONGEST_SIGN = 1_000
# Formats that we do not read, by a pattern that the first line matches.
_FOREIGN = {
    "XML, SGML or HTML": r"(</?[A-Za-z!][^<>]*>\s*)+$|<\w+ [\w:]+=|<(?!s>)(\w+)>.*</\2>$",
    "JSON": r"""[\[{]$|[\[{]+\s*"[^"]*"[,:\]]|\[\s*\{|\[*\['[^']*'[,\]]""",
    "the repr of an NLTK tree, which print(tree) gives as brackets": r"\[?Tree\(['\"]",
    "Stanford dependencies": r"[a-z:_]+\(\S+-[0-9]+'*, \S+-[0-9]+'*\)$",
    "AMR": r"# ::(id|snt) |\([a-z][0-9]* / [a-z]",
    "a CSV table of trees, which is only written": r'"?document"?[,;]"?doc_id',
    "CoNLL with commas or semicolons for tabs": r"\"?1\"?([,;])(?:(?:(?!\1)\S)*\1){6}",
}


def detect(expected: str | None, start: Sequence[str], name: str) -> str:
    """The format of a file with these first lines.

    `expected` is the format of its extension, and the lines then only choose the dialect. `.txt`
    is not trusted, because treebanks of all kinds are passed on under it.
    """
    if expected in _COLUMN_FORMATS:
        return _column_format(start) or str(expected)
    if expected in ("mrg", "psd"):
        return _penn_format("\n".join(start), expected == "psd")
    if expected not in (None, "txt"):
        return str(expected)
    lines = [line for line in start if line.strip()]
    if lines and _JSON_SENTENCE.match(lines[0]):
        return "jsonl"
    preamble = list(itertools.takewhile(_is_comment, lines))
    if any(map(_EXPORT.match, preamble)):
        return "export"
    if format := _column_format(start):
        return format
    text = "\n".join(line for line in map(without_sgml, lines) if not _is_comment(line))
    if historical.is_historical(text) or has_words_in_brackets(text) or _has_trees(text):
        return "discbracket" if _POSITIONED.search(text) else _penn_format(text, False)
    if lines and _XML.match(lines[0]):
        return "xml"
    if any(line.startswith("# sent_id") for line in preamble):
        return "conllu"
    if likely := _foreign_format(start):
        raise TreeshiftError(
            f"the file looks like {likely}",
            f"Convert it to a format that can be read, or name its format with format=. {AS_TEXT}",
            Location(name),
        )
    return "txt"


def checked_text(lines: Iterable[str], at_hand: int, name: str) -> Iterator[str]:
    """The lines of what was taken for tokenized text. Running text is refused.

    The first `at_hand` lines are judged together. A pipe has few at hand, so it is judged again as
    more of its first lines come.
    """
    rest = iter(lines)
    start = list(itertools.islice(rest, at_hand))
    _refuse_running_text(start)
    yield from start
    for line in itertools.islice(rest, max(LINES_TO_DETECT - at_hand, 0)):
        start.append(line[:_LONGEST_SIGN])
        if is_running(start[-1:]):
            _refuse_running_text(start)
        yield line
    if len(start) > at_hand and (found := detect(None, start, name)) != "txt":
        raise TreeshiftError(
            f"the first line looks like text, but the others look like {found}",
            f"Add format={found}. {AS_TEXT}",
        )
    yield from rest


def _refuse_running_text(start: Sequence[str]) -> None:
    if is_running(start):
        raise TreeshiftError(
            "this looks like running text, whose punctuation is not split from its words",
            f"Parse it with format=raw, or with format=lines if each line is a sentence. {AS_TEXT}",
        )


def may_be_whole(start: Sequence[str]) -> bool:
    """Whether these first lines of a pipe may be a whole sentence, and enough to tell its format.

    They are not if they are comments, end in a row or inside a tree, or start like a corpus's
    header. The historical corpora need several trees to show their dialect.
    """
    last, text = start[-1], "\n".join(start)
    if _JSON_SENTENCE.match(start[0]):
        return True
    if all(line[:1] in ("", "#", "%") for line in start) or _may_be_a_row(last):
        return False
    is_open = last.lstrip().startswith("(") and text.count("(") > text.count(")")
    return not (is_open or _PREAMBLE.search(text) or historical.is_historical(text))


def _may_be_a_row(line: str) -> bool:
    row = columns.cells(line)
    is_malt = len(row) in (3, 4) and row[1].isupper() and _HEAD.fullmatch(row[2])
    is_conll = len(row) > 7 and _ID.fullmatch(row[0]) and any(map(_HEAD.fullmatch, row[6:9:2]))
    is_ontonotes = len(row) > 5 and row[2].isdecimal() and ontonotes.PARSE_BIT.fullmatch(row[5])
    return bool("\t" in line or is_malt or is_conll or is_ontonotes)


def _is_comment(line: str) -> bool:
    return line.startswith(brackets.COMMENT_MARKS)


def _most(findings: Iterable[object]) -> bool:
    """Whether at least three in four are true. A damaged line must not hide a file's format."""
    counts = Counter(map(bool, findings))
    return counts[True] > 0 and counts[True] >= 3 * counts[False]


def _rows(lines: Iterable[str]) -> list[list[str]]:
    return [columns.cells(line) for line in lines if line.strip() and not line.startswith("#")]


def _column_format(start: Sequence[str]) -> str | None:
    preamble = list(itertools.takewhile(lambda line: line[:1] == "#" or not line.strip(), start))
    for declared in filter(None, map(columns.DECLARATION.match, preamble)):
        return "conllu" if tuple(declared[1].split()) == conll.COLUMNS else "conllup"
    lines = list(itertools.takewhile(str.strip, start[len(preamble) :]))
    if not (rows := _rows(lines)):
        return None
    tabs, width = "\t" in lines[0], len(rows[0])

    def heads_in(column: int) -> bool:
        # A line of text may start with 1 and have a number further on, but hardly a 0.
        heads = [row[column] if len(row) > column else "" for row in rows]
        return _most(map(_HEAD.fullmatch, heads)) and (tabs or bool({"0", "_"} & set(heads)))

    if _ID.fullmatch(rows[0][0]) and _most(_ID.fullmatch(row[0]) for row in rows):
        if heads_in(6) and _has_roles(rows, _rows(start)):
            return "conllu_roles"
        if width in (len(conll.COLUMNS), len(columns.CONLLX_SHORT)) and heads_in(6):
            return "conllu" if width == len(conll.COLUMNS) else "conll"
        if width >= len(columns.CONLL_2009) and heads_in(8) and not rows[0][6].isdecimal():
            return "conll09"
    if width >= 6 and rows[0][2] == "0" and ontonotes.PARSE_BIT.fullmatch(rows[0][5]):
        return "ontonotes"
    return "malt" if _is_malt(_rows(start), tabs) else None


def _has_roles(first: list[list[str]], rows: list[list[str]]) -> bool:
    """Whether more columns follow CoNLL-U's ten. CoNLL-2009 has FEAT where those have heads."""
    has_heads = any(row[6].isdecimal() for row in first if len(row) > 6)
    return has_heads and 2 * sum(len(row) > len(conll.COLUMNS) for row in rows) > len(rows)


def _is_malt(rows: list[list[str]], tabs: bool) -> bool:
    heads = [row[2] if len(row) in (3, 4) else "" for row in rows]
    numbered = [row[0] for row in rows[:2]] in (["1", "2"], ["0", "1"])
    has_root = bool({"0", "-1"} & set(heads))
    return (
        (tabs or len(rows) > 1) and has_root and not numbered and _most(map(_HEAD.fullmatch, heads))
    )


def _penn_format(text: str, is_historical: bool) -> str:
    if not is_historical and not historical.is_historical(text):
        return "idn" if has_words_in_brackets(text) else "mrg"
    return "icepahc" if historical.has_lemmas(text) else "psd"


def _has_trees(text: str) -> bool:
    """Whether it is bracketed trees, in which nearly every word has a bracket and a tag."""
    tokens = ["", *_TOKEN.findall(text), ""]
    depth = deepest = leaves = tagged = inside = outside = prose_labels = 0
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if token in "()":
            depth = depth + 1 if token == "(" else max(depth - 1, 0)
            deepest = max(deepest, depth)
        elif before == "(":
            prose_labels += not _is_tag(token)
        elif not depth:
            outside += 1
        elif (before != ")" and after == ")" and depth > 1) or SLASHED.fullmatch(token):
            leaves += 1
            tagged += _is_tag(before) or "/" in token
        else:
            inside += 1
    others = inside + outside
    if deepest > 1 and not (outside or prose_labels) and (leaves or tokens[2] == "("):
        return True
    return leaves > 4 * others + 1 or (tagged > 1 and 2 * tagged >= others)


def _is_tag(label: str) -> bool:
    return not any(map(str.islower, label.partition("##")[0]))


def _foreign_format(start: Sequence[str]) -> str | None:
    lines = [line.strip()[:_LONGEST_SIGN] for line in start if line.strip()]
    for name, sign in _FOREIGN.items():
        if lines and re.match(sign, lines[0]):
            return name
    words = [word for line in lines for word in line.split()]
    if len(words) > 2 and _most(SLASHED.fullmatch(word.replace("_", "/")) for word in words):
        return "tagged text, as word/TAG"
    if _has_columns(start):
        return "columns, but not those of CoNLL-U, -X or -2009, Malt-TAB or OntoNotes"
    return None


def _has_columns(start: Sequence[str]) -> bool:
    if not (rows := _rows(start)):
        return False
    width = Counter(map(len, rows)).most_common(1)[0][0]
    tabs = _most("\t" in line.strip() for line in start if line.strip() and line[0] != "#")
    ids = [row[0] for row in rows]
    if tabs and len(rows[0]) > 5 and _ID.fullmatch(ids[0]):
        return True
    if len(rows) < 2 or not _most(len(row) == width for row in rows):
        return False
    if width == 1:  # One word a line, with blank lines between the sentences.
        runs = [
            list(run) for full, run in itertools.groupby(start, lambda x: bool(x.strip())) if full
        ]
        return len(runs) > 1 and len(rows) >= 3 * len(runs) and _most(len(w) < 16 for w in ids)
    # Sentences of text may be of one length too, but they have no column of tags.
    table = list(zip(*(row for row in rows if len(row) == width), strict=True))
    has_words = any(char.isalpha() and not char.isupper() for row in rows for char in "".join(row))
    tag_columns = sum(
        all(map(_is_tag, column)) and 2 * sum(map(str.isupper, column)) > len(column)
        for column in table[1:]
    )
    # Two or three sentences may share a column of names by chance.
    return tabs or (has_words and tag_columns >= (1 if len(rows) > 3 else width / 4))
