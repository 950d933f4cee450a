"""Sphinx settings. Neither the build nor the built manual needs a network."""

import shutil
from functools import partial
from pathlib import Path

from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

import gtfactor

project = "gtfactor"
author = "The gtfactor developers"
copyright = "2026, the gtfactor developers"
release = gtfactor.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # copies MathJax 3 and its fonts into the manual
    "matplotlib.sphinxext.plot_directive",
    "myst_nb",
    "numpydoc",
    "sphinxcontrib.bibtex",
]
templates_path = ["_templates"]
exclude_patterns = ["_build"]
# Options such as "auto" must keep their straight quotes, to be copied into code.
smartquotes = False

# A public name in single backticks links to its page.
default_role = "py:obj"
rst_prolog = ".. currentmodule:: gtfactor"
autodoc_typehints = "none"
numpydoc_show_class_members = False

plot_include_source = True
plot_html_show_source_link = False
plot_html_show_formats = False
plot_formats = [("png", 110)]

bibtex_bibfiles = ["references.bib"]
bibtex_default_style = "plain"
bibtex_reference_style = "round"
_round = BracketStyle(left="(", right=")", sep="; ")
register_plugin(
    "sphinxcontrib.bibtex.style.referencing",
    "round",
    partial(AuthorYearReferenceStyle, bracket_textual=_round, bracket_parenthetical=_round),
)

# The notebooks are shown as stored, since some need data that is not in the repository.
# Sphinx reads only its own folder, so they are copied into it.
nb_execution_mode = "off"
nb_merge_streams = True
myst_enable_extensions = ["dollarmath"]
_copies = Path(__file__).parent / "notebooks"
shutil.rmtree(_copies, ignore_errors=True)
shutil.copytree(
    _copies.parents[1] / "notebooks", _copies, ignore=shutil.ignore_patterns("*.py", ".*")
)

html_theme = "furo"
html_title = f"gtfactor {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
