"""Torch's operations as loops in C. None of them knows of systems or scorers.

A writer is given the code builder, the result, and the operation's arguments by their names in
torch's schema. `self` is called `x`. To support another operation, add a formula or a writer.
Those of a network's layers are in `network_operations.py`.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import torch
from torch import Tensor

from parsers.compiling.code_builder import CodeBuilder, Shifted, converted
from parsers.search.loop_state import NotCompiled

Writer = Callable[..., None]
WRITERS: dict[str, Writer] = {}
LANES = 16
"""The floats in the widest vector of `kernels.h`."""

_FORMULAS = {
    "add": "{x} + {alpha} * {other}",
    "sub": "{x} - {alpha} * {other}",
    "rsub": "{other} - {alpha} * {x}",
    "mul": "{x} * {other}",
    "addcmul": "{x} + {value} * {tensor1} * {tensor2}",
    "lerp": "{x} + {weight} * ({end} - {x})",
    "neg": "-{x}",
    "abs": "{x} < 0 ? -{x} : {x}",
    "sign": "({x} > 0) - ({x} < 0)",
    "relu": "{x} < 0 ? 0 : {x}",
    "tanh": "tanh({x})",
    "exp": "exp({x})",
    "log": "log({x})",
    "sigmoid": "1 / (1 + exp(-{x}))",
    "maximum": "LARGER({x}, {other})",
    "minimum": "SMALLER({x}, {other})",
    "where": "CHOSEN({condition}, {x}, {other})",
    "masked_fill": "CHOSEN({mask}, {value}, {x})",
    "bitwise_and": "{x} & {other}",
    "bitwise_or": "{x} | {other}",
    "bitwise_xor": "{x} ^ {other}",
    "logical_and": "{x} && {other}",
    "logical_or": "{x} || {other}",
    "logical_xor": "!{x} != !{other}",
    "logical_not": "!{x}",
    "__lshift__": "{x} << {other}",
    "__rshift__": "{x} >> {other}",
    "copy": "{src}",
    "fill": "{value}",
    **dict.fromkeys(("clone", "_to_copy"), "{x}"),
    **dict.fromkeys(("full", "full_like", "new_full"), "{fill_value}"),
    **dict.fromkeys(("ones", "ones_like", "new_ones"), "1"),
    **dict.fromkeys(("zero", "zeros", "zeros_like", "new_zeros"), "0"),
    **dict.fromkeys(("empty", "empty_like", "new_empty"), "0"),
    "scalar_tensor": "{s}",
}
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_ARGMAX = {torch.float32: "argmax", torch.uint8: "argmax_of_bytes"}
_FOLDS = {
    "sum": "{total} + {x}",
    "prod": "{total} * {x}",
    "any": "{total} | {x}",
    "all": "{total} & {x}",
    "amax": "LARGER({total}, {x})",
    "amin": "SMALLER({total}, {x})",
}


def writes(*names: str) -> Callable[[Writer], Writer]:
    """Register a writer. One that serves several operations is told which, as `name`."""

    def register(writer: Writer) -> Writer:
        WRITERS.update(dict.fromkeys(names, writer))
        return writer

    return register


def need(condition: Any, what: str) -> None:
    if not condition:
        raise NotCompiled(f"a step uses {what}")


# Element by element


@writes(*_FORMULAS)
def _by_formula(code: CodeBuilder, out: Tensor, name: str, **given: Any) -> None:
    formula = _FORMULAS[name]
    code.assign(out, formula, **{k: v for k, v in given.items() if f"{{{k}}}" in formula})


@writes("sigmoid", "tanh")
def _squash(code: CodeBuilder, out: Tensor, name: str, x: Tensor) -> None:
    """The C library takes one number at a time, which would be most of an LSTM's cost."""
    if not (x.dtype == torch.float32 and out.dim() and out.stride(-1) == 1):
        return _by_formula(code, out, name, x=x)
    rows, function = code.packed(x, x.dtype)[..., 0], {"tanh": "tangent"}.get(name, name)
    statement = f"each_vector({function}, &{{out}}, &{{row}}, {x.shape[-1]});"
    code.each(rows.shape, statement, out=out[..., 0], row=rows)


