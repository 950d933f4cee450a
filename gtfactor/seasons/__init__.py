"""Seasonal patterns and calendar effects, on plain arrays."""
