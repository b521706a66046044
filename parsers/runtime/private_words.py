"""Words that may identify a person, and so must stay out of every table that a model saves.

A model is often shared when its training text is not. Such words are still trained on, as unknown
words, which is also how a parser meets them later.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_MAIL_ADDRESS = r"\w[@＠]\w"
_URL = r"://|(?i:www)\.|\w\.[a-z]{2,}[/?]\w"
_LONG_NUMBER = r"\d(?:[\W_]{0,2}\d){5}"
"""Six digits in one run or in groups, as in a telephone number or a card number."""
_PRIVATE = re.compile("|".join((_MAIL_ADDRESS, _URL, _LONG_NUMBER)))
_ARE_KEPT = ContextVar("private words are kept", default=False)


def is_private(word: str) -> bool:
    """Whether it holds a mail address, a URL or a long number."""
    return not word.isalpha() and bool(_PRIVATE.search(word)) and not _ARE_KEPT.get()


@contextmanager
def keeping_private_words(keep: bool) -> Iterator[None]:
    """Let no word count as private. The vocabularies of formats 1 and 2 were made that way."""
    token = _ARE_KEPT.set(keep)
    try:
        yield
    finally:
        _ARE_KEPT.reset(token)
