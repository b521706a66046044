"""Saving a model into a folder that may hold another, without losing or misdescribing either."""

import hashlib
import itertools
import logging
from pathlib import Path

import torch

from parsers.model.card import may_rewrite_card
from parsers.model.committing import current, remove, writing_to
from parsers.model.network import Model
from parsers.model.storage import MODEL_FILES, load_model, require_sound, save_model
from parsers.runtime.records import CARD, RUN_FILES
from treebanks.errors import Location, TreeshiftError

log = logging.getLogger(__name__)


def save_to(model: Model, folder: Path, overwrite: bool) -> None:
    """Replacing other weights needs `overwrite`. A new calibration or lexicon alone does not."""
    require_sound(model)
    taken = [name for name in MODEL_FILES if current(folder, name).exists()]
    replaces = bool(taken) and not _holds(folder, model)
    if replaces and not overwrite:
        what = "another model" if len(taken) == len(MODEL_FILES) else f"another {taken[0]}"
        raise TreeshiftError(
            f"this folder has {what}",
            "Choose another folder, or add overwrite=True.",
            Location(str(folder)),
        )
    save_model(model, folder)
    if replaces and len(taken) == len(MODEL_FILES):
        with writing_to(folder):
            for name in RUN_FILES:  # They are about the old model.
                remove(folder / name)
            keep_edited_card(folder)
            remove(folder / CARD)


def _holds(folder: Path, model: Model) -> bool:
    try:
        saved = load_model(folder)
    except TreeshiftError:
        return False
    return weights_sha256(saved) == weights_sha256(model)


def weights_sha256(model: Model) -> str:
    digest = hashlib.sha256()
    for name, tensor in sorted(model.weights_to_save().items()):
        digest.update(name.encode())
        digest.update(tensor.detach().cpu().contiguous().reshape(-1).view(torch.uint8).numpy().data)
    return digest.hexdigest()


def keep_edited_card(folder: Path) -> None:
    """Rename a card that someone has edited, because the model that it describes is going."""
    if may_rewrite_card(folder):
        return
    names = (folder / f"README.old{number or ''}.md" for number in itertools.count())
    kept = (folder / CARD).rename(next(name for name in names if not name.exists()))
    log.info(f"The edited card describes the old weights, so it is now {kept}.")
