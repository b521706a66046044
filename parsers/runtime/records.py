"""The files of a run's folder, and its JSON records. Reading them needs no torch."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from treebanks.errors import Location, TreeshiftError
from treebanks.files import open_output

CONFIG, VOCABULARIES, WEIGHTS = "config.json", "vocabularies.json", "weights.safetensors"
RUN, REPORT, METRICS, CARD = "run.json", "report.json", "metrics.jsonl", "README.md"
CHECKPOINT, START = "checkpoint.safetensors", "start.safetensors"
FAILED = ".failed"
"""Marks the folder of a sweep's run that has failed. It holds the id of that sweep."""
RUN_FILES = (CHECKPOINT, START, METRICS, RUN, REPORT)
NO_SETTING = ("output", "resume", "overwrite", "report", "device", "threads", "tracker")
"""The keys of a run that say where and how it ran, and not what it trained."""


def write_json(content: Any, path: Path | str, indent: int | None = 2) -> None:
    with open_output(path) as stream:
        stream.write(json.dumps(content, ensure_ascii=False, indent=indent) + "\n")


def read_record(folder: Path, name: str = RUN) -> Any:
    try:
        return json.loads((folder / name).read_text("utf-8"))
    except (OSError, ValueError):
        raise TreeshiftError(
            "the file is missing or damaged",
            "Give the folder of a run.",
            Location(str(folder / name)),
        ) from None


def read_metrics(path: Path) -> list[dict[str, Any]]:
    """The lines of a `metrics.jsonl`, without any that a crash has damaged."""
    lines = []
    for text in path.read_bytes().splitlines() if path.exists() else ():
        with suppress(ValueError):
            line = json.loads(text.rpartition(b"\0")[2])
            if isinstance(line, dict) and isinstance(line.get("step"), int):
                lines.append(line)
    return lines


def flatten(config: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def input_note(parser: Any) -> dict[str, str]:
    """For a report: which gold annotation reached the parser, if any."""
    return {"gold_tags": ",".join(parser.gold_tags)} if parser.gold_tags else {}
