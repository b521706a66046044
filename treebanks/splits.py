"""The standard splits of licensed treebanks, and the files of a UD release."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from itertools import islice
from pathlib import Path

from treebanks.errors import Location, TreeshiftError
from treebanks.formats.reading import read
from treebanks.paths import extension, files_below, uncompressed_name
from treebanks.sentence import BLANK, Sentence

SPLITS = ("train", "dev", "test")
SplitFiles = dict[str, list[Path]]
"""The files of each of `SPLITS`. The list is empty if a treebank lacks that split."""
_UNRELEASED = "not-to-release"
"""The folder in which a treebank's Git repository keeps its sources and drafts."""
_SENTENCES_TO_PEEK_AT = 100
_EXPORT = (".export", ".negra")
WSJ_SECTIONS = {"train": range(2, 22), "dev": [22], "test": [23]}
BY_NUMBER: dict[str, Callable[[int], str]] = {
    # The SPMRL 2013 shared task: the last 10,000 sentence numbers are dev and then test.
    "spmrl": lambda n: "train" if n <= 40_474 else "dev" if n <= 45_474 else "test",
    # Hall and Nivre (2008): ten folds, by the sentence number modulo 10.
    "hall_nivre": lambda n: {0: "test", 1: "dev"}.get(n % 10, "train"),
    # Dubey and Keller (2003), for NEGRA. Test comes before dev.
    "dubey_keller": lambda n: "train" if n <= 18_602 else "test" if n <= 19_602 else "dev",
}


def _files(root: str) -> list[Path]:
    path = Path(root).expanduser()
    if not path.exists():
        raise TreeshiftError("no such file or folder", "Check data.root.", Location(root))
    return sorted(map(Path, files_below(path))) if path.is_dir() else [path]


def wsj_files(root: str) -> SplitFiles:
    """The `wsj_SSNN.mrg` files of each split, wherever they are under the folder."""
    by_name: dict[str, Path] = {}
    for path in _files(root):
        if match := re.fullmatch(r"wsj_([0-9]{4})\.mrg", uncompressed_name(path.name).lower()):
            by_name.setdefault(match[1], path)
    found = {
        split: [by_name[name] for name in sorted(by_name) if int(name[:2]) in sections]
        for split, sections in WSJ_SECTIONS.items()
    }
    if not found["train"]:
        raise TreeshiftError(
            "there is no file from wsj_0200.mrg to wsj_2199.mrg here",
            "Give the folder of the release, or use data.train= for other files.",
            Location(root),
        )
    return found


def release_files(root: str) -> list[Path]:
    """The corpus in a TIGER or NEGRA release, which may hold it in two formats, and a sample."""
    files = _files(root)
    if not Path(root).expanduser().is_dir():
        return files
    for extensions in _EXPORT, (".xml",):
        if found := [path for path in files if extension(path) in extensions]:
            named = [p for p in found if re.match("tiger_release|negra-corpus", p.name.lower())]
            return [max(named, key=lambda path: path.stat().st_size)] if named else found
    raise TreeshiftError(
        "there is no .export or .xml file here", "Unpack the release first.", Location(root)
    )


def release_encoding(file: Path) -> str | None:
    """The export files of TIGER and NEGRA are in Latin-1. XML declares its own encoding."""
    return "latin-1" if extension(file) in _EXPORT else None


def split_by_number(sentences: Iterable[Sentence], scheme: str) -> dict[str, list[Sentence]]:
    if scheme not in BY_NUMBER:
        raise TreeshiftError(
            f"there is no split {scheme!r}", f"Choose from {', '.join(BY_NUMBER)}."
        )
    found: dict[str, list[Sentence]] = {split: [] for split in SPLITS}
    for sentence in sentences:
        # German has no Ã, but each umlaut in UTF-8 starts with one when it is read as Latin-1.
        if garbled := re.search(r"Ã[\x80-\xbf]", " ".join(sentence.words)):
            raise TreeshiftError(
                f"the sentence has {garbled[0]!r}, so the file is not in the release's Latin-1",
                "If it has been converted to UTF-8, add encoding=utf-8.",
                sentence.source,
            )
        if not (number := re.search(r"[0-9]{1,9}$", sentence.id or "")):
            raise TreeshiftError(
                "the sentence has no number to split by",
                "Use data.train= instead.",
                sentence.source,
            )
        found[BY_NUMBER[scheme](int(number[0]))].append(sentence)
    return found


