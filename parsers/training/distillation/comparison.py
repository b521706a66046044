"""The end of a distillation run: the student beside its teacher."""

import logging
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from parsers.blend import Blend
from parsers.inference.reading import Paths
from parsers.parser import Parser
from parsers.runtime.progress import cell
from parsers.training.distillation.teacher import Teacher, model_files
from treebanks.errors import TreeshiftError
from treebanks.metrics import score
from treebanks.metrics.predicted import predicted_scores

log = logging.getLogger(__name__)
Table = list[tuple[str, ...]]
_SCORES = ("las", "uas", "upos", "ufeats", "lemmas", "f1", "nonlocal_f1", "disc_f1", "tagging")


def compare_with_teacher(
    folder: Path, names: Paths, checksum: str | None, dev: Sequence[Any], device: str
) -> Table:
    """A header, and a row for each dev score, for the size and for the speed.

    The table is empty if the teacher has gone, or no longer has this checksum.
    """
    try:
        teacher = Teacher(names, device)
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
