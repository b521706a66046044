"""Upgrading the files of an older release, once, when they are opened.

There is one function for each older format, which brings it up to the next. It writes down the
value of every key that the format lacks, so that changing a default never changes an old model.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from treebanks.errors import Location, TreeshiftError

if TYPE_CHECKING:
    from torch import Tensor

FORMAT_VERSION = 4

_SPELLING_OF_FORMAT_3 = {
    "normal_form": "NFC",
    "words": {"``": '"', "''": '"', "-LCB-": "{", "-RCB-": "}", "-LSB-": "[", "-RSB-": "]"},
    "escapes": {"-LRB-": "(", "-RRB-": ")", "\\/": "/", "\\*": "*"},
}


@dataclass
class Stored:
    """The files of a folder. Those that the caller has not read are empty."""

    model: dict[str, Any] = field(default_factory=dict)
    """config.json"""
    vocabularies: dict[str, Any] = field(default_factory=dict)
    """vocabularies.json"""
    run: dict[str, Any] = field(default_factory=dict)
    """run.json"""
    tensors: dict[str, "Tensor"] = field(default_factory=dict)
    """The weights of a model or of a checkpoint. A migration finds them by their names' endings."""

    def fill(self, group: str, types: tuple[str, ...], **options: Any) -> None:
        """Give these options to a part of one of these types, in the model and in its run."""
        for config in self.model, self.run.get("config", {}):
            if config.get(group, {}).get("type") in types:
                _fill(config[group], **options)


def _fill(present: dict[str, Any], **missing: Any) -> None:
    for key, value in missing.items():
        present.setdefault(key, value)


def _from_format_1(stored: Stored) -> None:
    if stored.model:
        _fill(stored.model, tagger={"features": False}, grown=False)
    stored.fill("scorer", ("stack_lstm",), compose=True)
    stored.fill("scorer", ("transformer",), free_heads=0)
    stored.fill(
        "encoder",
        ("bilstm",),
        characters=0,
        form_dropout=0.0,
        input_dropout=None,
        residual=False,
        shortcut=False,
    )
    stored.fill("encoder", ("pretrained",), layer_decay=1.0, checkpointing=False)
    if vocabularies := stored.vocabularies:
        _fill(vocabularies, lemmatizer=None, segmenter=None)
        if stored.model["encoder"]["type"] == "pretrained":
            # Every word had a space before it, whatever the tokenizer, and was spelt as it came.
            _fill(vocabularies["encoder"], prefix=" ", respells=False)
    stored.fill(
        "scorer",
        ("templates",),
        far_tags=False,
        split_by="tag(buffer[0])",
        smallest_group=500,
        kernel="poly",
        degree=2,
        gamma=0.2,
        coef0=0.0,
        penalty=0.5,
        tolerance=1.0,
    )


def _from_format_2(stored: Stored) -> None:
    stored.fill("encoder", ("bilstm",), max_features=None)
    stored.fill(
        "encoder",
        ("pretrained",),
        revision=None,
        drop_layers=0,
        freeze_embeddings=False,
        freeze_layers=0,
        lora_rank=0,
        characters=0,
    )
    stored.fill("scorer", ("transformer",), compose=False)
    if vocabularies := stored.vocabularies:
        _fill(vocabularies, calibration=None, lexicon={}, tag_combinations=[], enhancer=None)
        if stored.model["encoder"]["type"] == "pretrained":
            _fill(vocabularies["encoder"], keeps_endings=False, commit=None)
        if vocabularies["lemmatizer"]:
            _fill(vocabularies["lemmatizer"], typos=[])
        if vocabularies["segmenter"]:
            _fill(vocabularies["segmenter"], abbreviations={})


def _from_format_3(stored: Stored) -> None:
    if stored.model:
        _fill(stored.model, lookahead=0, generative=False)
    # Only the model is told so. Whatever is trained from its run's settings hides them.
    if stored.model and stored.model["scorer"]["type"] == "templates":
        _fill(stored.model["scorer"], hides_private_words=False)
    stored.fill("encoder", ("pretrained",), side_layers=0, side_weights=[], side_updates=0)
    if stored.vocabularies and stored.model["encoder"]["type"] == "pretrained":
        encoder = stored.vocabularies["encoder"]
        encoder["ending_pieces"] = 6 if encoder.pop("keeps_endings") else 0
        encoder["spelling"] = _SPELLING_OF_FORMAT_3 if encoder.pop("respells") else {}
    if stored.vocabularies:
        _fill(stored.vocabularies, treebanks=None)
    if calibration := stored.vocabularies.get("calibration"):
        _fill(calibration, heats=[0.75, 1.1, 1.6], samples=12)
    if segmenter := stored.vocabularies.get("segmenter"):
        segmenter.pop("token_labels", None)
    # A sentence splitter from format 2 lacks the label for stray stops, even if it has been saved
    # again since. With a row of zeros, it never gives that label.
    for name, rows in stored.tensors.items():
        if name.rpartition(".")[0].endswith("splitter.labeller.output") and len(rows) == 2:
            stored.tensors[name] = rows.new_zeros(3, *rows.shape[1:])
            stored.tensors[name][:2] = rows


_MIGRATIONS = {1: _from_format_1, 2: _from_format_2, 3: _from_format_3}


def migrate(stored: Stored, version: int, path: Path) -> None:
    """Bring files that were read from `path` up to the present format, in place."""
    check_version(version, path)
    for older in range(version, FORMAT_VERSION):
        _MIGRATIONS[older](stored)


def check_version(version: Any, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise TreeshiftError(
            f"this has format version {version}, newer than this Treeshift's {FORMAT_VERSION}",
            "Upgrade Treeshift.",
            Location(str(path)),
        )
