"""Frames and arrays become one checked panel of numbers with labels."""
