"""What a results file holds. A change here, or in a class that it lists, needs a new version."""

import os
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.estimation.extremes import ExtremeRule
from gtfactor.estimation.imputation import LowRankFill
from gtfactor.estimation.preparation import Preparation
from gtfactor.estimation.procedure import Estimate
from gtfactor.estimation.rules.names import FACTOR_RULES, SPIKE_RULES
from gtfactor.estimation.rules.selection import Selection
from gtfactor.estimation.specification import Specification
from gtfactor.inputs.formula import Formula
from gtfactor.inputs.model_input import ModelInput
from gtfactor.panel.checked import Panel
from gtfactor.panel.fred_codes import CODES
from gtfactor.panel.labels import Labels
from gtfactor.panel.transforms import NAMES
from gtfactor.pipeline.fit_on_data import FitOnData
from gtfactor.pipeline.fitted_model import FittedModel
from gtfactor.storage import index_codec as codec
from gtfactor.storage.archive import read_archive, reporting_damage, write_archive
from gtfactor.storage.auto_codec import decode_auto, encode_auto
from gtfactor.storage.identity_codec import decode_identities, encode_identities
from gtfactor.storage.index_checks import check_encoded_labels, check_labels
from gtfactor.storage.section import Section

_PLAIN_ESTIMATE = ("mean", "scale", "loadings", "weights", "rank", "conditioning", "rotation")
_SELECTIONS = ("factor_selection", "spike_selection")
# Scaled data and factors beyond this would overflow in their fourth powers.
_LARGEST_SCALED = 1e70


def write_results(applied: FitOnData, path: str | os.PathLike[str]) -> None:
    """Save an estimate, its training data and the data that it describes."""
    fitted, fit = applied.fitted, applied.fitted.estimate
    fill = fitted.preparation.fill
    has_other_gaps = not applied.is_training and applied.sample.fill is not None
    content = {
        "specification": asdict(fitted.spec),
        "estimate": {name: getattr(fit, name) for name in _PLAIN_ESTIMATE},
        "recipe": {
            "k_factors": fit.factor_selection.count,
            "detail": fit.factor_selection.components,
        },
        **{name: _encode_selection(getattr(fit, name)) for name in _SELECTIONS},
        "exog_params": fitted.preparation.exog_params,
        "fill": fill and asdict(fill),
        "extremes": fitted.preparation.extremes and asdict(fitted.preparation.extremes),
        "codes": None if fitted.panel.levels is None else fitted.panel.differencing.codes.tolist(),
        "identities": encode_identities(fitted.identities),
        "auto": encode_auto(fitted.auto),
        "prepared": None if fitted.filled is fitted.panel.values else fitted.filled,
        "current_filled": applied.sample.data.values if has_other_gaps else None,
        "training": _encode_source(applied.training),
        "current": None if applied.is_training else _encode_source(applied.source),
    }
    write_archive(content, path)


def read_results(path: str | os.PathLike[str]) -> FitOnData:
    """Load what `write_results` saved, checking each field against the others."""
    content = Section(read_archive(path))
    with reporting_damage(path), np.errstate(all="ignore"):
        training = _decode_source(content.section("training"))
        training = _with_codes_as_chosen(training, content)
        fitted = _decode_fitted(content, training)
        applied = FitOnData(fitted, training, training)
        _check_scale(applied)
        if content.has("current"):
            applied = applied.on(_decode_source(content.section("current")))
            _check_same_variables(applied.source.panel, training.panel)
            applied = replace(applied, known_filled=_decode_current_fill(content, applied))
            _check_scale(applied)
        return applied


def _with_codes_as_chosen(training: ModelInput, content: Section) -> ModelInput:
    content.require("codes", content.has("codes") == (training.codes is not None))
    if training.codes is None:
        return training
    width = len(replace(training, codes=None).panel.labels.columns)
    codes = np.array(content.counts("codes", width, max(CODES)))
    content.require("codes", codes.all())
    return replace(training, fixed_codes=codes)


def _decode_current_fill(content: Section, applied: FitOnData) -> Array | None:
    panel, preparation = applied.source.panel, applied.fitted.preparation
    if not panel.incomplete.size:
        return None
    if content.has("auto"):
        return content.array("current_filled", *panel.values.shape)
    # Version 1 filled a gap from its own date alone.
    content.require("fill", preparation.fill is not None)
    return preparation.guess(preparation.net_of_regressors(panel.values, panel.exog))


