"""Whether a search ended on the most that it may count, so that the true count may be higher."""

from gtfactor.estimation.rules.component_count import most_components
from gtfactor.estimation.rules.pervasive import components_searched
from gtfactor.estimation.rules.selection import Selection
from gtfactor.linalg.rowspace import RowSpace

_SCORING_RULES = ("ratio", "two-step", "er", "gr", "cv")


def ends_on_last_candidate(choice: Selection, name: str, available: int) -> bool:
    """Whether a rule that scores each value of `name` took the last, with more `available`."""
    if choice.rule not in _SCORING_RULES or not choice.steps:
        return False
    return choice.count == max(row.get(name, 0) for row in choice.rows()) < available


def factors_are_capped(choice: Selection, space: RowSpace) -> bool:
    """Whether r is as large as its search allowed."""
    if choice.rule == "pervasive" and choice.count == choice.components:
        return components_are_capped(choice, space)
    return choice.at_limit or ends_on_last_candidate(choice, "k_factors", space.rank)


def components_are_capped(split: Selection, space: RowSpace) -> bool:
    """Whether the pervasive components are as many as are ever counted in such a panel."""
    return 0 < split.components == components_searched(split) == most_components(space)
