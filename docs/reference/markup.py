"""Turning docstrings and descriptions, which are plain text, into Markdown."""

import html
import re
from collections.abc import Iterable, Iterator, Sequence


def paragraphs(docstring: str) -> Iterator[str]:
    """A paragraph that is laid out with spaces becomes a block, so that it keeps its layout."""
    for paragraph in filter(None, docstring.strip().split("\n\n")):
        is_laid_out = "  " in paragraph and not paragraph.startswith("- ")
        yield f"```text\n{paragraph}\n```" if is_laid_out else escaped(paragraph)


def escaped(text: str) -> str:
    """Only `code` and *emphasis* are markup in a docstring."""
    pieces = re.split(r"(`[^`]*`|(?<![\w*])\*[a-z][a-z -]*\*(?![\w*]))", text)
    pieces[::2] = [re.sub(r"[|*]", r"\\\g<0>", html.escape(each, False)) for each in pieces[::2]]
    return "".join(pieces)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rows = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(_cell, row))} |" for row in rows)


def _cell(text: str) -> str:
    """GitHub ends a cell at a bar inside backticks, and the site would show an escaped one."""

    def without_bars(code: re.Match[str]) -> str:
        as_html = f"<code>{html.escape(code[1]).replace('|', '&#124;')}</code>"
        return as_html if "|" in code[1] else code[0]

    return re.sub("`([^`]*)`", without_bars, text)
