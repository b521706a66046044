"""The teacher: one model, or a blend of several, that labels text for a student."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from parsers.annotators.segments.segmenter import Segmenter
from parsers.blend import Blend
from parsers.model.committing import current
from parsers.model.locating import local_folder
from parsers.model.storage import MODEL_FILES
from parsers.parser import Parser
from parsers.runtime.progress import progress_bar
from parsers.training.distillation.cache import LabelCache
from parsers.training.distillation.text import Piece, Running
from treebanks.errors import TreeshiftError
from treebanks.packed import Cells, TreeList, flattened
from treebanks.sentence import Sentence


@dataclass
class SpareSegmenter:
    """A segmenter for a teacher that has none. It is trained only if some text needs cutting."""

    name: str
    """Identifies its training data and settings, as a part of the cache's keys."""
    make: Callable[[], Segmenter]


class Teacher:
    def __init__(self, names: str | Sequence[str], device: str) -> None:
        folders = teacher_folders(names)
        members = [Parser.load(folder, device) for folder in folders]
        self.parser = Blend(members) if len(members) > 1 else members[0]
        self.files = [file for folder in folders for file in model_files(folder)]
        self.checksum = _checksum(self.files)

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

    def label(self, pieces: Sequence[Piece], cache: LabelCache, spare: SpareSegmenter) -> TreeList:
        """The trees of all the pieces, from the cache where it has them."""
        own = self.parser._segmenter
        total = sum(each.words for each in pieces)

        def segmenter() -> Segmenter:
            return own or spare.make()

        def labelled(piece: Piece) -> list[Cells]:
            sentences = (each.bare(self.parser.gold_tags) for each in piece.sentences(segmenter))
            return list(map(flattened, self.parser.stream(sentences)))

        def trees(show: Callable[[float], None]) -> Iterator[Cells]:
            done = 0
            for piece in pieces:
                cut_by = spare.name if isinstance(piece, Running) and not own else ""
                key = f"{self.checksum} {cut_by} {piece.digest()}"
                yield from cache.trees(key, partial(labelled, piece))
                done += piece.words
                show(done / total)

        with progress_bar("Labelling") as show:
            return TreeList.packed(trees(show))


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
