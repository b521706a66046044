"""Upgrading the runs of older releases. No other training code knows what those stored.

A run is upgraded in memory as it is read, and its next checkpoint is written in the present format.
Its record is upgraded first, by one function for each format. What depends on the data or on the
tensors is upgraded once they have been read. The models' own migrations are in `parsers.model`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from safetensors import safe_open

from parsers.inference.reading import Reading
from parsers.model.migrations import FORMAT_VERSION, Stored, migrate
from parsers.runtime.local_paths import hidden
from parsers.runtime.private_words import keeping_private_words
from parsers.runtime.records import CONFIG
from parsers.training.data.holding_out import divided, scorable_places
from parsers.training.data.splits import DataSettings, Splits
from parsers.training.records.older_encodings import GuessingReading
from treebanks.sentence import Sentence

if TYPE_CHECKING:  # `treeshift collect` upgrades records, and should not wait for torch.
    from torch import Tensor, nn
    from torch.optim import Optimizer

    from parsers.annotators.lemmatizer import Lemmatizer
    from parsers.model.network import Model
    from parsers.training.data.corpus import Corpus

_BEAM_OBJECTIVES = ("max_violation", "early_update", "global")
_TABLE_OF_MPNET = ".encoder.relative_attention_bias.weight"


def upgrade_record(record: dict[str, Any], folder: Path) -> None:
    """Bring the contents of `run.json` up to the present format."""
    version = record.get("format_version", 1)
    migrate(Stored(run=record), version, folder)
    for migration in (_from_format_1, _from_format_2, _from_format_3)[version - 1 :]:
        migration(record)
    record["format_version"] = FORMAT_VERSION


def _from_format_1(record: dict[str, Any]) -> None:
    if record["config"].get("objective", {}).get("type") in _BEAM_OBJECTIVES:
        _fill(record, "objective", local_weight=0.0, margin=0.0, lookahead=1, like_lengths=False)
    _fill(record, "tagger", features=False)
    _fill(record, "trainer", lemma_weight=0.0, calibration_words=0)
    _fill(record, "segmenter", updates=0)
    record["extends_vocabularies"] = False


def _from_format_2(record: dict[str, Any]) -> None:
    _fill(record, "trainer", decay_biases=True, compile=False)
    _fill(record, "distillation", format="tokenized")
    record.setdefault("sources", {})
    record.setdefault("chosen", [])


def _from_format_3(record: dict[str, Any]) -> None:
    record["holds_out_every_tenth"] = record["guesses_encodings"] = True
    record["config"] |= {"lookahead": 0, "generative": False}


def _fill(record: dict[str, Any], group: str, **missing: Any) -> None:
    for key, value in missing.items():
        record["config"].setdefault(group, {}).setdefault(key, value)


def reading_of(record: Mapping[str, Any], settings: Reading) -> Reading:
    """How to read a run's treebank. Formats 1 to 3 guessed an encoding that was not named."""
    kind = GuessingReading if record.get("guesses_encodings") and not settings.encoding else Reading
    return kind(settings.format, settings.encoding, settings.data)


def older_split(record: Mapping[str, Any]) -> Callable[[Splits, DataSettings], Splits] | None:
    """How a run that began in formats 1 to 3 chose its trees, or `None` for a later run."""

    def split(read: Splits, settings: DataSettings) -> Splits:
        train, dev = read.train, read.dev
        if not dev:
            places = scorable_places(train)
            every = min(10, len(places))
            train, dev = divided(train, set(places[every - 1 :: every]))
        train = train[: settings.limit][: settings.train_limit]
        return Splits(train, dev[: settings.limit], read.test)

    return split if record.get("holds_out_every_tenth") else None


def add_text_checksum(record: dict[str, Any], unlabelled: Any, checksum: str | None) -> None:
    """Formats 1 and 2 knew the unlabelled text only by its path, so the same path must do."""
    if not record["sources"]:
        is_same = hidden(record["config"]["data"].get("unlabelled")) == hidden(unlabelled)
        record["data_sha256"]["unlabelled"] = checksum if is_same else "of another text"


