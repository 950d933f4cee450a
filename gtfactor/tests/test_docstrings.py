"""Every public docstring explains its own arguments, names its errors and cites its source."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import gtfactor
from gtfactor._docstrings import SHARED, with_shared_text
from gtfactor._docstrings.references import REFERENCES

PACKAGE = Path(gtfactor.__file__).parent


def test_the_references_are_those_of_the_manual():
    path = PACKAGE.parent / "docs" / "references.bib"
    if not path.exists():
        pytest.skip("the docs are not installed with the package")
    works = dict(re.findall(r"@\w+{(\w+),(.*?)\n}", path.read_text(encoding="utf-8"), re.DOTALL))
    for key, reference in REFERENCES.items():
        title = re.search(r"title = {(.*)},", works[key])[1]
        assert re.sub("[{}]", "", title) in " ".join(reference.split())
        assert re.findall(r"\d+", reference) == re.findall(r"\d+", works[key])


def test_all_shared_text_is_used():
    source = "".join(path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py"))
    assert set(re.findall(r"^ *\$(\w+)$", source, re.MULTILINE)) == set(SHARED)


def test_shared_text_is_indented_and_wraps_nothing():
    def plot(ax=None):
        pass

    plot.__doc__ = "Plot, for $5.\n\n  $window\n"
    assert with_shared_text(plot) is plot
    assert plot.__doc__.startswith("Plot, for $5.\n\n  window : int, optional\n      The number")


def test_the_package_works_without_docstrings():
    code = "import gtfactor as g; print(g.GTFactorModel(g.datasets.load_macro()).fit().k_factors)"
    done = subprocess.run(
        [sys.executable, "-OO", "-c", code], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "3"
