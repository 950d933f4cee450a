"""Text that several public docstrings share, so that ``help()`` explains each call in full."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from gtfactor._docstrings.arguments import ARGUMENTS
from gtfactor._docstrings.errors import ERRORS
from gtfactor._docstrings.references import REFERENCES

Public = TypeVar("Public", bound=Callable[..., Any])

SHARED = ARGUMENTS | ERRORS | REFERENCES
_PLACEHOLDER = re.compile(r"^( *)\$(\w+)$", re.MULTILINE)


def with_shared_text(public: Public) -> Public:
    """Fill in the docstring of a function, or those of a class and its methods.

    A line that holds only ``$name`` is replaced by ``SHARED[name]``, at the same indentation.
    Nothing is wrapped, so signatures and pickling stay as they are.
    """
    for member in [public, *filter(inspect.isroutine, vars(public).values())]:
        member = getattr(member, "__func__", member)  # the function behind a classmethod
        # Under python -OO there are no docstrings.
        if member.__doc__ and _PLACEHOLDER.search(member.__doc__):
            member.__doc__ = _PLACEHOLDER.sub(_shared_text, member.__doc__)
    return public


def _shared_text(placeholder: re.Match[str]) -> str:
    indentation, name = placeholder.groups()
    return textwrap.indent(inspect.cleandoc(SHARED[name]), indentation)
