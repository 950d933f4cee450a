"""Every public docstring explains its own arguments, names its errors and cites its source."""

import builtins
import inspect
import re
import subprocess
import sys
from dataclasses import is_dataclass
from pathlib import Path

import pytest

import gtfactor
from gtfactor._docstrings import SHARED, with_shared_text
from gtfactor._docstrings.references import REFERENCES

PACKAGE = Path(gtfactor.__file__).parent
# Names of statsmodels' that only refuse.
REFUSALS = ("initialize", "loglike", "FactorModel.predict")
FROM_THE_LITERATURE = re.compile(
    r"(Model|_test|whiteness|correlation|distance|mariano|west|_set|crps_ratio|fred|rotate"
    r"|bootstrap_loadings|\.(get_|track_)?(forecast|nowcast|news))$"
)


def public_objects():
    """Yield each public function and class, and the methods that gtfactor gives those classes."""
    named = [getattr(gtfactor, name) for name in gtfactor.__all__]
    for public in [*named, *vars(gtfactor.datasets).values()]:
        if inspect.isfunction(public):
            yield public
        elif inspect.isclass(public) and public.__module__.startswith("gtfactor"):
            yield public
            for name, member in inspect.getmembers(public):
                member = getattr(member, "__func__", member)
                is_own = inspect.isfunction(member) and member.__module__.startswith("gtfactor")
                if is_own and name[0] != "_" and not member.__qualname__.endswith(REFUSALS):
                    yield member


PUBLIC = {public.__qualname__: public for public in public_objects()}


def sections(public):
    parts = re.split(r"\n\n([A-Z][\w ]+)\n-{3,}\n", inspect.getdoc(public))
    return {"Summary": parts[0], **dict(zip(parts[1::2], parts[2::2], strict=True))}


def entries(public, section):
    """Return the description of each name in a section."""
    found = re.findall(r"^(\S.*)((?:\n .*)*)", sections(public).get(section, ""), re.MULTILINE)
    return {
        name.lstrip("*"): " ".join(description.split())
        for head, description in found
        for name in head.split(" : ")[0].split(", ")
    }


def arguments(public):
    if inspect.isclass(public) and not hasattr(public, "fit"):
        return []  # users are handed results, and construct only models
    return [name for name in inspect.signature(public).parameters if name not in ("self", "cls")]


@pytest.mark.parametrize("name", PUBLIC)
def test_each_argument_is_explained_in_place(name):
    described = entries(PUBLIC[name], "Parameters")
    assert sorted(described) == sorted(arguments(PUBLIC[name]))
    for description in (described | entries(PUBLIC[name], "Other Parameters")).values():
        assert description
        assert not re.search(r"\b([Aa]s in|[Aa]s for|[Ss]ee) `\w", description)
    assert not re.search(r"^\s*\$", PUBLIC[name].__doc__, re.MULTILINE)


@pytest.mark.parametrize("name", [name for name in PUBLIC if is_dataclass(PUBLIC[name])])
def test_each_field_of_a_result_is_explained(name):
    fields = {field for field in PUBLIC[name].__dataclass_fields__ if field[0] != "_"}
    assert fields <= set(entries(PUBLIC[name], "Attributes"))


@pytest.mark.parametrize("name", [name for name in PUBLIC if arguments(PUBLIC[name])])
def test_whatever_takes_arguments_names_its_errors(name):
    errors, warnings = entries(PUBLIC[name], "Raises"), entries(PUBLIC[name], "Warns")
    assert errors
    for names, kind in (errors, Exception), (warnings, gtfactor.GTFactorWarning):
        for error, cause in names.items():
            assert issubclass(PUBLIC.get(error) or getattr(builtins, error), kind)
            assert cause


def test_every_error_and_warning_is_named_where_it_arises():
    named = {
        name
        for public in PUBLIC.values()
        for name in entries(public, "Raises") | entries(public, "Warns")
    }
    assert {name for name in PUBLIC if name.endswith(("Warning", "Error"))} <= named


@pytest.mark.parametrize("name", [name for name in PUBLIC if FROM_THE_LITERATURE.search(name)])
def test_estimators_and_tests_cite_their_source(name):
    assert "References" in sections(PUBLIC[name])


@pytest.mark.parametrize("name", PUBLIC)
def test_a_work_that_is_named_is_among_the_references(name):
    text = sections(PUBLIC[name])
    references = " ".join(text.pop("References", "").split())
    for author, year in re.findall(r"([A-Z]\w+)(?:'s?)?,?\s\(?(\d{4})\)", " ".join(text.values())):
        assert re.search(rf"{author}, [^*]*\({year}\)", references)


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


def test_the_page_of_the_results_lists_each_member_once():
    page = PACKAGE.parent / "docs" / "results.rst"
    if not page.exists():
        pytest.skip("the docs are not installed with the package")
    listed = re.findall(r"~GTFactorResults\.(\w+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    members = [name for name in dir(gtfactor.GTFactorResults) if name[0] != "_"]
    assert sorted(listed) == [name for name in members if name not in REFUSALS]
