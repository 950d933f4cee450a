"""What a results file holds. A change here, or in a class that it lists, needs a new version."""

import os
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from gtfactor._typing import Array
from gtfactor.estimation.extremes import ExtremeRule
from gtfactor.estimation.imputation import LowRankFill
from gtfactor.estimation.preparation import Preparation
from gtfactor.estimation.procedure import Estimate
from gtfactor.estimation.rules.names import FACTOR_RULES, SPIKE_RULES, TREND_RULES
from gtfactor.estimation.rules.selection import Selection
from gtfactor.estimation.specification import Specification
from gtfactor.estimation.trends import Trends
from gtfactor.inputs.model_input import ModelInput
from gtfactor.panel.adjusting import AdjustmentOptions
from gtfactor.panel.adjustment import Adjustment
from gtfactor.panel.checked import Panel
from gtfactor.panel.fred_codes import CODES
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.naming import checked_names
from gtfactor.pipeline.trained_model import TrainedModel
from gtfactor.storage.adjustment_codec import decode_adjustment, encode_adjustment
from gtfactor.storage.archive import read_archive, reporting_damage, write_archive
from gtfactor.storage.auto_codec import decode_auto, encode_auto
from gtfactor.storage.bridge_codec import decode_bridges, encode_bridges
from gtfactor.storage.identity_codec import decode_identities, encode_identities
from gtfactor.storage.input_codec import decode_input, encode_input
from gtfactor.storage.section import Section

_PLAIN_ESTIMATE = ("mean", "scale", "loadings", "weights", "rank", "conditioning", "rotation")
_SELECTIONS = ("factor_selection", "spike_selection")
# Scaled data and factors beyond this would overflow in their fourth powers.
_LARGEST_SCALED = 1e70


def write_results(applied: AppliedModel, path: str | os.PathLike[str]) -> None:
    """Save an estimate, its training data and the data that it describes."""
    trained, estimate = applied.trained, applied.trained.estimate
    fill = trained.preparation.fill
    has_other_gaps = not applied.is_training and applied.sample.smoother is not None
    content = {
        "specification": asdict(trained.spec),
        "estimate": {name: getattr(estimate, name) for name in _PLAIN_ESTIMATE},
        "recipe": {
            "k_factors": estimate.factor_selection.count,
            "detail": estimate.factor_selection.components,
        },
        **{name: _encode_selection(getattr(estimate, name)) for name in _SELECTIONS},
        "trends": estimate.trends and _encode_trends(estimate.trends),
        "factor_names": applied.names and list(applied.names),
        "exog_params": trained.preparation.exog_params,
        "fill": fill and _encode_fill(fill),
        "extremes": trained.preparation.extremes and asdict(trained.preparation.extremes),
        "codes": None
        if applied.training.codes is None
        else trained.panel.differencing.codes.tolist(),
        "adjustment": trained.panel.adjustment and encode_adjustment(trained.panel.adjustment),
        "quarterly_adjustment": trained.quarterly_adjustment
        and encode_adjustment(trained.quarterly_adjustment),
        "identities": encode_identities(trained.identities),
        "bridges": trained.bridges and encode_bridges(trained.bridges),
        "auto": encode_auto(trained.auto),
        "prepared": None if trained.filled is trained.panel.values else trained.filled,
        "current_filled": applied.sample.data.values if has_other_gaps else None,
        "training": encode_input(applied.training),
        "current": None if applied.is_training else encode_input(applied.source),
    }
    write_archive(content, path)


def read_results(path: str | os.PathLike[str]) -> AppliedModel:
    """Load what `write_results` saved, checking each field against the others."""
    content = Section(read_archive(path))
    with reporting_damage(path), np.errstate(all="ignore"):
        training = decode_input(content.section("training"))
        training = _as_settled(training, content)
        trained = _decode_trained(content, training)
        applied = AppliedModel(trained, training, training)
        if content.has("factor_names"):
            names = checked_names(content.texts("factor_names"), applied)
            applied = replace(applied, names=names)
        _check_scale(applied)
        if content.has("current"):
            applied = applied.on(decode_input(content.section("current")))
            _check_same_variables(applied.source, training)
            applied = replace(applied, known_filled=_decode_current_fill(content, applied))
            _check_scale(applied)
        return applied


