"""Where a run's numbers go."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

METRICS = "metrics.jsonl"


class Tracker:
    def __init__(self, folder: Path) -> None:
        self.path = folder / METRICS

    def log(self, step: int, general: Mapping[str, Any], **groups: Mapping[str, Any]) -> None:
        values = {f"{name}/{k}": v for name, group in groups.items() for k, v in group.items()}
        with self.path.open("a", encoding="utf-8") as file:
            file.write(json.dumps({"step": step, **general, **values}) + "\n")
