"""Refusing a typed option of something that the run does not do."""

from collections.abc import Collection

from parsers.training.config import TrainConfig
from treebanks.errors import TreeshiftError

_OF_WANDB = "tracker.project tracker.entity tracker.artifact tracker.examples"


def refuse_unread_keys(config: TrainConfig, given: Collection[str]) -> None:
    data = config.data
    explores = any(stage.oracle.type == "dynamic" for stage in config.list_stages())
    # The keys or groups of keys, what they need, and whether the run has that.
    needs = [
        ("fine_tuning", "init=", config.init or config.fine_tuning == "auto"),
        ("distillation", "teacher=", config.teacher),
        ("enhancer", "enhanced=true", config.enhanced),
        ("data.split", "data=tiger or data=negra", data.type in ("tiger", "negra")),
        ("data.sample", "a run without data.train=", data.type == "files" and not data.train),
        ("data.treebank", "data=ud", data.type in ("ud", "files")),
        ("data.repository", "data=ud without data.root=", data.type == "ud" and not data.root),
        (_OF_WANDB, "tracker=wandb", config.tracker.type == "wandb"),
        ("oracle.explore oracle.temperature oracle.margin", "oracle=dynamic", explores),
    ]
    for keys, needed, is_met in needs:
        for key in given:
            if not is_met and {key, key.partition(".")[0]} & set(keys.split()):
                raise TreeshiftError(f"{key} needs {needed}", "Leave the key out, or give that.")
