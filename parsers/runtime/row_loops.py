"""A loop over those rows of a step that need some work, in the way that suits each device."""

from collections.abc import Callable

from torch import Tensor
from torch.overrides import handle_torch_function, has_torch_function_unary

from systems.tensors import count, may_read

Work = Callable[[Tensor], Tensor | None]
"""Changes tensors in place for the given rows [R]. It may return which of them need it again."""


def for_marked_rows(marked: Tensor, work: Work, at_most: int | None) -> None:
    """Do the work for each row that `marked` [B] marks, for as long as the row needs it.

    A CPU picks out those rows, and compiled code takes one at a time. A GPU would have to wait to
    learn which they are, so it does the work for all rows, `at_most` times. The work must therefore
    do no harm to a row that does not need it. Without such a bound, a GPU does wait.
    """
    if has_torch_function_unary(marked):  # The tracer takes over.
        handle_torch_function(for_marked_rows, (marked,), marked, work, at_most)
    elif at_most is None or may_read(marked):
        rows = marked.nonzero()[:, 0]
        while len(rows) and (again := work(rows)) is not None:
            rows = rows[again]
    else:
        for _ in range(at_most):
            work(count(len(marked), marked.device))