def ud_treebanks(
    root: str, wanted: str | Sequence[str] | None, unwanted: Sequence[str] = ()
) -> dict[str, SplitFiles]:
    """The files of each wanted treebank of a UD release, by its name, in alphabetical order.

    A treebank is wanted by a name such as `cy_ccg`, by its folder's name such as `UD_Welsh-CCG`,
    or by a shell pattern for either. None stands for the only treebank that is there.
    """
    found = _ud_release(root)
    choices = ", ".join(list(found)[:20]) + ", ..." * (len(found) > 20)
    remedy = f"Choose from {choices}." if found else "Give the folder of an unpacked UD release."
    if not wanted and len(found) != 1:
        cause = "data.treebank is not set" if found else "there is no UD treebank here"
        raise TreeshiftError(cause, remedy, Location(root))

    def matching(pattern: str) -> list[str]:
        if names := [name for name in found if _is_called(str(pattern), name, found[name])]:
            return names
        raise TreeshiftError(f"there is no treebank {pattern!r} here", remedy, Location(root))

    patterns = [wanted] if isinstance(wanted, str) else wanted or ["*"]
    chosen = set[str]().union(*map(matching, patterns)).difference(*map(matching, unwanted))
    return {
        name: {split: _one_copy(files) for split, files in found[name].items()}
        for name in sorted(chosen)
    }


def ud_files(root: str, treebank: str | None) -> SplitFiles:
    """The files of a single treebank of a UD release."""
    found = ud_treebanks(root, treebank)
    if len(found) > 1:
        raise TreeshiftError(
            f"{treebank!r} stands for {len(found)} treebanks", "Name one.", Location(root)
        )
    return found.popitem()[1]


def why_untrainable(files: SplitFiles) -> str | None:
    """What a treebank lacks, if no parser can be trained on it, as in "no training file"."""
    if not files["train"]:
        return "no training file"
    # A fault in a file is left for the run that reads it to report.
    with suppress(TreeshiftError):
        if not (first := list(islice(read(files["train"]), _SENTENCES_TO_PEEK_AT))):
            return "an empty training file"
        if lacks_words(first):
            return "underscores in place of its words"
    return None


def lacks_words(sentences: Iterable[Sentence]) -> bool:
    """UD distributes some treebanks with `_` for each word, since their text needs a licence."""
    words = [word for each in islice(sentences, _SENTENCES_TO_PEEK_AT) for word in each.words]
    return 2 * words.count(BLANK) > len(words)


def _ud_release(root: str) -> dict[str, SplitFiles]:
    """The release may be in CoNLL-U, or in the Hub's Parquet layout."""
    found: dict[str, SplitFiles] = {}
    for path in _files(root):
        name = uncompressed_name(path.name).lower()
        if match := re.fullmatch(r"(.+)-ud-(train|dev|test)(-\w+)*\.conllu", name):
            owner, split = match[1], match[2]
        elif match := re.fullmatch(r"(train|dev|validation|test)([-_].*)?\.parquet", name):
            owner, split = path.parent.name, match[1].replace("validation", "dev")
        else:
            continue
        if _UNRELEASED not in path.relative_to(Path(root).expanduser()).parts:
            found.setdefault(owner, {split: [] for split in SPLITS})[split].append(path)
    return dict(sorted(found.items()))


def _is_called(pattern: str, name: str, files: SplitFiles) -> bool:
    folders = {path.parent.name for paths in files.values() for path in paths}
    names = name, *(folder for folder in folders if folder.startswith("UD_"))
    return any(fnmatchcase(each, pattern) for each in names)


def _one_copy(files: list[Path]) -> list[Path]:
    """The parts of a split, without the compressed copy of a file that is there in plain too."""
    if other := next((path for path in files if path.parent != files[0].parent), None):
        raise TreeshiftError(
            f"this treebank is also in {files[0].parent}",
            "Give a data.root that holds only one release.",
            Location(str(other.parent)),
        )
    parts: dict[str, Path] = {}
    for path in files:
        parts.setdefault(uncompressed_name(path), path)
    return list(parts.values())
