"""Split the components that run through the whole panel into factors and spikes."""

from gtfactor.estimation.eigenanalysis import Eigenanalysis
from gtfactor.estimation.projection import Projection
from gtfactor.estimation.rules.component_count import count_pervasive
from gtfactor.estimation.rules.selection import Selection
from gtfactor.estimation.rules.spikes import choose_spikes
from gtfactor.estimation.rules.whitened import search_among

_FEW_SERIES = 10
_FEW_FACTORS = 3


def pervasive_search(analysis: Eigenanalysis) -> Selection:
    """Choose r among the pervasive components; those that are left over are the spikes."""
    space = analysis.space
    large = count_pervasive(space, analysis.spec.seed)
    selection = search_among(analysis, large, "pervasive")
    if space.rank > _FEW_SERIES or selection.at_limit:
        return selection
    # Among a few series size says little, so a few factors that leave all else white prevail.
    exact = search_among(analysis, min(space.rank, space.nobs // 2), "pervasive")
    exact.components = max(large, exact.count)
    is_few = exact.count <= max(_FEW_FACTORS, space.rank // 2)
    return exact if is_few and exact.count > selection.count else selection


def components_searched(choice: Selection) -> int:
    """Return how many components the search tested: among a few series, it may be all."""
    first = choice.rows()[0] if choice.steps else {}
    return max(choice.components, choice.count, int(first.get("dimension", 0)))


def spikes_to_remove(projection: Projection, choice: Selection, least: float) -> Selection:
    """Remove every spike found, unless the recovery's conditioning would fall below `least`."""
    found = choice.components - choice.count
    if choice.at_limit or projection.conditioning(found) < least:
        return choose_spikes(projection, "auto")
    return Selection("auto", found)