@writes(*_COMPARISONS)
def _compare(code: CodeBuilder, out: Tensor, name: str, x: Tensor, other: Any) -> None:
    formula = f"{{x}} {_COMPARISONS[name]} {{other}}"
    code.assign(out, formula, torch.result_type(x, other), x=x, other=other)


@writes("bitwise_not")
def _invert(code: CodeBuilder, out: Tensor, x: Tensor, **_: Any) -> None:
    code.assign(out, "{x} ^ 1" if x.dtype == torch.bool else "~{x}", x=x)


@writes("div", "floor_divide", "remainder")
def _divide(
    code: CodeBuilder, out: Tensor, name: str, x: Any, other: Any, rounding_mode: str | None = None
) -> None:
    formula = "{x} / {other}"
    if name != "div" or rounding_mode:
        need(not out.is_floating_point() and rounding_mode != "trunc", f"this form of {name}")
        formula = "floored({x}, {other}, &fault)"
    if name == "remainder":
        formula = f"{{x}} - {{other}} * {formula}"
    code.assign(out, formula, x=x, other=other)


@writes("clamp", "clamp_min", "clamp_max")
def _clamp(code: CodeBuilder, out: Tensor, x: Tensor, **given: Any) -> None:
    bounds = {key: given[key] for key in ("min", "max") if given.get(key) is not None}
    formula = "LARGER({x}, {min})" if "min" in bounds else "{x}"
    code.assign(out, f"SMALLER({formula}, {{max}})" if "max" in bounds else formula, x=x, **bounds)


@writes("nan_to_num")
def _finite(code: CodeBuilder, out: Tensor, x: Tensor, **given: Any) -> None:
    need(None not in given.values(), "nan_to_num without all three numbers")
    formula = "CHOSEN({x} == INFINITY, {posinf}, CHOSEN({x} == -INFINITY, {neginf}, {x}))"
    numbers = {key: given[key] for key in ("nan", "posinf", "neginf")}
    code.assign(out, f"CHOSEN({{x}} != {{x}}, {{nan}}, {formula})", x=x, **numbers)


@writes("rand", "exponential")
def _draw(code: CodeBuilder, out: Tensor, name: str, lambd: float = 1, **given: Any) -> None:
    need(given.get("generator") is None, "a random generator of its own")
    code.assign(out, "uniform()" if name == "rand" else "-logf(1 - uniform()) / {rate}", rate=lambd)


@writes("arange")
def _count(code: CodeBuilder, out: Tensor, start: float = 0, step: float = 1, **_: Any) -> None:
    code.assign(out, "{start} + {step} * {n}", start=start, step=step, n=torch.arange(len(out)))


@writes("bucketize")
def _bucketize(
    code: CodeBuilder, out: Tensor, x: Tensor, boundaries: Tensor, right: bool, **_: Any
) -> None:
    code.copy(out, 0)
    statement = f"{{out}} += {{x}} {'>=' if right else '>'} {{edge}};"
    shape = *x.shape, len(boundaries)
    code.each(shape, statement, out=out[..., None], x=x[..., None], edge=boundaries)


# Rearranging


@writes("cat", "stack")
def _join(code: CodeBuilder, out: Tensor, name: str, tensors: list[Tensor], dim: int) -> None:
    parts = [each.unsqueeze(dim) if name == "stack" else each for each in tensors if each.numel()]
    starts = accumulate((part.shape[dim] for part in parts), initial=0)
    for part, start in zip(parts, starts, strict=False):
        code.copy(out.narrow(dim, start, part.shape[dim]), part)


