"""The number of factors according to every rule."""

from dataclasses import replace
from typing import Any

from gtfactor import _checks
from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import analyze
from gtfactor.estimation.folds import FoldMaker
from gtfactor.estimation.procedure import choose_factors
from gtfactor.estimation.rules.names import FACTOR_RULES
from gtfactor.estimation.specification import Specification

_QUICK_BOOTSTRAP = 10_000_000  # dates x directions^2 x lags
_LEAST_DATES_FOR_CV = 20


def count_by_rule(
    folds: FoldMaker, values: Array, spec: Specification, precision: float, rules: Any
) -> list[tuple[str, str, int, bool]]:
    """Return each rule, its model, its count and whether it stopped at its limit."""
    owners = {rule: name for name, own in FACTOR_RULES.items() for rule in own}
    owners["cv"] = spec.estimator
    analysis = analyze(values, replace(spec, k_factors="cv"), precision=precision)
    if rules is None:
        skip = {
            "cyz": len(values) * analysis.test_width**2 * spec.test_lags > _QUICK_BOOTSTRAP,
            "cv": len(values) < _LEAST_DATES_FOR_CV,
        }
        rules = [rule for rule in owners if not skip.get(rule)]
    rows = []
    for rule in [rules] if isinstance(rules, str) else rules:
        owner = owners[_checks.choice("rules", rule, owners)]
        under_rule = replace(analysis, spec=replace(spec, estimator=owner, k_factors=rule))
        selection = choose_factors(under_rule, folds)
        rows.append((rule, owner, selection.count, selection.at_limit))
    return rows
