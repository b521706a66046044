"""Writing words and labels that hold a format's own syntax, so that they read back the same."""

import re
from functools import lru_cache
from urllib.parse import unquote

_CODE = re.compile(r"-U\+([0-9A-F]{4})-")
_UNSAFE = re.compile(r"[\s\x00-\x1f\ufeff\ufffe\uffff]|-(?=U\+[0-9A-F]{4})")
_PENN = {"(": "-LRB-", ")": "-RRB-"}


def code(match: re.Match[str]) -> str:
    return f"-U+{ord(match[0]):04X}-"


def escape_spaces(word: str) -> str:
    """Escape white space and control characters, so that `10 000` becomes `10-U+0020-000`."""
    return _UNSAFE.sub(code, word)


def unescape_spaces(text: str) -> str:
    return _CODE.sub(_character, text) if "-U+" in text else text


def _character(match: re.Match[str]) -> str:
    number = int(match[1], 16)
    return match[0] if 0xD800 <= number <= 0xDFFF else chr(number)


def escape_word(word: str) -> str:
    """Parentheses are written the Penn way, so `(` and `-LRB-` are two spellings of one word."""
    if word.isalnum():
        return word
    return escape_spaces(word).replace("(", _PENN["("]).replace(")", _PENN[")"])


def plain_brackets(word: str) -> str:
    return word.replace(_PENN["("], "(").replace(_PENN[")"], ")") if "RB-" in word else word


def unescape_word(text: str) -> str:
    return plain_brackets(unescape_spaces(text))


@lru_cache(maxsize=10_000)
def escape_label(label: str, also: str = "") -> str:
    """Percent-encode brackets, white space and the characters of `also`."""
    unsafe = rf"[\s(){re.escape(also)}]|%(?=[0-9A-Fa-f]{{2}})"
    return re.sub(unsafe, lambda m: "".join(f"%{b:02X}" for b in m[0].encode()), label)


def unescape_label(text: str) -> str:
    return unquote(text) if "%" in text else text
