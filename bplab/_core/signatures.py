"""Keep the private fields of a public dataclass out of `help`."""

import inspect
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)


def public_signature(cls: Class) -> Class:
    """A class decorator, which goes above `@dataclass`."""
    init: Any = vars(cls)["__init__"]
    whole = inspect.signature(init)
    shown = [each for each in whole.parameters.values() if not each.name.startswith("_")]
    init.__signature__ = whole.replace(parameters=shown)
    return cls
