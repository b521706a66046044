"""URLs and mail addresses, which are written alike in all languages."""

from collections.abc import Iterator

import regex

_GENERIC_DOMAINS = "com|org|net|edu|gov|mil|int|info|biz|dev|app|xyz"
# A letter without case may start the next word, since many such scripts put no space before it.
_LETTER = r"[\p{LC}\p{Nd}\p{M}]"
_LABEL = rf"{_LETTER}[{_LETTER}_\-]{{0,62}}+"
_CASELESS_WORD = r"(?<=[/=_#\-])\p{Lo}[\p{Lo}\p{M}]*+"
_IN_PATH = rf"(?:[{_LETTER}/_\-~%=&#+@$]|{_CASELESS_WORD})"
# Punctuation belongs to an address if more of the address follows. Brackets must come in pairs.
_PATH = rf"(?:[.,;:!?'*]*+(?:{_IN_PATH}|\((?:{_IN_PATH}|[.,])*+\)|\[[0-9]*+\](?==)))*+"
_AFTER_HOST = rf"(?::[0-9]{{1,5}})?(?:(?=[/?#]){_PATH})?"
_HOST_BEFORE = rf"(?<![{_LETTER}@]){_LETTER}[{_LETTER}\-]{{0,62}}"
_ENDS_HOST = rf"(?!{_LETTER}|\.?[{_LETTER}_\-]{{0,62}}@)"

# Each pattern starts at a character that is quick to search for, and looks back for its `start`.
_URL = rf"://(?<=(?P<start>(?<![A-Za-z])[A-Za-z]{{2,12}})://)(?:\[[0-9a-f:]+\]|(?=[\w/])){_PATH}"
_MAIL = (
    rf"@(?<=(?P<start>(?:mailto:)?(?:{_LETTER}[{_LETTER}_%+\-]{{0,63}}[.']){{0,8}}"
    rf"{_LETTER}[{_LETTER}_%+\-]{{0,63}})@)(?:{_LABEL}\.)+(?:\p{{Ll}}{{2,}}|\p{{Lu}}{{2,}}|Com)"
    rf"(?!{_LETTER})"
)
# Without a scheme, the last label must tell an address from two words that lack a space.
_LAST_LABELS = (
    rf"(?<=(?<!{_LETTER})(?i:www)[0-9]?\.(?:[{_LETTER}\-]+\.){{1,9}})(?:\p{{Ll}}{{2,}}|\p{{Lu}}{{2,}})",
    rf"{_GENERIC_DOMAINS}|COM|ORG|NET|EDU|GOV",
    # A country's code after a name in lower case, or after a label such as `co` or `com`.
    rf"(?<=(?:(?<!{_LETTER})[\p{{Ll}}0-9\-]+\p{{Ll}}[\p{{Ll}}0-9]|\.[a-z]{{2,3}})\.)[a-z]{{2}}",
    rf"(?<=\p{{Ll}}{{2}}[0-9]*\.)[a-z]{{2,12}}(?=/{_LETTER})",
)
_BARE_URL = (
    rf"\.(?={_LETTER})(?<=(?P<start>{_HOST_BEFORE})\.)(?:{_LABEL}\.){{0,8}}"
    rf"(?:{'|'.join(_LAST_LABELS)}){_ENDS_HOST}{_AFTER_HOST}"
)
_PATTERNS = [regex.compile(each, regex.V1) for each in (_URL, _MAIL, _BARE_URL)]


def find_addresses(text: str) -> Iterator[tuple[int, int]]:
    """The start and end of each address, in order, without the punctuation that follows it."""
    spans = [(m.start("start"), m.end()) for each in _PATTERNS for m in each.finditer(text)]
    covered = 0
    for start, end in sorted(spans, key=lambda span: (span[0], -span[1])):
        if start >= covered:
            yield start, end
            covered = end


def is_address(word: str) -> bool:
    return ("." in word or ":" in word) and (0, len(word)) in find_addresses(word)
