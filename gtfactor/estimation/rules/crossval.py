"""The out-of-sample choice of r and K that the paper's Section 5 proposes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gtfactor import limits
from gtfactor._progress import with_progress
from gtfactor._typing import Array
from gtfactor.estimation.eigenanalysis import Eigenanalysis, analyze
from gtfactor.estimation.folds import Fold, FoldMaker
from gtfactor.estimation.loadings import loading_directions
from gtfactor.estimation.projection import Projection
from gtfactor.estimation.rules.selection import Selection
from gtfactor.estimation.rules.spikes import choose_spikes
from gtfactor.estimation.specification import DEFAULT_MAX_FACTORS, Specification
from gtfactor.linalg.scaling import Scaled

_FOLDS = 5
_FIRST_SHARE = 0.6


def cross_validate_factors(whole: Eigenanalysis, folds: FoldMaker) -> Selection:
    """Score each r up to the search's limit, each with its own K."""
    spec, nobs, width = whole.spec, whole.space.nobs, len(whole.mean)
    most = min(whole.search_limit, (_first_split(nobs, spec) - 3) // 2)
    if most > DEFAULT_MAX_FACTORS:
        size = nobs * width
        spikes = 0 if spec.k_spikes == 0 else min(nobs, width) ** 3
        limits.check_effort(
            f"cross-validation up to {most} factors",
            "Use a smaller max_factors.",
            work=_FOLDS * most * 2 * (size * most + spikes),
            panel=size,
        )
    rule = "ratio" if spec.k_spikes == "cv" else spec.k_spikes
    errors, cells = np.zeros(most + 1), 0
    for fold, analysis in _analysed_folds(folds, nobs, spec):
        cells += int(fold.scored.sum())
        for k_factors in range(most + 1):
            directions = loading_directions(analysis, Selection("given", k_factors))
            projection = Projection(analysis.space, directions)
            k_spikes = choose_spikes(projection, rule).count
            errors[k_factors] += _squared_error(fold, analysis, projection, k_spikes)
    return _best("k_factors", range(most + 1), errors / max(cells, 1))


def cross_validate_spikes(
    spec: Specification, choice: Selection, projection: Projection, folds: FoldMaker
) -> Selection:
    """Score K from the ratio rule's K_L up to K_U (Remark 5)."""
    candidates = range(choose_spikes(projection, "ratio").count, projection.most_spikes + 1)
    errors, cells = np.zeros(len(candidates)), 0
    spec = replace(spec, k_factors=choice.count)
    for fold, analysis in _analysed_folds(folds, projection.space.nobs, spec):
        cells += int(fold.scored.sum())
        past = Projection(analysis.space, loading_directions(analysis, choice))
        errors += [
            _squared_error(fold, analysis, past, min(k, past.noise_rank)) for k in candidates
        ]
    return _best("k_spikes", candidates, errors / max(cells, 1))


def _first_split(nobs: int, spec: Specification) -> int:
    first = int(_FIRST_SHARE * nobs)
    if first < spec.least_nobs:
        raise ValueError(
            f"Cross-validation needs at least {int(np.ceil(spec.least_nobs / _FIRST_SHARE))} "
            f"dates, and there are {nobs}. Give k_factors and k_spikes as numbers."
        )
    return first


def _analysed_folds(
    folds: FoldMaker, nobs: int, spec: Specification
) -> Iterator[tuple[Fold, Eigenanalysis]]:
    for fold in with_progress(folds(_first_split(nobs, spec), _FOLDS), "Cross-validating"):
        yield fold, analyze(fold.values[: fold.split], spec)


def _squared_error(
    fold: Fold, analysis: Eigenanalysis, projection: Projection, k_spikes: int
) -> float:
    """Return the held-out squared error of one-step forecasts from a VAR(1) of the factors."""
    if not projection.is_recoverable(k_spikes):
        return np.inf
    space, data = analysis.space, Scaled(fold.values, analysis.mean, 1 / analysis.scale)
    factors = data.times(space.to_series(projection.weights(k_spikes)))
    design = np.column_stack([np.ones(len(factors)), factors / factors[: fold.split].std(axis=0)])
    transition = np.linalg.lstsq(design[: fold.split - 1], factors[1 : fold.split], rcond=None)[0]
    predicted = design[fold.split - 1 : -1] @ transition @ space.to_series(projection.directions).T
    errors = data.rows(slice(fold.split, None)) - predicted
    return float(np.sum(errors[fold.scored] ** 2))


def _best(name: str, candidates: range, scores: Array) -> Selection:
    rows = [{name: k, "score": float(score)} for k, score in zip(candidates, scores, strict=True)]
    return Selection("cv", candidates[int(np.argmin(scores))], [*rows])
