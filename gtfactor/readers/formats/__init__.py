"""Bytes become grids of cells: one format of file a module."""
