"""The end of a distillation run: the student beside its teacher."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from parsers.blend import Blend
from parsers.parser import Parser
from parsers.runtime.progress import cell
from parsers.training.distillation.teacher import Teacher, model_files
from treebanks.metrics import score
from treebanks.metrics.predicted import predicted_scores

Table = list[tuple[str, ...]]
_SCORES = ("las", "uas", "upos", "ufeats", "lemmas", "f1", "nonlocal_f1", "disc_f1", "tagging")


def compare_with_teacher(folder: Path, teacher: Teacher, dev: Sequence[Any], device: str) -> Table:
    """A header, and a row for each dev score, for the size and for the speed."""
    student = _measure(Parser.load(folder, device), model_files(folder), dev)
    theirs = _measure(teacher.parser, teacher.files, dev)
    rows = [(key, cell(value), cell(theirs.get(key, ""))) for key, value in student.items()]
    return [("", "student", "teacher"), *rows]


def as_text(table: Table) -> str:
    return "\n".join(f"{name:<16}{student:>10}{teacher:>10}" for name, student, teacher in table)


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
