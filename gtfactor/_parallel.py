"""Run independent tasks through joblib, with results that do not depend on the workers."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, TypeVar

from gtfactor import _checks, _progress
from gtfactor.exceptions import Notice, collect_warnings, warn

Task = TypeVar("Task")
Result = TypeVar("Result")


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    n_jobs: int = 1,
    progress: bool | str = False,
    unit: str = "fit",
) -> list[Result]:
    """Apply a function to each task, in order; a warning that recurs is issued once."""
    # Deferred, so that importing gtfactor stays cheap.
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend
    from tqdm import tqdm

    if not _checks.is_integer(n_jobs) or n_jobs == 0:
        raise ValueError(
            f"n_jobs must be a positive integer, or -1 for all cores, not {_checks.quoted(n_jobs)}."
        )
    if progress not in (True, False, "auto"):
        raise ValueError(f"progress must be True, False or 'auto', not {_checks.quoted(progress)}.")
    if n_jobs > 2:  # workers beyond the cores of the machine or cluster would only take memory
        n_jobs = min(n_jobs, effective_n_jobs(-1))
    streams = getattr(get_active_backend()[0], "supports_return_generator", False)
    parallel = Parallel(n_jobs=n_jobs, return_as="generator" if streams else "list")
    with _blas().limit(limits=1):
        outcomes = list(
            tqdm(
                parallel(delayed(_run_one)(function, task) for task in tasks),
                total=len(tasks),
                unit=unit,
                disable=not (progress and _progress.bars_can_show()),
                delay=_progress.SECONDS_BEFORE_BAR if progress == "auto" else 0,
                file=sys.stderr,
            )
        )
    _warn_once([notices for _, notices in outcomes], unit)
    return [result for result, _ in outcomes]


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _run_one(function: Callable[[Task], Result], task: Task) -> tuple[Result, list[Notice]]:
    # One BLAS thread a task: no oversubscription, and the same rounding for any n_jobs.
    with _blas().limit(limits=1), _progress.hidden(), collect_warnings() as notices:
        return function(task), notices


def _warn_once(notices_by_task: Sequence[Iterable[Notice]], unit: str) -> None:
    counts = Counter(category for notices in notices_by_task for category in dict(notices))
    for category, count in counts.items():
        first = next(
            text for notices in notices_by_task for kind, text in notices if kind is category
        )
        warn(category, f"In {count} of {len(notices_by_task)} {unit}s; the first: {first}")
