"""Refusing a typed option of something that the run does not do."""

from collections.abc import Collection

from parsers.training.config import TrainConfig
from treebanks.errors import TreeshiftError


def refuse_unread_keys(config: TrainConfig, given: Collection[str]) -> None:
    explores = any(stage.oracle.type == "dynamic" for stage in config.list_stages())
    # The keys or groups of keys, what they need, and whether the run has that.
    needs = [
        ("fine_tuning", "init=", config.init or config.fine_tuning == "auto"),
        ("distillation", "teacher=", config.teacher),
        ("enhancer", "enhanced=true", config.enhanced),
        ("data.split", "data=tiger or data=negra", config.data.type in ("tiger", "negra")),
        ("oracle.explore oracle.temperature oracle.margin", "oracle=dynamic", explores),
    ]
    for keys, needed, is_met in needs:
        for key in given:
            if not is_met and {key, key.partition(".")[0]} & set(keys.split()):
                raise TreeshiftError(f"{key} needs {needed}", "Add that, or leave the key out.")
