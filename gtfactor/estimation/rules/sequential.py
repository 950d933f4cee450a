"""The paper's choice of r: white-noise tests on the eigenvectors of M (Section 2.4)."""

from functools import partial

from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis
from gtfactor.estimation.rules.selection import Row, Selection, row_of_test
from gtfactor.linalg.rowspace import RowSpace
from gtfactor.linalg.spectrum import dominant_vectors, spectrum
from gtfactor.whiteness.ljung_box import ljung_box_test
from gtfactor.whiteness.result import WhitenessResult
from gtfactor.whiteness.settings import WhitenessTest, check_lags, usable_lags
from gtfactor.whiteness.tsay import gumbel_critical_value, rank_statistic

_SCREENED_COMPONENTS = 24
_SCREEN_FROM_DIMENSION = 150


def run_on_directions(
    test: WhitenessTest, space: RowSpace, directions: Array, stop_early: bool = False
) -> WhitenessResult:
    """Test the panel's projection on orthonormal directions."""
    if test.needs_scores:
        directions = directions @ spectrum(directions.T * space.singular)[1]
    return test.run(space.scores @ directions, stop_early)


def top_down_search(analysis: Eigenanalysis, rule: str) -> Selection:
    """Drop leading directions until Tsay's or the Chang-Yao-Zhou test accepts the rest."""
    selection = Selection(rule, 0)
    has_shortcuts = rule == "tsay" and analysis.spec.critical_values == "gumbel"
    for _ in with_progress(iter(range(analysis.test_width)), "Testing for r"):
        step = partial(_test_remainder, analysis, rule, selection.count)
        if has_shortcuts and _leading_components_reject(analysis, selection.count):
            selection.steps.append(step)
        else:
            row = step(stop_early=has_shortcuts)
            selection.steps.append(step if has_shortcuts and row["reject"] else row)
            if not row["reject"]:
                break
        if not selection.advance(analysis.search_limit):
            break
    return selection


def _test_remainder(
    analysis: Eigenanalysis, rule: str, k_factors: int, stop_early: bool = False
) -> Row:
    directions = analysis.eigen[1][:, k_factors : analysis.test_width]
    test = analysis.spec.white_noise_test(rule, analysis.space.nobs)
    return row_of_test(k_factors, run_on_directions(test, analysis.space, directions, stop_early))


def _leading_components_reject(analysis: Eigenanalysis, k_factors: int) -> bool:
    """Whether a few leading components already exceed the critical value, as then all do."""
    spec, space = analysis.spec, analysis.space
    dimension = analysis.test_width - k_factors
    if dimension < _SCREEN_FROM_DIMENSION:
        return False
    directions = analysis.eigen[1][:, k_factors : analysis.test_width]
    leading = dominant_vectors(directions.T * space.singular, _SCREENED_COMPONENTS)
    if not leading.size:
        return False
    lags = usable_lags(spec.test_lags, space.nobs)
    check_lags(space.nobs, leading.shape[1], lags)
    statistic = rank_statistic(space.scores @ (directions @ leading), lags)
    # The margin covers a pair of ranks that rounding might swap.
    return statistic > 1.01 * gumbel_critical_value(dimension, lags, spec.alpha)


def bottom_up_search(analysis: Eigenanalysis) -> Selection:
    """Test single directions from the last one up; the first that is not white sets r."""
    spec, space = analysis.spec, analysis.space
    series = space.scores @ analysis.eigen[1][:, : analysis.test_width]
    lags = usable_lags(spec.test_lags, space.nobs)
    check_lags(space.nobs, analysis.test_width, lags)
    selection = Selection("ljung-box", 0)
    for position in reversed(range(analysis.test_width)):
        result = ljung_box_test(series[:, [position]], lags, spec.alpha)
        selection.steps.append(row_of_test(position, result))
        if result.reject:
            selection.count = min(position + 1, analysis.search_limit)
            selection.at_limit = position + 1 > analysis.search_limit
            break
    return selection
