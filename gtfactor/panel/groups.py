"""The ``groups`` option: which group each series belongs to."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from gtfactor import _checks

UNGROUPED = "Other"


def read_groups(groups: Any, data: Any, names: pd.Index) -> dict[Any, str] | None:
    """Return the groups that were given, or else those in the data's ``attrs``, of some series."""
    is_given = groups is not None
    if not is_given and isinstance(data, pd.DataFrame | pd.Series):
        groups = data.attrs.get("groups")
    if groups is None:
        return None
    if not isinstance(groups, Mapping | pd.Series):
        raise TypeError(
            f"groups must map each series to its group's name, not be a {type(groups).__name__}."
        )
    groups = dict(groups)
    if any(isinstance(group, list | set | pd.Index) for group in groups.values()):
        raise TypeError(
            "groups must map each series to one group, as in {'INDPRO': 'Output'}, and not a group "
            "to its series."
        )
    found = {name: str(groups[name]) for name in names if name in groups and pd.notna(groups[name])}
    if is_given and groups and not found:
        raise ValueError(
            f"groups names {_checks.name_some(list(groups))}, and none of the series, which are "
            f"{_checks.name_some(names)}. Map each series to its group."
        )
    return found or None
