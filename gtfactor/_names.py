"""Keep the names of internal classes and modules out of the errors that Python writes itself."""

import inspect
from collections.abc import Callable
from typing import TypeVar

Class = TypeVar("Class", bound=type)


def methods_named(owner: str) -> Callable[[Class], Class]:
    """Have a wrong call of a class's methods reported as one of ``owner.method``."""

    def rename(kind: Class) -> Class:
        for name, member in vars(kind).items():
            function = getattr(member, "__func__", member)
            if inspect.isfunction(function):
                function.__qualname__ = f"{owner}.{name}"
        return kind

    return rename
