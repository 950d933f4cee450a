"""The tuned model of method "auto", which also fills the gaps, as plain values and arrays."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.forecasting.bvar.accidents import Accidents
from gtfactor.forecasting.bvar.anchors import Anchors
from gtfactor.forecasting.bvar.garch import LEAST_VARIANCE, Garch
from gtfactor.forecasting.bvar.model import BayesianVAR
from gtfactor.forecasting.bvar.regression import Tuning
from gtfactor.forecasting.favar import FactorAugmentedVAR
from gtfactor.forecasting.shocks import FactorCovariance
from gtfactor.linalg.differencing import Differencing
from gtfactor.storage.section import Section

# The system works on standardised series, whose coefficients are nowhere near these.
_LARGEST, _LEAST_SPECIFIC = 1e9, 1e-4
_MOST_LAGS, _MOST_INDEXES, _MOST_FILTERS = 400, 100, 12


def encode_auto(model: BayesianVAR) -> dict[str, Any]:
    """Describe a tuned model. An infinite penalty is written as NaN."""
    content: dict[str, Any] = {
        "center": model.center,
        "spread": model.scale,
        "codes": model.differencing.codes.tolist(),
        "explained": model.explained,
        "anchors": model.anchors.start,
        "constant_variance": model.constant_variance,
        "system": asdict(model.var),
        "volatility": asdict(model.garch),
        "tuning": asdict(model.tuning),
    }
    if model.anchors.memory < 1:
        content["moving_anchors"] = {"reach": model.anchors.reach, "memory": model.anchors.memory}
    if accidents := model.accidents:
        content["accidents"] = {name: 1.0 * value for name, value in vars(accidents).items()}
    for name in ("reversion", "retention", "gain"):
        content["system"][name] = content["system"][name] + np.zeros(model.var.width)
    for name, column in content["tuning"].items():
        if isinstance(column, np.ndarray):
            content["tuning"][name] = np.where(np.isinf(column), np.nan, column)
    return content


def decode_auto(content: Section, version: int, nobs: int, codes: Array) -> BayesianVAR:
    """Rebuild a model that was tuned on `nobs` dates of series with these transforms."""
    width, zeros = len(codes), np.zeros(len(codes))
    spread = content.array("spread", width)
    content.require("spread", np.all(spread >= 0))
    # Version 2 modelled the transformed series as they are, with no corrections.
    model = BayesianVAR(
        differencing=Differencing(np.ones(width, int)),
        center=content.array("center", width),
        scale=spread,
        explained=content.array("explained", width) if content.has("explained") else zeros,
        anchors=Anchors(start=zeros, reach=zeros, memory=1.0),
        var=_decode_system(content.section("system"), width),
        garch=_decode_volatility(content.section("volatility"), version, width),
        accidents=_decode_accidents(content, width),
        constant_variance=0.01 + 2 / nobs,
        tuning=_decode_tuning(content.section("tuning")),
    )
    if version == 2:
        return model

    own_codes = np.array(content.counts("codes", width, codes.max()))
    content.require("codes", np.all((own_codes == codes) | (own_codes == 1)))
    constant_variance = content.number("constant_variance")
    content.require("constant_variance", 0 <= constant_variance <= 1)
    system = content.section("system")
    reversion, gain = (_bounded(system, name, width) for name in ("reversion", "gain"))
    retention = system.array("retention", width) if system.has("retention") else np.ones(width)
    system.require("retention", np.all((retention > 0) & (retention <= 1)))
    memory, may_revert = (
        system.number("memory"),
        ((own_codes == 2) | (retention < 1)) & (spread > 0),
    )
    pull = np.where(Differencing(own_codes).orders > 0, reversion, -reversion)
    system.require("reversion", np.all((pull >= 0) & (pull <= may_revert)))
    system.require("gain", memory >= 0 and np.all((gain >= 0) & (gain + memory < 1)))
    return replace(
        model,
        differencing=Differencing(own_codes),
        anchors=_decode_anchors(content, width),
        var=replace(model.var, reversion=reversion, retention=retention, gain=gain, memory=memory),
        constant_variance=constant_variance,
    )


def _decode_anchors(content: Section, width: int) -> Anchors:
    anchors = Anchors(start=content.array("anchors", width), reach=np.zeros(width), memory=1.0)
    if not content.has("moving_anchors"):
        return anchors
    moving = content.section("moving_anchors")
    reach, memory = moving.array("reach", width), moving.number("memory")
    moving.require("reach", np.all(reach >= 0))
    moving.require("memory", 0 < memory < 1)
    return replace(anchors, reach=reach, memory=memory)


def _decode_accidents(content: Section, width: int) -> Accidents | None:
    if not content.has("accidents"):
        return None
    rule = content.section("accidents")
    rule.require("limit", 1 <= rule.number("limit") < _LARGEST)
    return Accidents(
        limit=rule.number("limit"),
        is_level=rule.array("is_level", width) > 0,
        present_starts=_bounded(rule, "present_starts", width).astype(int),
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


def _decode_volatility(content: Section, version: int, width: int) -> Garch:
    correlation = _decode_correlation(content.section("correlation"), width)
    usual, fading = correlation, content.number("persistence")
    if version > 2:
        usual = _decode_correlation(content.section("usual_correlation"), width)
        fading = content.number("fading")
        content.require("fading", 0 <= fading < 1)
    volatility = Garch(
        long_run=_bounded(content, "long_run", width),
        reaction=_bounded(content, "reaction", width),
        persistence=content.number("persistence"),
        threshold=content.number("threshold"),
        correlation=correlation,
        usual_correlation=usual,
        fading=fading,
    )
    reaction, persistence = volatility.reaction, volatility.persistence
    content.require("long_run", np.all(volatility.long_run >= LEAST_VARIANCE))
    content.require(
        "reaction", persistence < 1 and np.all((reaction >= 0) & (reaction < persistence))
    )
    content.require("threshold", 1 <= volatility.threshold < _LARGEST)
    return volatility


def _decode_correlation(content: Section, width: int) -> FactorCovariance:
    correlation = FactorCovariance(
        _bounded(content, "root", range(_MOST_INDEXES), width), _bounded(content, "specific", width)
    )
    content.require("specific", np.all(correlation.specific > _LEAST_SPECIFIC))
    content.require("root", np.all(correlation.variances < 100))
    return correlation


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
