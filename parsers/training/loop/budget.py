"""A stage's budget: how much of it is spent, and when the dev set is due to be scored."""

import math
from dataclasses import dataclass

from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.records.checkpoint import TrainerState

_FEWEST_UPDATES = 50
"""A shorter stage is scored only after its epochs."""
_ROUNDING = 1e-9


@dataclass
class Budget:
    settings: TrainerSettings
    state: TrainerState
    seconds: float
    """This stage's share of the run's time."""

    def spent(self, updates_in_epoch: int, ahead: float = 0) -> float:
        """The share of the budget that will have been spent after `ahead` more updates.

        It is the share of the epochs, of the updates or of the time, whichever is largest.
        """
        state, settings = self.state, self.settings
        return max(
            (state.epoch + (state.batch + ahead) / updates_in_epoch) / settings.max_epochs,
            (state.stage_updates + ahead) / (settings.max_updates or math.inf),
            (state.seconds - state.earlier_seconds) / self.seconds,
        )

    def evaluations_due(self, spent: float) -> int:
        """How many dev scores `min_evaluations` asks for by this point."""
        return int(spent * self.settings.min_evaluations + _ROUNDING)

    def wants_score(self, spent: float) -> bool:
        """Whether the dev set is to be scored after the update that was just made."""
        state = self.state
        if state.finished or (not state.batch and state.epoch % self.settings.eval_every == 0):
            return True
        is_long = state.stage_updates >= _FEWEST_UPDATES * spent - _ROUNDING
        return is_long and state.evaluations < self.evaluations_due(spent)

    @property
    def out_of_patience(self) -> bool:
        return 0 < self.settings.patience <= self.state.since_best
