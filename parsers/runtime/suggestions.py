"""Guessing which key was meant by one that does not exist."""

import difflib
from collections.abc import Sequence

_OTHER_TOOLS = {
    "max_epochs": "epochs epoch num_epochs n_epochs num_train_epochs",
    "max_updates": "steps max_steps num_steps updates iterations max_iter",
    "learning_rate": "lr learn_rate",
    "batch_tokens": "batch_size batchsize batch bs per_device_train_batch_size",
    "patience": "early_stopping",
    "beam": "beam_size beam_width num_beams",
    "k_best": "kbest nbest n_best",
    "output": "out output_dir out_dir save_dir",
    "device": "gpu cuda",
    "experiment": "preset",
    "dev": "valid validation val",
}
"""For the last part of one of our keys, the names that other tools have for that setting."""
_NOTES = {"batch_tokens": " It counts words, not sentences."}


def did_you_mean(unknown: str, keys: Sequence[str]) -> str:
    """A sentence that names the likeliest of `keys`, or "" if none is likely."""
    last = _last(unknown)
    ours = next((name for name, theirs in _OTHER_TOOLS.items() if last in theirs.split()), last)
    others = [key for key in keys if key != unknown]
    synonyms = [key for key in others if _last(key) == ours]
    group = unknown.removesuffix(last)
    misspelt = difflib.get_close_matches(unknown, others, 1, cutoff=0.85)
    likely = (
        [key for key in synonyms if key == group + ours]
        or (misspelt if group else [])
        # Another tool's name means the parser's own setting, whose key is declared first.
        or (synonyms if ours == last else synonyms[:1])
        or [key for key in others if difflib.get_close_matches(last, [_last(key)], cutoff=0.85)]
        or difflib.get_close_matches(unknown, others, 1)
    )
    if not likely:
        return ""
    return f"Did you mean {' or '.join(likely[:3])}?{_NOTES.get(_last(likely[0]), '')}"


def _last(key: str) -> str:
    return key.rpartition(".")[2]