def _decode_fitted(content: Section, training: ModelInput) -> FittedModel:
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
    extremes = None
    if spec.outliers == "robust":
        extremes = _decode_extremes(content.section("extremes"), width)
    content.require("auto", content.has("auto") == (content.count("version", None) > 1))
    return FittedModel(
        panel=panel,
        spec=spec,
        preparation=Preparation(params, fill, extremes),
        filled=values,
        estimate=_decode_estimate(content, spec, nobs, width),
        known_identities=decode_identities(content.section("identities"), width)
        if content.has("identities")
        else None,
        known_auto=decode_auto(content.section("auto"), width) if content.has("auto") else None,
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
    fields, of_recipe = content.section("estimate"), content.section("recipe")
    k_factors = of_recipe.count("k_factors", min(nobs, width))
    rules = FACTOR_RULES[spec.estimator]
    fit = Estimate(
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
    )
    fit.factor_selection.components = of_recipe.count("detail", width)
    fields.require("scale", np.all(fit.scale > 0))
    fields.require("loadings", np.allclose(np.linalg.norm(fit.loadings, axis=0), 1, atol=0.1))
    content.require("factor_selection", fit.factor_selection.count == k_factors)
    return fit


def _decode_fill(content: Section, width: int) -> LowRankFill:
    fill = LowRankFill(
        center=content.array("center", width),
        spread=content.array("spread", width),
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


def _check_same_variables(current: Panel, training: Panel) -> None:
    names = [None if p.exog_names is None else list(p.exog_names) for p in (current, training)]
    same_units = (current.levels is None) == (training.levels is None)
    if not (
        current.labels.columns.equals(training.labels.columns)
        and names[0] == names[1]
        and same_units
    ):
        raise ValueError("its two samples have different series or regressors")


def _check_scale(applied: FitOnData) -> None:
    sample, moments, fit = applied.sample, applied.moments, applied.fitted.estimate
    reach = (np.abs(moments.mean - fit.mean) + moments.std) / fit.scale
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


def _encode_source(source: ModelInput) -> dict[str, Any]:
    panel, labels, formula = source.given, source.given.labels, source.formula
    return {
        "values": panel.values,
        "precision": panel.precision,
        "index": codec.encode_index(labels.index),
        "columns": codec.encode_index(labels.columns),
        "calendar": codec.encode_calendar(labels.calendar),
        "pandas": labels.pandas,
        "tcodes": [labels.tcodes.get(name, 0) for name in labels.columns]
        if labels.tcodes
        else None,
        "exog": panel.exog,
        "exog_names": None if panel.exog_names is None else codec.encode_index(panel.exog_names),
        "missing": source.missing,
        "transform": source.transform
        if isinstance(source.transform, str | int | np.integer)
        else None,
        "codes": None
        if source.codes is None
        else source.codes.iloc[source.codes.index.get_indexer(labels.columns)].tolist(),
        "formula": formula
        and {
            "text": formula.text,
            "variables": codec.encode_frame(formula.variables),
            "keeps_intercept": formula.keeps_intercept,
            # Optional. Without it, patsy's scale would be taken for a user's own.
            **({"own_names": formula.own_names} if formula.own_names else {}),
        },
    }


def _decode_source(content: Section) -> ModelInput:
    values = content.array("values", None, None, gaps=True)
    nobs, width = values.shape
    exog = content.array("exog", nobs, None, gaps=True) if content.has("exog") else None
    check_encoded_labels(content.fields, nobs + width + (0 if exog is None else exog.shape[1]))
    index, columns = _decode_index(content, "index", nobs), _decode_index(content, "columns", width)
    calendar = codec.decode_calendar(content.section("calendar").fields)
    labels = Labels(
        index, columns, calendar, content.flag("pandas"), _decode_tcodes(content, columns)
    )
    check_labels(labels)
    names = None if exog is None else _decode_index(content, "exog_names", exog.shape[1])
    content.require("exog_names", names is None or names.is_unique)
    precision = content.number("precision")
    content.require("precision", 0 < precision < 0.01)
    formula = _decode_formula(content.section("formula"), index) if content.has("formula") else None
    source = ModelInput(
        Panel(values, labels, precision, exog, names), content.text("missing"), formula
    )
    if not content.has("codes"):
        return source
    codes = content.counts("codes", width, max(CODES))
    transform = content.fields.get("transform")
    if not isinstance(transform, str | int):
        transform = {name: NAMES[code] for name, code in zip(columns, codes, strict=True)}
    return replace(source, transform=transform, codes=pd.Series(codes, columns))


def _decode_tcodes(content: Section, columns: pd.Index) -> dict[Any, int] | None:
    if not content.has("tcodes"):
        return None
    codes = content.counts("tcodes", len(columns), max(CODES))
    return {name: code for name, code in zip(columns, codes, strict=True) if code}


def _decode_index(content: Section, name: str, length: int) -> pd.Index:
    index = codec.decode_index(content.section(name).fields)
    content.require(name, len(index) == length)
    return index


def _decode_formula(content: Section, index: pd.Index) -> Formula:
    variables = codec.decode_frame(content.section("variables").fields, index)
    content.require("variables", variables.columns.is_unique and variables.columns.nlevels == 1)
    own_names = tuple(content.texts("own_names")) if content.has("own_names") else ()
    # With no namespace, the text is checked before any of it is evaluated.
    return Formula(
        content.text("text"), variables, None, content.flag("keeps_intercept"), own_names
    )
