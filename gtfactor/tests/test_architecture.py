import ast
import graphlib
import inspect
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gtfactor

PACKAGE = Path(gtfactor.__file__).parent
# Each may import only from those before it.
LAYERS = [
    *("_typing", "_docstrings", "exceptions", "_checks", "limits", "_progress", "_parallel"),
    *("linalg", "seasons", "dates"),
    *("panel", "inputs", "readers", "datasets", "whiteness", "estimation", "forecasting"),
    *("diagnostics", "pipeline", "report", "storage", "evaluation", "results", "models"),
    *("__init__", "command", "__main__"),
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if layer not in ("tests", "conftest"):
            used = {name.split(".")[1] for name in imports(path) if name.startswith("gtfactor.")}
            assert not used & set(LAYERS[LAYERS.index(layer) + 1 :]), path


def test_the_modules_of_the_results_form_no_circle():
    needs = {
        path.stem: {
            name.split(".")[2] for name in imports(path) if name.startswith("gtfactor.results.")
        }
        for path in (PACKAGE / "results").glob("*.py")
    }
    assert list(graphlib.TopologicalSorter(needs).static_order())[-1] == "fit_results"


@pytest.mark.parametrize("folder", ["linalg", "seasons", "estimation", "forecasting"])
def test_numerical_code_knows_no_pandas(folder):
    used = [name for path in (PACKAGE / folder).rglob("*.py") for name in imports(path)]
    assert used
    assert not [
        name for name in used if name.startswith(("pandas", "gtfactor.dates", "gtfactor.panel"))
    ]


def test_importing_loads_nothing_heavy():
    code = "import sys, gtfactor; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"matplotlib", "dask", "distributed", "joblib"} & set(loaded.stdout.split())


def test_the_api_reference_lists_exactly_the_public_names():
    reference = PACKAGE.parent / "docs" / "api.rst"
    if not reference.exists():
        pytest.skip("the docs are not installed with the package")
    listed = re.findall(
        r"^   (\w+)(?:\.\w+)?$", reference.read_text(encoding="utf-8"), re.MULTILINE
    )
    assert sorted(set(listed)) == sorted(gtfactor.__all__)


@pytest.mark.parametrize("name", gtfactor.__all__)
def test_public_functions_and_methods_pickle(name):
    public = getattr(gtfactor, name)
    methods = [
        method
        for key, method in inspect.getmembers(public, inspect.isroutine)
        if not key.startswith("_") and getattr(method, "__module__", "").startswith("gtfactor")
    ]
    for member in methods if inspect.ismodule(public) else [public, *methods]:
        assert pickle.loads(pickle.dumps(member)) == member
