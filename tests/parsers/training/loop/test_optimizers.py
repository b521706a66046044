import pytest
import torch

from parsers import train
from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.loop.optimizers import Muon, build_optimizer, orthogonalize
from tests.gpu.stand_in import standing_in
from tests.support import QUICK, sample, untrained


@pytest.mark.precision
@pytest.mark.parametrize("shape", [(8, 20), (20, 8)])
def test_orthogonalizing_keeps_the_directions_and_evens_out_their_sizes(shape):
    torch.manual_seed(0)
    left, _, right = torch.linalg.svd(torch.randn(shape), full_matrices=False)
    result = orthogonalize([left * torch.linspace(1, 20, 8) @ right])[0].float()
    sizes = left.T @ result @ right.T
    torch.testing.assert_close(sizes, sizes.diag().diag(), atol=0.1, rtol=0)
    assert 0.6 < sizes.diag().min() < sizes.diag().max() < 1.25


@pytest.mark.precision
def test_a_gpu_orthogonalizes_matrices_of_any_shapes_together_as_each_alone():
    torch.manual_seed(0)
    matrices = [
        size * torch.randn(shape) for size, shape in enumerate([(8, 20), (30, 4), (9, 9)], 1)
    ]
    with standing_in():
        together = orthogonalize(matrices)
    torch.testing.assert_close(together, orthogonalize(matrices), atol=0.03, rtol=0)


def test_only_the_orthogonal_group_departs_from_adamw():
    def moved(cls):
        weights = [torch.nn.Parameter(torch.zeros(4, 4)) for _ in range(2)]
        groups = [{"params": weights[:1]}, {"params": weights[1:], "orthogonal": True}]
        for each in weights:
            each.grad = gradient.clone()
        cls(groups, lr=0.1, fused=True).step()
        return weights

    gradient = torch.eye(4) + 0.1
    ours, theirs = moved(Muon), moved(torch.optim.AdamW)
    assert ours[0].equal(theirs[0])
    (direction,) = orthogonalize([gradient])
    torch.testing.assert_close(ours[1], -0.04 * direction.float(), atol=2e-3, rtol=0)


@pytest.mark.parametrize("optimizer", ["adamw", "muon"])
@pytest.mark.parametrize("moving", ["encoder", "scorer"])
def test_the_scorer_has_a_rate_of_its_own(optimizer, moving):
    def trained(ours, theirs):
        rates = f"trainer.scorer_learning_rate={ours}", f"trainer.learning_rate={theirs}"
        options = [*QUICK, f"trainer.optimizer={optimizer}", *rates]
        return train(sample(), overrides=options)._model.state_dict()

    still, moved = trained(0, 0), trained(*((0.01, 0) if moving == "scorer" else (0, 0.01)))
    changed = {key.split(".")[0] for key in still if not still[key].equal(moved[key])}
    assert changed & {"encoder", "scorer"} == {moving}


@pytest.mark.parametrize("optimizer", ["adamw", "muon"])
@pytest.mark.parametrize("decay_biases", [False, True])
def test_biases_and_norms_are_decayed_only_on_request(optimizer, decay_biases):
    model, _ = untrained({"type": "arc_eager"})
    settings = TrainerSettings(optimizer=optimizer, decay_biases=decay_biases)
    built = build_optimizer(model, model, settings)
    before = {name: each.clone() for name, each in model.named_parameters()}
    for each in model.parameters():
        each.grad = torch.zeros_like(each)
    built.step()
    shrunk = {name for name, each in model.named_parameters() if not each.equal(before[name])}
    assert "scorer.slots.weight" in shrunk
    assert ("scorer.slots.bias" in shrunk) == ("encoder.norm.weight" in shrunk) == decay_biases