def rebuilt_model(
    record: Mapping[str, Any],
    init: Model | None,
    build: Callable[[], tuple[Model, Corpus]],
    folder: Path,
) -> Model:
    """The model for a checkpoint of format 1 or 2, which has weights but no vocabularies.

    `build` makes them from the data again, and each must come out as it did then.
    """
    if init and not record.get("extends_vocabularies", True):
        return init  # In format 1, fine-tuning added no word or label.
    old_lemmatizer = init.lemmatizer if init else None
    with keeping_private_words(True):
        model, corpus = build()
        restore_annotators(model, corpus.surveyed, old_lemmatizer, folder)
    return model


def restore_annotators(
    model: Model, trees: Sequence[Any], old_lemmatizer: Lemmatizer | None, folder: Path
) -> None:
    """Give the model the lemmatizer's vocabulary and the segmenter that the checkpoint expects.

    `old_lemmatizer` belongs to the model from `init=`. The segmenter is taken from the run's best
    model. A run that has saved no model yet trains its segmenter again.
    """
    from parsers.annotators.lemmatizer import Lemmatizer
    from parsers.model.storage import load_model

    if model.lemmatizer:
        # The lemmatizer then learnt from misspelt words too, so nothing here marks them.
        unmarked = [Sentence(each.words, each.lemmas, each.upos, each.xpos) for each in trees]
        joints = "joints" in model.lemmatizer.vocabulary
        vocabulary = Lemmatizer.survey(unmarked, old_lemmatizer, joints)
        model.lemmatizer = Lemmatizer(vocabulary, model.encoder.size)
    if (folder / CONFIG).exists():
        model.segmenter = load_model(folder).segmenter
        if model.segmenter:
            model.segmenter.requires_grad_(False)


def upgrade_checkpoint(
    tensors: dict[str, Tensor], path: Path, modules: nn.Module, optimizer: Optimizer
) -> dict[str, Tensor]:
    """The tensors that were read from `path`, as these modules and their optimizer need them."""
    with safe_open(path, "pt") as file:
        version = int(file.metadata()["format_version"])
    migrate(Stored(tensors=tensors), version, path)
    if version <= 2:  # `restore_annotators` has given the model its segmenter.
        tensors = {key: each for key, each in tensors.items() if ".segmenter." not in key}
    if version <= 3:
        names = _new_names_in_mpnet(modules, optimizer)
        parts = [(key.rpartition("/"), each) for key, each in tensors.items()]
        tensors = {f"{names.get(owner, owner)}/{name}": each for (owner, _, name), each in parts}
    return tensors


def _new_names_in_mpnet(modules: nn.Module, optimizer: Optimizer) -> dict[str, str]:
    """An optimizer's state is stored by the numbers of its parameters, and MPNet's have changed.

    They followed the order of the model's own, in which the table of relative positions comes
    after the layers. Now that table is numbered with the embeddings, whose learning rate it has.
    """
    prefix = "model.encoder.transformer."
    own = {name: each for name, each in modules.named_parameters() if name.startswith(prefix)}
    table = next((own[name] for name in own if name.endswith(_TABLE_OF_MPNET)), None)
    if table is None:
        return {}
    groups = [group["params"] for group in optimizer.param_groups]
    numbers = {id(each): number for number, each in enumerate(chain.from_iterable(groups))}
    # Biases without weight decay have groups of their own, in which nothing has moved.
    beside_table = next(group for group in groups if any(each is table for each in group))
    dimensions = {each.dim() for each in beside_table}
    new = [numbers[id(each)] for each in own.values() if each.dim() in dimensions]
    return {f"optimizer/{a}": f"optimizer/{b}" for a, b in zip(sorted(new), new, strict=True)}
