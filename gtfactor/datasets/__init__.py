"""Data that needs no download."""

from gtfactor.datasets.macro import load_macro
from gtfactor.datasets.mixed_frequency import simulate_mixed_frequency

__all__ = ["load_macro", "simulate_mixed_frequency"]
