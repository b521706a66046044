"""The user's own abbreviations, tokens and lemmas, which overrule what a model has learnt.

A lexicon file has one entry on each line. Its fields are separated by tabs, or by spaces if the
line has no tab. A line that starts with `#` is a comment.

    abbreviation  approx.
    token         C++
    lemma         mice  mouse
    lemma         saw   see    VERB
"""

import difflib
import os
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from parsers.annotators.columns import Columns
from parsers.annotators.edit_scripts import fold
from parsers.annotators.typography import PLAIN
from treebanks.errors import Location, TreeshiftError
from treebanks.files import decoded_lines, open_input
from treebanks.paths import find_files
from treebanks.sentence import BLANK

_USAGE = {
    "abbreviation": "abbreviation FORM.",
    "token": "token FORM",
    "lemma": "lemma FORM LEMMA [TAG]",
}
_LONGEST_FORM = 100


@dataclass(frozen=True)
class Lexicon:
    abbreviations: list[str] = field(default_factory=list)
    """Each keeps its full stop, and ends no sentence."""
    tokens: list[str] = field(default_factory=list)
    """Each is one token and one word."""
    lemmas: list[list[str]] = field(default_factory=list)
    """A form, its tag or `_` for any tag, and its lemma. A later entry overrules an earlier one."""

    def __or__(self, other: "Lexicon") -> "Lexicon":
        """The entries of both. Where they disagree on a word's lemma, the other's holds."""
        overruled = {(form, tag) for form, tag, _ in other.lemmas}
        kept = [e for e in self.lemmas if not overruled & {(e[0], e[1]), (e[0], BLANK)}]
        return Lexicon(
            sorted({*self.abbreviations, *other.abbreviations}),
            sorted({*self.tokens, *other.tokens}),
            kept + other.lemmas,
        )

    def require_tags(self, known: Collection[str]) -> None:
        """Refuse an entry that could never match, because no word gets its tag."""
        for form, tag, _ in self.lemmas:
            if tag != BLANK and tag not in known:
                nearest = ", ".join(difflib.get_close_matches(tag.upper(), sorted(known), 3, 0))
                raise TreeshiftError(
                    f"the lemma of {form!r} is for the tag {tag!r}, which the model lacks",
                    "Leave the tag out" + f", or write one such as {nearest}" * bool(known) + ".",
                    self._where_tags_are.get(tag),
                )

    @cached_property
    def _where_tags_are(self) -> dict[str, Location]:
        """The first line with each tag, if the lexicon was read from a file. It is not saved."""
        return {}

    @cached_property
    def _lemmas_by_form(self) -> dict[str, dict[str, str]]:
        table: dict[str, dict[str, str]] = {}
        for form, tag, lemma in self.lemmas:
            table.setdefault(_spelling(form), {})[tag] = lemma
        return table

    def fill(self, columns: Columns) -> None:
        """Put the lexicon's lemmas in place of those that the tagged words have."""
        if self.lemmas:
            ours = map(self._lemma, columns["words"], columns["upos"], columns["xpos"])
            columns["lemmas"] = [
                new or old for new, old in zip(ours, columns["lemmas"], strict=True)
            ]

    def _lemma(self, word: str, upos: str, xpos: str) -> str | None:
        """An entry in lower case also holds for the word with capitals."""
        word = _spelling(word)
        for form in word, fold(word):
            by_tag = self._lemmas_by_form.get(form, {})
            for tag in xpos, upos, BLANK:
                if tag in by_tag:
                    return by_tag[tag]
        return None


def _spelling(form: str) -> str:
    return unicodedata.normalize("NFC", PLAIN.plain(form))


def read_lexicon(path: str | os.PathLike[str]) -> Lexicon:
    lexicon = Lexicon()
    for file in find_files(os.fspath(path), [".txt", ".tsv"]):
        for name, stream in open_input(file, [".txt", ".tsv"]):
            for number, line in enumerate(decoded_lines(stream, name, None), 1):
                line = line.strip()
                if line and not line.startswith("#"):
                    fields = filter(
                        None, map(str.strip, line.split("\t" if "\t" in line else None))
                    )
                    _add_entry(lexicon, list(fields), Location(name, number))
    return lexicon


def _add_entry(lexicon: Lexicon, fields: Sequence[str], where: Location) -> None:
    kind, *values = fields
    if kind not in _USAGE:
        usages = ", ".join(f"`{each}`" for each in _USAGE.values())
        raise TreeshiftError(f"{kind!r} is no kind of entry", f"Write one of {usages}.", where)
    if len(values) not in ((2, 3) if kind == "lemma" else (1,)):
        raise TreeshiftError(
            f"the {kind} has {len(values)} {'field' if len(values) == 1 else 'fields'}",
            f"Write `{_USAGE[kind]}`, with tabs between the fields if one holds a space.",
            where,
        )
    form = values[0]
    if len(form) > _LONGEST_FORM:
        cause = f"the form has more than {_LONGEST_FORM} characters"
        raise TreeshiftError(cause, "Write one entry on each line.", where)
    if kind == "lemma":
        tag = values[2] if len(values) > 2 else BLANK
        lexicon.lemmas.append([form, tag, values[1]])
        lexicon._where_tags_are.setdefault(tag, where)
    elif kind == "token":
        lexicon.tokens.append(form)
    elif form.endswith(".") and form.strip("."):
        lexicon.abbreviations.append(form)
    else:
        raise TreeshiftError(
            f"the abbreviation {form!r} is not a word with a full stop at its end",
            "Add the full stop, or list it as a token.",
            where,
        )
