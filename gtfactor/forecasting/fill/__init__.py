"""Gaps, filled by conditioning the linear system on everything that was observed."""
