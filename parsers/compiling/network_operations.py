"""The writers of matrix products, attention and layer normalization. See `operations.py`."""

import math
from typing import Any

import torch
from torch import Tensor

from parsers.compiling.code_builder import CodeBuilder
from parsers.compiling.operations import LANES, WRITERS, need, writes


def _add_dot_products(code: CodeBuilder, out: Tensor, a: Tensor, b: Tensor) -> None:
    """`out += (a * b).sum(-1)`, where the last dimension has the same size for all sentences.

    A C compiler may not reorder a sum of floats, so the sums of a vector's lanes are spelt out.
    """
    lanes = math.gcd(a.shape[-1], LANES // 2)
    sums = code.temporary((*out.shape, lanes), torch.float32)
    factors: dict[str, Any] = {
        f"{name}{n}": part
        for name, whole in (("a", a), ("b", b))
        for n, part in enumerate(whole.split(lanes, -1))
    }
    products = (f"{{a{n}}} * {{b{n}}}" for n in range(len(factors) // 2))
    code.assign(sums, " + ".join(products), **factors)
    terms: dict[str, Any] = {f"x{n}": each for n, each in enumerate((out, *sums.unbind(-1)))}
    code.assign(out, " + ".join(f"{{{name}}}" for name in terms), **terms)


def _add_product(code: CodeBuilder, out: Tensor, rows: Tensor, matrix: Tensor) -> None:
    """`out += rows @ matrix`, for tensors of any sizes."""
    out = out[..., None, :].expand(*rows.shape, out.shape[-1])
    factors: dict[str, Any] = {"a": rows[..., None], "b": matrix[..., None, :, :]}
    code.assign(out, "{total} + {a} * {b}", total=out, **factors)


@writes("mm", "addmm", "mv")
def _multiply(code: CodeBuilder, out: Tensor, name: str, x: Tensor, **given: Any) -> None:
    need(given.get("alpha", 1) == given.get("beta", 1) == 1, "addmm with factors")
    rows = given.get("mat1", x)
    matrix, out = (given["vec"][:, None], out[:, None]) if name == "mv" else (given["mat2"], out)
    code.copy(out, x if name == "addmm" else 0)
    size, width = matrix.shape
    if not (code.is_constant(matrix) and out.dtype == torch.float32):
        _add_product(code, out, rows, matrix)
    elif width <= LANES:  # `add_product` would keep one sum, and wait for each addition.
        _add_dot_products(code, out, rows[:, None], matrix.T)
    else:
        padded = torch.nn.functional.pad(matrix, (0, -width % LANES)).contiguous()
        code.copies.append((padded[:, :width], matrix))
        statement = f"add_product(&{{out}}, {width}, &{{row}}, {size}, &{{matrix}});"
        firsts = {"row": code.packed(rows, out.dtype)[:, 0], "matrix": padded[0, 0]}
        code.each([len(out)], statement, out=out[:, 0], **firsts)


@writes("_scaled_dot_product_flash_attention_for_cpu")
def _attend(
    code: CodeBuilder, outs: list[Tensor], query: Tensor, key: Tensor, value: Tensor, **given: Any
) -> None:
    is_plain = not (given["is_causal"] or given["dropout_p"]) and key.shape[1] == query.shape[1]
    need(is_plain, "this form of attention")
    shape = *query.shape[:-1], key.shape[-2]
    scores, weights = (code.temporary(shape, torch.float32) for _ in range(2))
    code.copy(scores, 0)
    _add_dot_products(code, scores, query[..., None, :], key[..., None, :, :])
    scale, bias = given["scale"] or query.shape[-1] ** -0.5, given["attn_mask"]
    code.assign(scores, "{x} * {k} + {bias}", x=scores, k=scale, bias=0 if bias is None else bias)
    WRITERS["_softmax"](code, weights, name="_softmax", x=scores, dim=-1)
    code.copy(outs[0], 0)
    _add_product(code, outs[0], weights, value)


@writes("native_layer_norm")
def _normalize(
    code: CodeBuilder, outs: list[Tensor], input: Tensor, eps: float, **given: Any
) -> None:
    need(len(given["normalized_shape"]) == 1, "layer_norm over several dimensions")
    (out, mean, factor), size = outs, input.shape[-1]
    WRITERS["sum"](code, mean, name="sum", x=input, dim=-1, keepdim=True)
    code.assign(mean, "{total} / {size}", total=mean, size=size)
    code.assign(out, "{x} - {mean}", x=input, mean=mean)
    code.copy(factor, 0)
    _add_dot_products(code, factor[..., 0], out, out)
    code.assign(factor, "1 / sqrt({squares} / {size} + {eps})", squares=factor, size=size, eps=eps)
    weight = 1 if given["weight"] is None else given["weight"]
    bias = 0 if given["bias"] is None else given["bias"]
    code.assign(out, "{x} * {k} * {weight} + {bias}", x=out, k=factor, weight=weight, bias=bias)
