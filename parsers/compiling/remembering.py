"""Scoring each view only once, for all the samples of a sentence.

Samples that have parted ways soon show the scorer the same view again. Unless the scorer has a
history, it then gives the same scores, so compiled code looks them up.
"""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor

from parsers.compiling.tracing import recording
from systems.tensors import constant

_SLOT_BITS = 11
_MIXER = 0x4C957F2D


def remembered(key: Sequence[Tensor], compute: Callable[[], Sequence[Tensor]]) -> Sequence[Tensor]:
    """`compute()`, which must change nothing and depend only on the integers of the key.

    Compiled code keeps the results in a hash table for as long as it runs. The table starts as
    zeros, so the key must never be all zeros.
    """
    row = torch.cat([each.flatten().int() for each in key])[None]
    factors = tuple(pow(_MIXER, 1 + place, 2**31) for place in range(row.shape[1]))
    mixed = (row * constant(factors, row.device).int()).sum(1)
    slot = (mixed >> (31 - _SLOT_BITS)) & (2**_SLOT_BITS - 1)
    if not (recorder := recording()):  # A rehearsal, which has now made the constant.
        return compute()
    keys = recorder.lasting(2**_SLOT_BITS, row)
    with recorder.code.only_if((keys[slot] != row).any()):
        keys[slot], results = row, compute()
        tables = [recorder.lasting(2**_SLOT_BITS, each) for each in results]
        for table, result in zip(tables, results, strict=True):
            table[slot] = result
    return [table[slot] for table in tables]
