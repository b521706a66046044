import pytest

from tests.support import TINY, treeshift

LANGUAGE = """\
(S (NP (N a)) (VP (V b)))
(S (NP (N a)) (VP (V b)))
(S (NP (N a)) (VP (V b) (NP (N aa))))
(S (NP (N aa) (N b)) (VP (V a)))
(S (VP (V b)))
"""


@pytest.fixture(scope="session")
def rnng(tmp_path_factory):
    """The folder of a generative parser that has learnt a language of four sentences."""
    folder = tmp_path_factory.mktemp("rnng")
    (trees := folder / "trees.mrg").write_text(LANGUAGE * 8)
    model = "system=top_down encoder=lstm scorer=stack_lstm scorer.state=16 generative=true".split()
    budget = "trainer.max_updates=70", "trainer.min_evaluations=1", "trainer.eval_every=100"
    data = f"data.train={trees}", f"data.dev={trees}", f"output={folder / 'model'}"
    treeshift(
        "train", *TINY, *model, "encoder.rank=16", "data.allow_overlap=true", *budget, *data
    ).succeeds()
    return folder / "model"
