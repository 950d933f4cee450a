"""Dates: how they are written, the calendar that they follow, and the labels to come."""
