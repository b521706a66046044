"""The `oracle.*` keys. They stand alone so that `treeshift show` starts without torch."""

from dataclasses import dataclass


@dataclass
class OracleSettings:
    type: str = "static"
    """static, dynamic, or another oracle of the system. Choose it with oracle=."""
    fallback_system: str | None = None
    """For a preset: the system to take if its own has no such oracle, and the user names none."""
    explore: float = 0.9
    """With a dynamic oracle, the chance that the model's own move is followed when it is wrong."""
    warmup: float = 0.1
    """The share of the budget over which that chance rises from 0."""
    temperature: float = 0.0
    """Above 0, the model's own move is sampled (Ballesteros et al. 2016) and not its best."""
    margin: float = 0.0
    """Follow a wrong move that is this close to the best right one (Kiperwasser, Goldberg 2016)."""
    lookahead: int = 32
    """How many updates' rollouts are made together."""
