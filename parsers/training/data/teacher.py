"""The teacher: one model, or a blend of several, that labels text for a student."""

import hashlib
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from parsers.annotators.segments.segmenter import Segmenter
from parsers.blend import Blend
from parsers.model.committing import current
from parsers.model.locating import local_folder
from parsers.model.storage import CONFIG, VOCABULARIES, WEIGHTS
from parsers.parser import Parser
from parsers.runtime.progress import progress_bar
from parsers.training.data.label_cache import LabelCache
from parsers.training.data.unlabelled import Piece, Running
from treebanks.errors import TreeshiftError
from treebanks.packed import Cells, TreeList, flattened
from treebanks.sentence import Sentence

log = logging.getLogger(__name__)


@dataclass
class SpareSegmenter:
    """One for a teacher that has none. It is made only if some text is still to be labelled."""

    name: str
    """The same for any two that cut text alike."""
    make: Callable[[], Segmenter]


class Teacher:
    def __init__(self, names: str | Sequence[str], device: str) -> None:
        names = [names] if isinstance(names, str) else names
        members = [Parser.load(name, device) for name in names]
        self.parser = Blend(members) if len(members) > 1 else members[0]
        self.files = [file for name in names for file in model_files(local_folder(name))]

    def require_trees_like(self, gold: Sentence) -> None:
        if type(self.parser.parse([gold])[0]) is not type(gold):
            raise TreeshiftError(
                "the teacher gives another kind of tree than the training data has",
                "Give a dependency parser for dependencies, and a phrase parser for phrases.",
            )

    @cached_property
    def checksum(self) -> str:
        digest = hashlib.sha256()
        for file in self.files:
            with file.open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
        return digest.hexdigest()

    def label(self, pieces: Sequence[Piece], cache: LabelCache, spare: SpareSegmenter) -> TreeList:
        """The trees of all the pieces, from the cache where it has them."""
        own = self.parser._segmenter
        segmenter, total = (lambda: own) if own else spare.make, sum(each.words for each in pieces)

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


def model_files(folder: Path) -> list[Path]:
    return [current(folder, name) for name in (CONFIG, VOCABULARIES, WEIGHTS)]
