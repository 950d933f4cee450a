"""The record of how a number of factors or spikes was chosen."""

from collections.abc import Callable
from dataclasses import dataclass, field

from gtfactor.whiteness.result import WhitenessResult

Row = dict[str, float]


@dataclass
class Selection:
    """A rule, the count that it chose, and one row of figures for each candidate.

    A row may be a function that is called on first reading: a search can often tell that a step
    rejects without the step's full statistic. `components` is what a rule with loadings of its
    own needs to find them again: the principal components that "whitened" searched, those that
    "pervasive" found to run through the panel, or the factors of the first step of "two-step".
    """

    rule: str
    count: int
    steps: list[Row | Callable[[], Row]] = field(default_factory=list)
    at_limit: bool = False
    components: int = 0

    def advance(self, limit: int) -> bool:
        """Move on after a rejection; at the limit, record that instead and return False."""
        self.at_limit = self.count == limit
        if not self.at_limit:
            self.count += 1
        return not self.at_limit

    def rows(self, first: int = 0) -> list[Row]:
        """Return every row from `first` on, computing those that were put off."""
        rows = [step() if callable(step) else step for step in self.steps[first:]]
        self.steps[first:] = rows
        return rows


def row_of_test(k_factors: int, result: WhitenessResult) -> Row:
    """Describe one test of what is left after `k_factors` directions."""
    return {
        "k_factors": k_factors,
        "dimension": result.dimension,
        "statistic": result.statistic,
        "critical_value": result.critical_value,
        "pvalue": result.pvalue,
        "reject": result.reject,
    }
