"""The models that the features are timed with. Speed hardly depends on training, so it is brief."""

from benchmarks.harness import PARSER_ONLY, Run

_NO_SEGMENTER = "segmenter.updates=0"


def _brief(name: str, treebank: str, preset: str, updates: int, *overrides: str) -> Run:
    budget = f"trainer.max_updates={updates}"
    return Run(f"features_{name}", treebank, [f"experiment={preset}", budget, *overrides])


FAST = _brief("ud_fast", "turkish", "ud_fast", 1000)
TWIN = _brief("twin", "turkish", "ud_fast", 1000, "seed=2", _NO_SEGMENTER)
STACK_LSTM = _brief("stack_lstm", "turkish", "ud_fast", 100, "scorer=stack_lstm", *PARSER_ONLY)
TRANSFORMER = _brief("transformer", "turkish", "ud_fast", 100, "scorer=transformer", *PARSER_ONLY)
INCREMENTAL = _brief("incremental", "turkish", "ud_incremental", 50, *PARSER_ONLY)
PTB = _brief("ptb", "craft", "ptb", 1000, _NO_SEGMENTER)
TIGER = _brief("tiger", "alpino", "tiger", 800, *PARSER_ONLY)
RUNS = FAST, TWIN, TRANSFORMER, STACK_LSTM, INCREMENTAL, PTB, TIGER
