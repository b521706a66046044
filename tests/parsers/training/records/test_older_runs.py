import pytest
import torch
import transformers
from safetensors.torch import save_file
from torch import nn

from parsers.encoders.layers import rates_by_layer
from parsers.training.records.checkpoint import load_checkpoint
from parsers.training.records.older_runs import add_text_checksum
from tests.tiny_encoders import BERT


@pytest.mark.parametrize("decay_biases", [True, False])
def test_each_weight_of_an_older_mpnet_gets_its_own_moments_back(decay_biases, tmp_path):
    config = transformers.AutoConfig.for_model("mpnet", vocab_size=9, **BERT)
    mpnet, plain = transformers.AutoModel.from_config(config), nn.Linear(2, 2)
    encoder = nn.ModuleDict({"transformer": mpnet, "plain": plain})
    modules = nn.ModuleDict({"model": nn.ModuleDict({"encoder": encoder})})

    def grouped(own):
        groups = [list(plain.parameters()), *own]
        if decay_biases:
            return groups
        return [[each for each in group if each.dim() == n] for n in (2, 1) for group in groups]

    numbered = [each for group in grouped([list(mpnet.parameters())]) for each in group]
    tensors = {f"weights/{name}": each for name, each in modules.state_dict().items()}
    for number, weights in enumerate(numbered):
        tensors[f"optimizer/{number}/exp_avg"] = weights.detach() + number
        tensors[f"optimizer/{number}/step"] = torch.tensor(1.0)
    save_file(tensors, tmp_path / "checkpoint.safetensors", {"format_version": "3"})

    groups = grouped([group for group, _ in rates_by_layer(mpnet, 1, 0.5)])
    optimizer = torch.optim.AdamW([{"params": group} for group in groups])
    load_checkpoint(tmp_path, modules, optimizer)
    for number, weights in enumerate(numbered):
        assert optimizer.state[weights]["exp_avg"].equal(weights + number)


@pytest.mark.parametrize(("path", "is_accepted"), [("a.txt", True), ("b.txt", False)])
def test_an_older_run_knows_its_text_by_its_path(path, is_accepted):
    record = {"sources": {}, "data_sha256": {}, "config": {"data": {"unlabelled": "a.txt"}}}
    add_text_checksum(record, path, "1f")
    assert (record["data_sha256"]["unlabelled"] == "1f") is is_accepted
