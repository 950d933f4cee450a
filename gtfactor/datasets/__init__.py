"""Data that needs no download."""

from gtfactor.datasets.macro import load_macro

__all__ = ["load_macro"]
