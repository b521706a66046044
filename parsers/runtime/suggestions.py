"""Guessing which key was meant by one that does not exist."""

import difflib
from collections.abc import Sequence

_OUR_NAMES = {
    **dict.fromkeys(["epochs", "num_epochs", "num_train_epochs"], "max_epochs"),
    **dict.fromkeys(["steps", "max_steps"], "max_updates"),
    **dict.fromkeys(["beam_size", "num_beams"], "beam"),
    "lr": "learning_rate",
    "batch_size": "batch_tokens",
    "preset": "experiment",
}
"""What other tools call a setting, where that is too unlike our name for difflib to match it."""


def did_you_mean(unknown: str, keys: Sequence[str]) -> str:
    """A sentence that names the likeliest of `keys`, or "" if none is likely."""
    group, dot, name = unknown.rpartition(".")
    ours, others = _OUR_NAMES.get(name, name), [key for key in keys if key != unknown]
    names = {key: key.rpartition(".")[2] for key in others}
    nearest = difflib.get_close_matches(ours, names.values(), 1, cutoff=0.85)
    namesakes = [key for key in others if names[key] in nearest]
    likely = (
        difflib.get_close_matches(group + dot + ours, others, 1, cutoff=0.85)
        # Another tool's name means the parser's own setting, whose key is declared first.
        or namesakes[: 3 if ours == name else 1]
        or difflib.get_close_matches(unknown, others, 1)
    )
    note = " It counts words, not sentences." if ours == "batch_tokens" else ""
    return f"Did you mean {' or '.join(likely)}?{note}" if likely else ""
