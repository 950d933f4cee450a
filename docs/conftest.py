"""Run the pages' examples as the docstrings' are run: off screen, and with their figures closed."""

from gtfactor.conftest import close_figures

__all__ = ["close_figures"]
