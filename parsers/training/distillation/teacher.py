"""The teacher: one model, or a blend of several, that labels text for a student."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from accelerate import Accelerator

from parsers.blend import Blend
from parsers.model.committing import current
from parsers.model.locating import local_folder
from parsers.model.storage import MODEL_FILES
from parsers.parser import Parser
from parsers.runtime.progress import progress_bar
from parsers.training.distillation.cache import LabelCache
from parsers.training.distillation.text import Piece, Running
from parsers.training.loop.distributed import ordered_map
from parsers.training.segmenter.fitting import SpareSegmenter
from treebanks.errors import TreeshiftError
from treebanks.packed import Cells, TreeList, flattened
from treebanks.sentence import Sentence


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

    def label(
        self,
        pieces: Sequence[Piece],
        cache: LabelCache,
        spare: SpareSegmenter,
        accelerator: Accelerator,
    ) -> TreeList:
        """The trees of all the pieces, from the cache where it has them."""
        own = self.parser._segmenter

        def parsed(piece: Piece) -> list[Cells]:
            sentences = piece.sentences(lambda: own or spare.segmenter)
            bare = (each.bare(self.parser.gold_tags) for each in sentences)
            return list(map(flattened, self.parser.stream(bare)))

        def labelled(piece: Piece) -> list[Cells]:
            cut_by = spare.name if isinstance(piece, Running) and not own else ""
            return cache.trees(f"{self.checksum} {cut_by} {piece.digest()}", partial(parsed, piece))

        def trees(show: Callable[[float], None]) -> Iterator[Cells]:
            for done, some in enumerate(ordered_map(accelerator, labelled, pieces), 1):
                yield from some
                show(done / len(pieces))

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
