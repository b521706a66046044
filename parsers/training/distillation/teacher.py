"""The teacher: one model, or a blend of several, that labels text for a student."""

import hashlib
import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import cycle, tee
from pathlib import Path
from typing import Any

from accelerate import Accelerator

from parsers.annotators.segments.running_on import Cut
from parsers.blend import Blend
from parsers.inference.reading import Paths
from parsers.model.committing import current
from parsers.model.locating import local_folder
from parsers.model.storage import MODEL_FILES
from parsers.parser import Parser, open_model
from parsers.runtime.options import require
from parsers.runtime.progress import cell, progress_bar
from parsers.training.distillation.cache import LabelCache
from parsers.training.distillation.text import Piece, Running
from parsers.training.loop.distributed import ordered_map
from parsers.training.segmenter.fitting import SpareSegmenter
from treebanks.errors import TreeshiftError
from treebanks.formats.raw import Token, starts_paragraph, tokens_of
from treebanks.metrics import score
from treebanks.metrics.predicted import predicted_scores
from treebanks.packed import Cells, TreeList, flattened
from treebanks.sentence import Sentence

log = logging.getLogger(__name__)
Table = list[tuple[str, ...]]
_SCORES = ("las", "uas", "upos", "ufeats", "lemmas", "f1", "nonlocal_f1", "disc_f1", "tagging")
_WORDS_OF_CUTS = 1_000_000
"""A student's segmenter has no time to read more of its teacher's cuts."""


class Teacher:
    def __init__(
        self,
        names: str | Sequence[str],
        device: str,
        treebank: str | None = None,
        gold: Sequence[Sentence] = (),
    ) -> None:
        """A model of several treebanks follows `treebank`, or else that of the student's `gold`."""
        folders = teacher_folders(names)
        models = [open_model(folder, device, None, None) for folder in folders]
        self._followed = _to_follow([each.treebank_names for each in models], treebank, gold)
        members = [
            Parser(model, "auto", "auto", self._followed if model.treebanks else None)
            for model in models
        ]
        for member in members:
            member._pipeline.compile_now()
        self.parser = Blend(members) if len(members) > 1 else members[0]
        self.files = [file for folder in folders for file in model_files(folder)]
        self.checksum = _checksum(self.files)
        self.cuts: list[Cut] = []
        """How its own segmenter has cut running text: an even sample of all that it labelled."""

    def require_checksum(self, expected: str | None) -> None:
        """Refuse a teacher whose files have been replaced since they had this checksum."""
        if _checksum(self.files) != expected:
            raise TreeshiftError(
                "the teacher is no longer the model that the run began with",
                "Put that model back, or start a new run.",
            )

    def require_trees_like(self, gold: Sentence) -> None:
        (tree,) = self.parser.parse([gold.bare(self.parser.gold_tags)])
        if type(tree) is not type(gold):
            raise TreeshiftError(
                "the teacher gives another kind of tree than the training data has",
                "Give a dependency parser for dependencies, and a phrase parser for phrases.",
            )

    def label(
        self,
        pieces: Sequence[Piece],
        cache: LabelCache,
        spare: SpareSegmenter,
        accelerator: Accelerator,
    ) -> TreeList:
        """The trees of all the pieces, from the cache where it has them."""
        own = self.parser._segmenter

        def is_cut(piece: Piece) -> bool:
            return bool(own) and isinstance(piece, Running)

        def parsed(piece: Piece) -> list[Cells]:
            sentences = piece.sentences(lambda: own or spare.segmenter)
            bare = (each.bare(self.parser.gold_tags) for each in sentences)
            if not is_cut(piece):
                return list(map(flattened, self.parser.stream(bare)))
            given, copies = tee(bare)
            pairs = zip(self.parser.stream(given), copies, strict=True)
            return [[flattened(tree), *_cut(sentence, tree.tags)] for tree, sentence in pairs]

        def labelled(piece: Piece) -> list[Cells]:
            cut_by = "own" if is_cut(piece) else spare.name if isinstance(piece, Running) else ""
            key = f"{self.checksum}{self._followed or ''} {cut_by} {piece.digest()}"
            return cache.trees(key, partial(parsed, piece))

        def trees(show: Callable[[float], None]) -> Iterator[Cells]:
            step = math.ceil(sum(each.words for each in filter(is_cut, pieces)) / _WORDS_OF_CUTS)
            turns = cycle(range(step))
            for number, some in enumerate(ordered_map(accelerator, labelled, pieces)):
                if is_cut(pieces[number]):
                    if not next(turns):
                        self.cuts += [(starts, _restored(tokens)) for _, starts, tokens in some]
                    some = [cells for cells, _, _ in some]
                yield from some
                show((number + 1) / len(pieces))

        with progress_bar("Labelling") as show:
            return TreeList.packed(trees(show))


