"""Making a config read-only, with all of its groups, dictionaries and lists.

Hydra must be able to change the dataclasses while it fills them, so they cannot be declared frozen.
A deep copy of a frozen value is an ordinary one, which may be changed.
"""

import copy
from dataclasses import FrozenInstanceError, is_dataclass
from functools import cache
from typing import Any, NoReturn


def frozen(value: Any) -> Any:
    """A copy that raises `FrozenInstanceError` at any attempt to change it."""
    if isinstance(value, dict):
        return _read_only(dict)({key: frozen(each) for key, each in value.items()})
    if isinstance(value, list):
        return _read_only(list)(map(frozen, value))
    if not is_dataclass(value):
        return value
    cls: Any = type(value)
    result = object.__new__(_read_only(cls))
    vars(result).update(frozen(vars(value)))
    return result


_CHANGING = (
    "__setattr__ __delattr__ __setitem__ __delitem__ __ior__ __iadd__ __imul__ "
    "append clear extend insert pop popitem remove reverse setdefault sort update"
).split()


@cache
def _read_only(cls: type) -> Any:
    def refuse(*arguments: Any, **options: Any) -> NoReturn:
        raise FrozenInstanceError("the config is settled, and cannot be changed")

    def thawed(self: Any, memo: dict[int, Any]) -> Any:
        if is_dataclass(cls):
            result: Any = object.__new__(cls)
            vars(result).update(copy.deepcopy(vars(self), memo))
            return result
        return copy.deepcopy(cls(self), memo)

    refused = {name: refuse for name in _CHANGING if callable(getattr(cls, name, None))}
    return type(cls.__name__, (cls,), {**refused, "__deepcopy__": thawed})
