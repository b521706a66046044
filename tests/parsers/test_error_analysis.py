import json
from dataclasses import replace

import pytest

from parsers import Blend, Parser
from tests.support import sample


@pytest.mark.parametrize("blended", [False, True])
def test_the_tables_reach_python_and_can_be_saved_as_json(model, blended):
    parser = Parser.load(model, compile=False)
    parser = Blend([parser]) if blended else parser
    gold = [
        replace(tree, deprels=[label.replace("det", "nummod") for label in tree.deprels])
        for tree in sample(split="dev")
    ]
    plain, detailed = parser.evaluate(gold), parser.evaluate(gold, details=True)
    assert list(detailed) == [*plain, "tables"]
    tables = json.loads(json.dumps(detailed))["tables"]
    assert list(tables["label confusions"][0].values())[:2] == ["nummod", "det"]
    right = sum(row["gold"] * row["recall"] for row in tables["by arc length"])
    assert right / plain["words"] == pytest.approx(plain["las"])