def _as_settled(training: ModelInput, content: Section) -> ModelInput:
    """Fix the transforms and the adjustment as they were chosen, lest they be chosen again."""
    content.require("codes", content.has("codes") == (training.codes is not None))
    levels = replace(training, codes=None, adjusting=AdjustmentOptions()).panel
    codes = np.ones(levels.values.shape[1], int)
    if training.codes is not None:
        codes = np.array(content.counts("codes", len(codes), max(CODES)))
        content.require("codes", codes.all())
    adjustment = _decode_any_adjustment(content, "adjustment", levels)
    return replace(training, fixed_codes=codes, fixed_adjustment=adjustment)


def _decode_any_adjustment(content: Section, name: str, levels: Panel) -> Adjustment | None:
    return decode_adjustment(content.section(name), levels) if content.has(name) else None


def _decode_current_fill(content: Section, applied: AppliedModel) -> Array | None:
    panel, preparation = applied.source.panel, applied.trained.preparation
    if not panel.incomplete.size:
        return None
    if content.has("auto"):
        return content.array("current_filled", *panel.values.shape)
    # Version 1 filled a gap from its own date alone.
    content.require("fill", preparation.fill is not None)
    return preparation.guess(preparation.net_of_regressors(panel.values, panel.exog))


def _decode_trained(content: Section, training: ModelInput) -> TrainedModel:
    panel = training.panel
    nobs, width = panel.values.shape
    spec = Specification(**content.section("specification").fields)
    content.section("specification").count("seed", most=None)
    counts = [count for count in (spec.k_factors, spec.k_spikes) if isinstance(count, int)]
    content.require("specification", nobs >= spec.least_nobs and max(counts, default=0) <= width)

    content.require("exog_params", content.has("exog_params") == (panel.exog is not None))
    params = (
        None if panel.exog is None else content.array("exog_params", panel.exog.shape[1], width)
    )
    content.require("fill", content.has("fill") or not panel.incomplete.size)
    fill = _decode_fill(content.section("fill"), width) if content.has("fill") else None
    if content.has("prepared"):
        values = content.array("prepared", nobs, width)
    else:
        content.require("prepared", params is None and not panel.incomplete.size)
        values = panel.values
    extremes = bridges = of_quarters = None
    if training.quarterly is not None:
        bridges = decode_bridges(
            content.section("bridges"), width, training.quarterly.values.shape[1]
        )
        of_quarters = _decode_any_adjustment(content, "quarterly_adjustment", training.quarterly)
    if spec.outliers == "robust":
        extremes = _decode_extremes(content.section("extremes"), width)
    version, auto = content.count("version", None), None
    content.require("auto", content.has("auto") == (version > 1))
    if content.has("auto"):
        auto = decode_auto(content.section("auto"), version, nobs, panel.differencing.codes)
    return TrainedModel(
        panel=panel,
        spec=spec,
        preparation=Preparation(params, fill, extremes),
        filled=values,
        estimate=_decode_estimate(content, spec, nobs, width),
        known_identities=decode_identities(content.section("identities"), width)
        if content.has("identities")
        else None,
        bridges=bridges,
        quarterly_adjustment=of_quarters,
        known_auto=auto,
    )


def _decode_extremes(content: Section, width: int) -> ExtremeRule:
    rule = ExtremeRule(
        center=content.array("center", width),
        scale=content.array("scale", width),
        typical=content.number("typical"),
        threshold=content.number("threshold"),
    )
    content.require("scale", np.all(rule.scale >= 0) and min(rule.typical, rule.threshold) > 0.1)
    return rule


