"""What a release promises: its public names, parameters and flags, and its figures.

``python -m gtfactor.tests.release.record_<commit> FILE`` writes them for the installed package.
A release's file is written once, from that release, and is never regenerated.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
from pathlib import Path

import numpy as np

import gtfactor
from gtfactor import datasets
from gtfactor.__main__ import main


def parameters(function):
    """Return each parameter's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def interface():
    """Return every public name, with its parameters if it can be called."""
    found = {f"datasets.{name}": parameters(getattr(datasets, name)) for name in datasets.__all__}
    for name in gtfactor.__all__:
        member = getattr(gtfactor, name)
        is_called = inspect.isfunction(member) or name.endswith("Model")
        found[name] = parameters(member) if is_called else None
        if inspect.isclass(member) and not issubclass(member, Exception):
            found |= {f"{name}.{key}": value for key, value in _members(member)}
    return found


def _members(kind):
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for name in sorted({*dir(kind), *fields}):
        if not name.startswith("_"):
            member = getattr(kind, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield name, parameters(member) if is_method else None


def flags():
    """Return the command's flags."""
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(["--help"])
    listed = re.findall(r"^  (-\S.*?)(?:  |$)", text.getvalue(), re.MULTILINE)
    return sorted(re.findall(r"(?<!\w)--?[a-z][\w-]*", " ".join(listed)))


def write(path, figures_by_case):
    """Write the interface and the figures as JSON, one entry a line."""
    entries = {**interface(), "flags": flags()}
    for case, figures in figures_by_case.items():
        for key, values in figures.items():
            entries[f"{case}: {key}"] = [float(f"{x:.11g}") for x in flat(values)]
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    Path(path).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def flat(values):
    return np.ravel(np.asarray(values, float))
