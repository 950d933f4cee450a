"""A progress bar for work that turns out to be long."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

SECONDS_BEFORE_BAR = 3.0

_hidden = ContextVar("hidden", default=False)


def bars_can_show() -> bool:
    """Whether there is a stderr to draw on, and nothing has turned the bars off."""
    # tqdm reads this variable only when it is imported, and its older versions not at all.
    is_disabled = os.environ.get("TQDM_DISABLE", "").lower() not in ("", "0", "false")
    has_stderr = sys.stderr is not None and not getattr(sys.stderr, "closed", False)
    return has_stderr and not is_disabled and not _hidden.get()


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """Give a function to call after each step; after a few seconds it shows a bar on stderr.

    The seconds are the thread's own, so a busy machine brings no bar to short work.
    """
    deadline, done, bar = time.thread_time() + SECONDS_BEFORE_BAR, 0, None

    def advance() -> None:
        nonlocal done, bar
        done += 1
        if bar is not None:
            bar.update()
        elif done != total and time.thread_time() > deadline and bars_can_show():
            from tqdm import tqdm  # deferred, so that importing gtfactor stays cheap

            shown = tqdm(desc=label, total=total, initial=done, leave=False, disable=False)
            bar = closing.enter_context(shown)

    with ExitStack() as closing:
        yield advance


def with_progress(items: Iterable[Item], label: str) -> Iterator[Item]:
    """Yield the items under `progress`. Pass an iterator where the loop may well end early."""
    with progress(label, len(items) if isinstance(items, Sized) else None) as advance:
        for item in items:
            yield item
            advance()


@contextmanager
def hidden() -> Iterator[None]:
    """Show no bars within work that has a bar of its own, or was asked for none."""
    token = _hidden.set(True)
    try:
        yield
    finally:
        _hidden.reset(token)
