"""A run's scores: how two of them are ranked, and what the user is told about them."""

import logging
from typing import Any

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


def headline(scores: dict[str, Any]) -> str:
    name = main_score(scores)
    return f"{f'{MACRO} ' * (f'{MACRO}/{name}' in scores)}{name.upper()} {merit(scores)[0]:.2f}"


def tell_interval(split: str, report: dict[str, Any]) -> None:
    scores = by_treebank(report)[""]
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
    if merit(best) <= merit(start):
        log.info(f"Nothing was gained: the starting model, with dev {headline(start)}, is kept.")
        return
    before, after = merit(start)[0], merit(best)[0]
    log.info(
        f"Gained {after - before:.2f} over the starting model: dev {headline(start)} "
        f"became {after:.2f}{', with better tags or lemmas' * (after == before)}."
    )