@writes("constant_pad_nd")
def _pad(code: CodeBuilder, out: Tensor, x: Tensor, pad: list[int], value: float, **_: Any) -> None:
    need(min(pad) >= 0, "negative padding")
    code.copy(out, value)
    for dim, before in enumerate(pad[::2], 1):
        out = out.narrow(-dim, before, x.shape[-dim])
    code.copy(out, x)


@writes("repeat")
def _repeat(code: CodeBuilder, out: Tensor, x: Tensor, repeats: list[int], **_: Any) -> None:
    x = x[(None,) * (len(repeats) - x.dim())]
    for dim in reversed(range(x.dim())):
        out, x = out.unflatten(dim, (repeats[dim], x.shape[dim])), x.unsqueeze(dim)
    code.copy(out, x)


@writes("flip", "roll")
def _reorder(
    code: CodeBuilder,
    out: Tensor,
    name: str,
    x: Tensor,
    dims: list[int],
    shifts: Sequence[int] = (0,),
) -> None:
    need(len(dims) == 1, f"{name} over several dimensions")
    size = x.shape[dims[0]]
    order = code.temporary([size], torch.int64)
    turned = "{n} - {shift} - {size} * floored({n} - {shift}, {size}, &fault)"
    formula = turned if name == "roll" else "{size} - 1 - {n}"
    code.assign(order, formula, n=torch.arange(size), size=size, shift=shifts[0])
    _select(code, out, x, order, dims[0])


# Indexing


def _shifts(code: CodeBuilder, table: Tensor, indices: dict[int, Tensor], wraps: bool) -> Tensor:
    """How far along the storage each index leads. One that is out of range sets `fault`."""
    need(all(each.dtype in (torch.int32, torch.int64) for each in indices.values()), "a mask index")
    shape = torch.broadcast_tensors(*indices.values())[0].shape
    terms = [
        f"within({{at{dim}}}, {table.shape[dim]}, {int(wraps)}, &fault)"
        + (f" * {table.stride(dim)}" if table.shape[dim] > 1 else "")
        for dim in indices
    ]
    named: dict[str, Any] = {f"at{dim}": index for dim, index in indices.items()}
    code.assign(shifts := code.temporary(shape, torch.int64), " + ".join(terms), **named)
    return shifts


def _indexed(
    code: CodeBuilder, table: Tensor, indices: Sequence[Tensor | None], wraps: bool = True
) -> Shifted:
    """`table[indices]`, to read or to write."""
    given = {dim: index for dim, index in enumerate(indices) if index is not None}
    shifts = _shifts(code, table, given, wraps)
    # The indices' dimensions take the place of those indexed, or come first if these lie apart.
    first = min(given) if max(given) - min(given) < len(given) else 0
    rest = [dim for dim in range(table.dim()) if dim not in given]
    sizes, strides = [table.shape[dim] for dim in rest], [table.stride(dim) for dim in rest]
    sizes[first:first], strides[first:first] = shifts.shape, [0] * shifts.dim()
    return Shifted(table.as_strided(sizes, strides), shifts[(..., *[None] * (len(rest) - first))])


def _along(code: CodeBuilder, table: Tensor, dim: int, index: Tensor) -> Shifted:
    """What `gather` reads and `scatter` writes."""
    dim %= table.dim()
    strides = [0 if each == dim else table.stride(each) for each in range(table.dim())]
    return Shifted(
        table.as_strided(index.shape, strides), _shifts(code, table, {dim: index}, False)
    )


def _start_from(code: CodeBuilder, out: Tensor, x: Tensor) -> None:
    if out is not x:
        code.copy(out, x)


@writes("index")
def _index(
    code: CodeBuilder, out: Tensor, x: Tensor, indices: list[Tensor | None], **_: Any
) -> None:
    code.copy(out, _indexed(code, x, indices))


@writes("index_select")
def _select(code: CodeBuilder, out: Tensor, x: Tensor, index: Tensor, dim: int, **_: Any) -> None:
    code.copy(out, _indexed(code, x, [*[None] * (dim % x.dim()), index], wraps=False))