def _to_follow(known: list[list[str]], asked: str | None, gold: Sequence[Sentence]) -> str | None:
    """`known` has the treebanks of each member of the teacher."""
    if not any(known):
        require(not asked, "distillation.treebank", asked, "unset for a teacher of one treebank")
        return None
    if asked:
        return None if asked == "none" else asked
    shared = set.intersection(*map(set, filter(None, known)))
    own = {each.treebank for each in gold}
    if len(own) != 1 or not own <= shared:
        raise TreeshiftError(
            "the teacher was trained on several treebanks, and must follow one",
            "Give distillation.treebank=NAME, or none for a language that it was not trained on.",
        )
    return own.pop()


def _cut(sentence: Sentence, tags: list[str]) -> Cut:
    tagged = Sentence.unchecked(sentence.annotation() | {"upos": tags})
    return starts_paragraph(sentence), tokens_of(tagged)


def _restored(tokens: list[Any]) -> list[Token]:
    """The cache gives each token back as a list."""
    return [Token(form, gap, tag, tuple(words)) for form, gap, tag, words in tokens]


def _checksum(files: Sequence[Path]) -> str:
    digest = hashlib.sha256()
    for file in files:
        with file.open("rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()


def teacher_folders(names: str | Sequence[str]) -> list[Path]:
    return list(map(local_folder, [names] if isinstance(names, str) else names))


def model_files(folder: Path) -> list[Path]:
    return [current(folder, name) for name in MODEL_FILES]


def compare_with_teacher(
    folder: Path,
    names: Paths,
    checksum: str | None,
    dev: Sequence[Any],
    device: str,
    treebank: str | None = None,
) -> Table:
    """A header, and a row for each dev score, for the size and for the speed.

    The table is empty if the teacher has gone, or no longer has this checksum.
    """
    try:
        teacher = Teacher(names, device, treebank, dev)
        teacher.require_checksum(checksum)
    except TreeshiftError as error:
        log.warning(f"The student is not compared with its teacher: {error.cause}.")
        return []
    ours = _measure(Parser.load(folder, device), model_files(folder), dev)
    theirs = _measure(teacher.parser, teacher.files, dev)
    table: Table = [("", "student", "teacher")]
    table += [(key, cell(value), cell(theirs.get(key, ""))) for key, value in ours.items()]
    log.info("\n".join(f"{name:<16}{left:>10}{right:>10}" for name, left, right in table))
    return table


def _measure(parser: Parser | Blend, files: Sequence[Path], dev: Sequence[Any]) -> dict[str, Any]:
    sentences = [tree.bare(parser.gold_tags) for tree in dev]
    started = time.perf_counter()
    predicted = parser.parse(sentences)
    seconds = time.perf_counter() - started
    scores = predicted_scores(score(dev, predicted), dev, predicted, parser.gold_tags)
    return {f"dev {key}": scores[key] for key in _SCORES if key in scores} | {
        "megabytes": sum(file.stat().st_size for file in files) / 1e6,
        "words a second": round(sum(map(len, sentences)) / seconds),
    }
