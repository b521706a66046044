"""Why a system cannot derive a tree."""

from typing import Any, NamedTuple

from systems.base import SYSTEMS, System
from systems.phrase.base import top_node
from systems.phrase.empty_elements import empty_label
from treebanks.dependency import SUBLABEL, nonprojective_words
from treebanks.phrase import PhraseTree

_BEYOND_THE_LIMIT = {
    "bare_words": "it is one word with no phrase over it",
    "unary": "it has a longer unary chain",
    "run": "it has more phrases or empty elements that start at one word",
    "extra_phrases": "it has more phrases for its length",
    "extra_steps": "it has more phrases and empty elements for its length",
}
_ADD_TO_TRAINING = "Put a tree like it into data.train, and start a new run."


class Obstacle(NamedTuple):
    cause: str
    remedy: str


def obstacle(system: System[Any], tree: Any) -> Obstacle:
    """Explain why the system's oracle has failed to derive this tree."""
    name, inventory = SYSTEMS.name_of(system.registered_class), system.inventory
    if isinstance(tree, PhraseTree):
        crosses, parts = tree.is_discontinuous(), "branches"
        other_system = "Choose a system that derives every tree, such as gap."
    else:
        crosses, parts = bool(nonprojective_words(tree.heads)), "arcs"
        other_system = (
            "Choose a system that derives every tree, or set transforms.pseudo_projective=head."
        )
    if crosses and system.projective:
        return Obstacle(f"it has crossing {parts}, and {name} builds none", other_system)
    if lacking := _labels(tree).difference(*inventory.labels.values()):
        return Obstacle(f"the model lacks its label {min(lacking)!r}", _ADD_TO_TRAINING)
    needed = type(system).survey([tree]).limits
    if inventory.limits.get("single_root") and not needed["single_root"]:
        return Obstacle("it has several roots, and the model builds only one", _ADD_TO_TRAINING)
    for limit, cause in _BEYOND_THE_LIMIT.items():
        if needed.get(limit, 0) > inventory.limits.get(limit, 0):
            return Obstacle(
                f"{cause}, unlike the trees that the model was made for", _ADD_TO_TRAINING
            )
    if system.is_incremental and needed.get("bare_words"):
        return Obstacle(
            f"it is one word with no phrase over it, which {name} can build only if it knows that "
            "the sentence ends there",
            "To learn from such trees word by word, choose another system, such as in_order.",
        )
    if crosses and not system.complete:
        return Obstacle(f"its crossing {parts} are beyond the reach of {name}", other_system)
    return Obstacle(
        f"the oracle of {name} builds another tree",
        "`treeshift oracle trace=` shows the derivation.",
    )


def _labels(tree: Any) -> set[str]:
    if not isinstance(tree, PhraseTree):
        return {part for label in tree.deprels for part in label.split(SUBLABEL)}
    nodes = top_node(tree).postorder()
    return (
        {node.function for node in nodes if node.function}
        | {node.label for node in nodes if node.children}
        | {empty_label(node) for node in nodes if node.empty}
    )