def _decode_estimate(content: Section, spec: Specification, nobs: int, width: int) -> Estimate:
    fields, recipe = content.section("estimate"), content.section("recipe")
    k_factors = recipe.count("k_factors", min(nobs, width))
    rules = FACTOR_RULES[spec.estimator]
    estimate = Estimate(
        mean=fields.array("mean", width),
        scale=fields.array("scale", width),
        loadings=fields.array("loadings", width, k_factors),
        weights=fields.array("weights", width, k_factors),
        rank=fields.count("rank", min(nobs, width)),
        conditioning=fields.number("conditioning"),
        factor_selection=_decode_selection(content, "factor_selection", "k_factors", rules, width),
        spike_selection=_decode_selection(
            content, "spike_selection", "k_spikes", SPIKE_RULES, width
        ),
        rotation=fields.text("rotation") if fields.has("rotation") else None,
        trends=_decode_trends(content.section("trends"), width) if spec.takes_levels else None,
    )
    estimate.factor_selection.components = recipe.count("detail", width)
    fields.require("scale", np.all(estimate.scale > 0))
    lengths = np.linalg.norm(estimate.common_loadings, axis=0)
    fields.require("loadings", np.allclose(lengths, 1, atol=0.1))
    content.require("factor_selection", estimate.factor_selection.count == k_factors)
    return estimate


def _encode_trends(trends: Trends) -> dict[str, Any]:
    return {
        "loadings": trends.loadings,
        "selection": _encode_selection(trends.selection),
        "unit_roots": trends.selection.components,
    }


def _decode_trends(content: Section, width: int) -> Trends:
    selection = _decode_selection(content, "selection", "k_trends", TREND_RULES, width)
    selection.components = content.count("unit_roots", width)
    return Trends(content.array("loadings", width, selection.count), selection)


def _encode_fill(fill: LowRankFill) -> dict[str, Any]:
    content = asdict(fill)
    content["spread"] = content.pop("scale")
    return content


def _decode_fill(content: Section, width: int) -> LowRankFill:
    fill = LowRankFill(
        center=content.array("center", width),
        scale=content.array("spread", width),
        loadings=content.array("loadings", width, None),
        noise=content.number("noise"),
        iterations=content.count("iterations", most=None),
        converged=content.flag("converged"),
    )
    content.require("noise", fill.noise > 0)
    content.require("loadings", fill.loadings.shape[1] <= width)
    return fill


def _decode_selection(
    content: Section, name: str, key: str, rules: tuple[str, ...], most: int
) -> Selection:
    fields = content.section(name)
    rule, steps = fields.choice("rule", ("given", *rules)), fields.table("steps", key)
    fields.require("steps", rule != "given" or not steps)
    return Selection(rule, fields.count("count", most), [*steps], fields.flag("at_limit"))


def _check_same_variables(current: ModelInput, training: ModelInput) -> None:
    def variables(source: ModelInput) -> list[Any]:
        panel, quarterly = source.panel, source.quarterly
        quarters = None if quarterly is None else quarterly.labels.columns
        axes = [panel.labels.columns, panel.in_data_units.exog_names, quarters]
        return [
            panel.levels is None,
            *(None if axis is None else list(map(repr, axis)) for axis in axes),
        ]

    if variables(current) != variables(training):
        raise ValueError("its two samples have different series or regressors")


def _check_scale(applied: AppliedModel) -> None:
    sample, moments, estimate = applied.sample, applied.moments, applied.trained.estimate
    reach = (np.abs(moments.mean - estimate.mean) + moments.std) / estimate.scale
    fits = np.all(reach < _LARGEST_SCALED) and np.all(np.abs(sample.factors) < _LARGEST_SCALED)
    if fits and applied.is_training:
        # A factor that was estimated on these data varies, and so do enough of the series.
        spreads = sample.factors.std(axis=0)
        fits = np.all(spreads > 1 / _LARGEST_SCALED) and len(spreads) <= np.sum(~moments.constant)
    if not fits:
        raise ValueError("its data and its estimates do not fit together")


def _encode_selection(selection: Selection) -> dict[str, Any]:
    return {
        "rule": selection.rule,
        "count": selection.count,
        "steps": selection.rows(),
        "at_limit": selection.at_limit,
    }
