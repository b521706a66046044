"""Low-rank adapters (LoRA; Hu et al. 2022), through `peft`. Only training has them."""

from typing import Any

from torch import Tensor, nn

from parsers.encoders.layers import depths
from treebanks.errors import TreeshiftError
from treebanks.extras import import_extra


def add_adapters(model: nn.Module, rank: int, lowest_layer: int) -> None:
    """Freeze the model, and give an adapter to each linear map from `lowest_layer` upwards."""
    peft = import_extra("peft", "lora")
    # GPT-2's linear map, with its weights transposed.
    from transformers.pytorch_utils import Conv1D

    depth = depths(model)
    targets = {
        name: module
        for name, module in model.named_modules()
        if isinstance(module, nn.Linear | Conv1D) and "pooler" not in name
        if depth[f"{name}.weight"] >= lowest_layer
    }
    if not targets:
        raise TreeshiftError(
            "the encoder has no linear layer that an adapter could change",
            "Leave out encoder.lora_rank, or lower encoder.freeze_layers.",
        )
    transposed = any(isinstance(module, Conv1D) for module in targets.values())
    config = peft.LoraConfig(
        r=rank, lora_alpha=2 * rank, target_modules=list(targets), fan_in_fan_out=transposed
    )
    peft.inject_adapter_in_model(config, model)


def merged_weights(model: Any) -> dict[str, Tensor]:
    """The state that the model would have with each adapter added to its layer's weights."""
    state = model.state_dict()
    for name, module in model.named_modules():
        if hasattr(module, "lora_A"):
            key = f"{name}.base_layer.weight"
            state[key] = state[key] + module.get_delta_weight("default").detach()
    return {k.replace(".base_layer.", "."): v for k, v in state.items() if ".lora_" not in k}
