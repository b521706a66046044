"""A run's scores: how two of them are ranked, and what the user is told about them."""

import logging
from typing import Any

from parsers.inference.perplexity import PERPLEXITY
from treebanks.metrics import main_score
from treebanks.metrics.macro import MACRO, by_treebank

log = logging.getLogger(__name__)
_TIE_BREAKERS = ("upos", "xpos", "ufeats", "lemmas", "tagging")


def merit(scores: dict[str, Any]) -> tuple[float, float]:
    """Of two models with equally good trees, the better annotator is kept.

    A model of several treebanks is judged by their macro average.
    """
    scores = by_treebank(scores).get(MACRO, scores)
    return scores[main_score(scores)], sum(scores.get(key, 0) for key in _TIE_BREAKERS)


def is_better(scores: dict[str, Any], other: dict[str, Any]) -> bool:
    """Language models are compared by their perplexity, and other models by their `merit`."""
    if PERPLEXITY in scores and PERPLEXITY in other:
        return bool(scores[PERPLEXITY] < other[PERPLEXITY])
    return merit(scores) > merit(other)


def headline(scores: dict[str, Any]) -> str:
    name = main_score(scores)
    trees = f"{f'{MACRO} ' * (f'{MACRO}/{name}' in scores)}{name.upper()} {merit(scores)[0]:.2f}"
    return f"{trees}, perplexity {scores[PERPLEXITY]:.1f}" if PERPLEXITY in scores else trees


def tell_interval(split: str, report: dict[str, Any]) -> None:
    scores = {k: v for k, v in by_treebank(report)[""].items() if k != PERPLEXITY}
    name = main_score(scores)
    if f"{name}_low" in scores:
        log.info(
            f"The {split} set has only {scores['words']:,} words, so its {headline(scores)} has a "
            f"95% interval from {scores[f'{name}_low']:.2f} to {scores[f'{name}_high']:.2f}."
        )


def tell_gain(start: dict[str, Any], best: dict[str, Any]) -> None:
    """Say what a run with `init=` has gained over the model that it started from."""
    if not start:
        return
    if not is_better(best, start):
        log.info(f"Nothing was gained: the starting model, with dev {headline(start)}, is kept.")
        return
    if PERPLEXITY in best:
        log.info(f"The starting model's dev {headline(start)} became {headline(best)}.")
        return
    before, after = merit(start)[0], merit(best)[0]
    log.info(
        f"Gained {after - before:.2f} over the starting model: dev {headline(start)} "
        f"became {after:.2f}{', with better tags or lemmas' * (after == before)}."
    )
