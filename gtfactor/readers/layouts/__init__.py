"""Grids become tables: one layout a module, tried in turn by `choose`."""
