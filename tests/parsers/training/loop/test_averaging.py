import pytest
import torch
from safetensors.torch import load_file

from parsers import train
from parsers.scorers.templates.scorer import TemplateScorer
from parsers.training.loop.learner import Learner
from tests.support import TINY, sample


@pytest.mark.parametrize("kind", ["uniform", "exponential"])
def test_the_saved_weights_are_the_average_over_the_updates(kind, tmp_path, monkeypatch):
    seen, update = [], Learner.update

    def watched(self, *arguments):
        sums = update(self, *arguments)
        seen.append(self.model.scorer.kinds.weight.detach().clone())
        return sums

    monkeypatch.setattr(Learner, "update", watched)
    options = f"trainer.averaging={kind}", "trainer.average_decay=0.5", "trainer.batch_tokens=40"
    train(sample()[:30], overrides=[*TINY, *options, "trainer.max_epochs=1"], output=tmp_path)
    expected = seen[0]
    for weights in seen[1:]:
        expected = (expected + weights) / 2
    expected = torch.stack(seen).mean(0) if kind == "uniform" else expected
    saved = load_file(tmp_path / "weights.safetensors")["scorer.kinds.weight"]
    torch.testing.assert_close(saved, expected)
    assert not saved.allclose(seen[-1])


def test_a_perceptron_saves_the_average_over_its_rounds_of_sparse_updates(tmp_path, monkeypatch):
    seen, end_round = [], Learner.end_round

    def watched(self):
        seen.append(self.model.scorer.moves.weights.detach().clone())
        end_round(self)

    def weights(folder):
        options = "scorer.hash_bits=12", "search.beam=2", "objective.lookahead=2"
        budget = "trainer.max_epochs=1", "trainer.batch_tokens=32", "trainer.calibration_words=0"
        pure = "objective.local_weight=0"  # Whole numbers, whose sum is the same in any order.
        train(sample()[:30], None, "perceptron", [*options, *budget, pure], output=folder)
        return load_file(folder / "weights.safetensors")["scorer.moves.weights"]

    monkeypatch.setattr(Learner, "end_round", watched)
    sparse = weights(tmp_path / "sparse")
    assert len(seen) > 2
    torch.testing.assert_close(sparse, torch.stack(seen).mean(0))
    assert not sparse.allclose(seen[-1])
    monkeypatch.setattr(TemplateScorer, "use_sparse_gradients", lambda self, wanted: None)
    torch.testing.assert_close(sparse, weights(tmp_path / "dense"))