@writes("embedding")
def _embed(code: CodeBuilder, out: Tensor, weight: Tensor, indices: Tensor, **_: Any) -> None:
    _select(code, out, weight, indices, 0)


@writes("gather")
def _gather(code: CodeBuilder, out: Tensor, x: Tensor, dim: int, index: Tensor, **_: Any) -> None:
    code.copy(out, _along(code, x, dim, index))


@writes("index_put")
def _put(
    code: CodeBuilder, out: Tensor, x: Tensor, indices: list[Any], values: Tensor, **given: Any
) -> None:
    _start_from(code, out, x)
    places = _indexed(code, out, indices)
    code.assign(places, "{old} + {new}" if given["accumulate"] else "{new}", old=places, new=values)


@writes("index_copy")
def _put_rows(
    code: CodeBuilder, out: Tensor, x: Tensor, dim: int, index: Tensor, source: Tensor, **_: Any
) -> None:
    _start_from(code, out, x)
    code.copy(_indexed(code, out, [*[None] * (dim % x.dim()), index], wraps=False), source)


@writes("scatter", "scatter_add", "scatter_reduce")
def _scatter(
    code: CodeBuilder, out: Tensor, name: str, x: Tensor, dim: int, index: Tensor, **given: Any
) -> None:
    fold = "sum" if name == "scatter_add" else given.get("reduce")
    need(fold in (None, *_FOLDS) and given.get("include_self", True), f"this form of {name}")
    _start_from(code, out, x)
    new = given["src"][tuple(map(slice, index.shape))] if "src" in given else given["value"]
    places = _along(code, out, dim, index)
    code.assign(places, _FOLDS[fold] if fold else "{x}", total=places, x=new)


@writes("_embedding_bag", "_embedding_bag_forward_only")
def _sum_bags(
    code: CodeBuilder,
    outs: list[Tensor],
    weight: Tensor,
    indices: Tensor,
    offsets: Tensor,
    **given: Any,
) -> None:
    plain = not (given["mode"] or given["include_last_offset"]) and given["padding_idx"] < 0
    need(plain and weight.is_contiguous(), "this form of embedding_bag")
    shifts = _shifts(code, weight, {0: indices}, wraps=False)
    totals, ends = code.temporary(outs[0].shape, torch.float32), code.declare(offsets.clone())
    code.copy(ends[:-1], offsets[1:])
    code.copy(ends[-1], len(indices))
    code.copy(totals, 0)
    value = converted("(&{table})[(&{shifts})[k] + j]", weight.dtype, torch.float32)
    firsts = {"table": weight[0, 0], "shifts": shifts[0], "total": totals[:, 0]}
    if (factors := given["per_sample_weights"]) is not None:
        firsts["factors"] = code.packed(factors, torch.float32)[0]
        value = f"(&{{factors}})[k] * {value}"
    statement = (
        "for (int64_t k = {start}; k < {end}; k++) "
        f"for (int64_t j = 0; j < {weight.shape[1]}; j++) (&{{total}})[j] += {value};"
    )
    if factors is None and weight.dtype == torch.float32 and not weight.shape[1] % LANES:
        rows = "&{shifts} + {start}, {end} - {start}"
        statement = f"add_rows(&{{total}}, {weight.shape[1]}, &{{table}}, {rows});"
    code.each(offsets.shape, statement, start=offsets, end=ends, **firsts)
    code.copy(outs[0], totals)


# Along a dimension


@writes(*_FOLDS)
def _fold(
    code: CodeBuilder, out: Tensor, name: str, x: Tensor, dim: Any = None, **given: Any
) -> None:
    dims = [dim] if isinstance(dim, int) else dim or range(x.dim())
    dims = sorted(each % x.dim() for each in dims)
    for each in () if given.get("keepdim") else dims:
        out = out.unsqueeze(each)
    first = x[tuple(slice(1 if each in dims else None) for each in range(x.dim()))]
    code.copy(out, first if name in ("amax", "amin") else int(name in ("prod", "all")))
    code.assign(out.expand_as(x), _FOLDS[name], total=out, x=x)


