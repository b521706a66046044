"""The phrase systems under every objective, and on the page that `show` writes."""

import html
import json
import re

import pytest
import torch

from oracles import oracle_for
from oracles.base import oracle_names
from parsers.training.data.examples import Examples
from parsers.training.objectives.local import DynamicOracleLoss
from parsers.training.objectives.structured import OBJECTIVES
from tests.support import randomized, treeshift
from treebanks.sample import sample_path

pytestmark = pytest.mark.parametrize("name", ["in_order", "top_down", "attach_juxtapose", "gap"])


def test_every_objective_has_a_gradient(name):
    model, trees = randomized({"type": name}, "mlp", 10)
    examples = Examples(oracle_for(model.system), sorted(trees, key=len)[:2], model)
    options = {"local_weight": 0.0, "margin": 0.0, "lookahead": 1, "like_lengths": False}
    objectives = [OBJECTIVES[each](2, **options) for each in OBJECTIVES if each != "local"]
    if "dynamic" in oracle_names(name):
        oracle = oracle_for(model.system, "dynamic")
        objectives.append(
            DynamicOracleLoss(oracle, explore=1, warmup=0, lookahead=1, temperature=0, margin=0)
        )
    for objective in objectives:
        batch = examples.batch(range(2), torch.device("cpu"))
        objective.prepare(model.train(), [batch], 1.0)
        memory = model.scorer.start(model.encoder(batch.trees), batch.trees)
        model.zero_grad()
        objective(model.scorer, memory, batch).total.backward()
        gradients = [each.grad for each in model.scorer.parameters() if each.grad is not None]
        assert 0 < sum(each.norm() for each in gradients) < torch.inf


def test_show_steps_through_a_derivation(name, tmp_path):
    source, page = sample_path("dev", "export" if name == "gap" else "mrg"), tmp_path / "page.html"
    treeshift("show", f"system={name}", f"input={source}", "limit=3", f"output={page}").succeeds()
    found = re.findall('data-steps="(.*?)"', page.read_text("utf-8"))
    assert len(found) == 3
    for steps in (json.loads(html.unescape(each)) for each in found):
        assert any(item.startswith("[") for step in steps for item in step["stack"])
        assert len(steps[-1]["buffer"]) == (name == "attach_juxtapose")
