"""The tuned model of method "auto", which also fills the gaps, as plain values and arrays."""

from dataclasses import asdict
from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar.garch import LEAST_VARIANCE, Garch
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.forecasting.bvar.regression import Tuning
from gtfactor.forecasting.favar import FactorAugmentedVAR
from gtfactor.forecasting.shocks import FactorCovariance
from gtfactor.storage.section import Section

# The system works on standardised series, whose coefficients are nowhere near these.
_LARGEST, _LEAST_SPECIFIC = 1e9, 1e-4
_MOST_LAGS, _MOST_INDEXES, _MOST_FILTERS = 400, 100, 12


def encode_auto(model: BayesianVAR) -> dict[str, Any]:
    """Describe a tuned model. An infinite penalty is written as NaN."""
    content: dict[str, Any] = {
        "center": model.center,
        "spread": model.scale,
        "system": asdict(model.var),
        "volatility": asdict(model.garch),
        "tuning": asdict(model.tuning),
    }
    for name, column in content["tuning"].items():
        if isinstance(column, np.ndarray):
            content["tuning"][name] = np.where(np.isinf(column), np.nan, column)
    return content


def decode_auto(content: Section, width: int) -> BayesianVAR:
    """Rebuild a tuned model of some series."""
    spread = content.array("spread", width)
    content.require("spread", np.all(spread >= 0))
    return BayesianVAR(
        center=content.array("center", width),
        scale=spread,
        var=_decode_system(content.section("system"), width),
        garch=_decode_volatility(content.section("volatility"), width),
        tuning=_decode_tuning(content.section("tuning")),
    )


def _bounded(content: Section, name: str, *shape: int | range) -> Array:
    array = content.array(name, *shape).astype(float)
    content.require(name, np.all(np.abs(array) < _LARGEST))
    return array


def _decode_system(content: Section, width: int) -> FactorAugmentedVAR:
    weights = _bounded(content, "index_weights", width, range(_MOST_INDEXES))
    filters = _bounded(content, "filters", range(_MOST_FILTERS), range(_MOST_LAGS))
    return FactorAugmentedVAR(
        drift=_bounded(content, "drift", 1, width),
        own=_bounded(content, "own", range(_MOST_LAGS), width),
        index_weights=weights,
        filters=filters,
        effects=_bounded(content, "effects", len(filters), weights.shape[1], width),
    )


def _decode_volatility(content: Section, width: int) -> Garch:
    correlation = content.section("correlation")
    volatility = Garch(
        long_run=_bounded(content, "long_run", width),
        reaction=_bounded(content, "reaction", width),
        persistence=content.number("persistence"),
        threshold=content.number("threshold"),
        correlation=FactorCovariance(
            _bounded(correlation, "root", range(_MOST_INDEXES), width),
            _bounded(correlation, "specific", width),
        ),
    )
    reaction, persistence = volatility.reaction, volatility.persistence
    content.require("long_run", np.all(volatility.long_run >= LEAST_VARIANCE))
    content.require(
        "reaction", persistence < 1 and np.all((reaction >= 0) & (reaction < persistence))
    )
    content.require("threshold", 1 <= volatility.threshold < _LARGEST)
    correlation.require("specific", np.all(volatility.correlation.specific > _LEAST_SPECIFIC))
    correlation.require("root", np.all(volatility.correlation.variances < 100))
    return volatility


def _decode_tuning(content: Section) -> Tuning:
    indexes, own_prior = content.texts("indexes"), content.texts("own_prior")
    content.require("own_prior", len(own_prior) == len(indexes))

    def column(name: str) -> Array:
        return np.nan_to_num(content.array(name, len(indexes), gaps=True), nan=np.inf)

    return Tuning(
        indexes=indexes,
        count=_bounded(content, "count", len(indexes)).astype(int),
        lags=_bounded(content, "lags", len(indexes)).astype(int),
        index_penalty=column("index_penalty"),
        own_penalty=column("own_penalty"),
        score=column("score"),
        weight=column("weight"),
        own_prior=own_prior,
    )