@writes("max", "min")
def _extreme(code: CodeBuilder, out: Any, name: str, x: Tensor, **given: Any) -> None:
    if not isinstance(out, Tensor):
        out, places = out
        _place_of_extreme(code, places, f"arg{name}", x, **given)
    _fold(code, out, f"a{name}", x, **given)


@writes("argmax", "argmin")
def _place_of_extreme(
    code: CodeBuilder, out: Tensor, name: str, x: Tensor, dim: int | None, keepdim: bool
) -> None:
    need(dim is not None, f"{name} without a dimension")
    assert dim is not None
    rows, out = x.movedim(dim, -1), out.squeeze(dim) if keepdim else out
    if name == "argmax" and (kernel := _ARGMAX.get(x.dtype)):
        rows = code.packed(rows, x.dtype)
        statement = f"{{out}} = {kernel}(&{{row}}, {x.shape[dim]});"
    else:
        rows = code.packed(rows, torch.float64 if x.is_floating_point() else torch.int64)
        statement = (
            f"int64_t best = 0; for (int64_t j = 1; j < {x.shape[dim]}; j++) "
            f"if ((&{{row}})[j] {'>' if name == 'argmax' else '<'} (&{{row}})[best]) best = j; "
            "{out} = best;"
        )
    code.each(out.shape, statement, out=out, row=rows[..., 0])


@writes("cumsum", "cumprod")
def _running(code: CodeBuilder, out: Tensor, name: str, x: Tensor, dim: int, **_: Any) -> None:
    _start_from(code, out, x)
    rows = out.movedim(dim, -1)
    code.assign(rows[..., 1:], _FOLDS[name[3:]], total=rows[..., :-1], x=rows[..., 1:])


def _last_of_floats(code: CodeBuilder, name: str, x: Tensor, dim: int) -> Tensor:
    need(x.dtype == torch.float32 and dim in (-1, x.dim() - 1), f"this form of {name}")
    return code.packed(x, x.dtype)[..., 0]


@writes("_log_softmax", "_softmax")
def _softmax(code: CodeBuilder, out: Tensor, name: str, x: Tensor, dim: int, **_: Any) -> None:
    rows = _last_of_floats(code, name, x, dim)
    statement = f"{name[1:]}(&{{out}}, &{{row}}, {x.shape[dim]});"
    code.each(rows.shape, statement, out=out[..., 0], row=rows)


@writes("topk")
def _top(code: CodeBuilder, outs: list[Tensor], x: Tensor, k: int, dim: int, **given: Any) -> None:
    need(given["largest"], "topk of the smallest")
    rows = _last_of_floats(code, "topk", x, dim)
    statement = f"top(&{{best}}, &{{places}}, {k}, &{{row}}, {x.shape[dim]});"
    code.each(rows.shape, statement, best=outs[0][..., 0], places=outs[1][..., 0], row=rows)


@writes("sort")
def _sort(code: CodeBuilder, outs: list[Tensor], x: Tensor, dim: int, **given: Any) -> None:
    """Each element's place is the number of those that go before it. That suits a few elements."""
    need(not x.is_floating_point(), "sort of floats")  # NaN would have no place.
    rows, before = x.movedim(dim, -1), ">" if given["descending"] else "<"
    n, places = torch.arange(rows.shape[-1]), code.temporary(rows.shape, torch.int64)
    code.copy(places, 0)
    statement = f"{{place}} += {{b}} {before} {{a}} || ({{b}} == {{a}} && {{j}} < {{i}});"
    pairs = {"a": rows[..., None], "b": rows[..., None, :], "i": n[:, None], "j": n}
    code.each((*rows.shape, len(n)), statement, place=places[..., None], **pairs)
    for out, source in zip(outs, (rows, n), strict=True):
        code.copy(_along(code, out.movedim(dim, -1), -1, places), source)
