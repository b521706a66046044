"""Every scorer trains under every objective, in float32, where no cast hides a write in place."""

import pytest
import torch

from oracles import oracle_for
from parsers.scorers import SCORERS
from parsers.training.data.examples import Examples
from parsers.training.objectives.local import DynamicOracleLoss, Local
from parsers.training.objectives.structured import OBJECTIVES
from tests.parsers.training.objectives.test_structured import plain
from tests.support import randomized


def build_objective(name, system):
    if name == "exploring":
        return DynamicOracleLoss(
            oracle_for(system, "dynamic"), explore=1, warmup=0, lookahead=1, temperature=0, margin=0
        )
    return Local() if name == "local" else plain(OBJECTIVES[name], 2)


@pytest.mark.parametrize("objective", [*OBJECTIVES, "exploring"])
@pytest.mark.parametrize("scorer", list(SCORERS))
def test_the_loss_has_a_gradient_and_leaves_the_tables_alone(scorer, objective):
    model, trees = randomized({"type": "arc_hybrid"}, scorer, 10)
    trees = sorted(trees, key=len)[:2]
    batch = Examples(oracle_for(model.system), trees, model).batch(range(2), torch.device("cpu"))
    objective = build_objective(objective, model.system)
    objective.prepare(model.train(), [batch], 1.0)
    memory = model.scorer.start(model.encoder(batch.trees), batch.trees)
    # Autograd counts writes in this way, even those that change no value.
    writes = {name: table._version for name, table in memory.tables.items()}
    objective(model.scorer, memory, batch).total.backward()
    assert {name: memory.tables[name]._version for name in writes} == writes
    gradients = [each.grad.norm() for each in model.scorer.parameters() if each.grad is not None]
    assert 0 < sum(gradients) < torch.inf
