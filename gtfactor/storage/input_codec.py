"""A model's input, with its labels, options and formula, as plain values and arrays."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.inputs.bounds import Bounds
from gtfactor.inputs.formula import Formula
from gtfactor.inputs.model_input import ModelInput
from gtfactor.inputs.quarterly import QUARTERLY, is_monthly
from gtfactor.panel.checked import Panel, check_unique
from gtfactor.panel.fred_codes import CODES
from gtfactor.panel.labels import Labels
from gtfactor.panel.transforms import NAMES, as_code
from gtfactor.storage import index_codec as codec
from gtfactor.storage.adjustment_codec import decode_options, encode_options
from gtfactor.storage.index_checks import check_encoded_labels, check_labels
from gtfactor.storage.section import Section


def encode_input(source: ModelInput) -> dict[str, Any]:
    """Describe an input."""
    panel, labels, formula = source.given, source.given.labels, source.formula
    names, codes = source.names, source.codes
    return {
        "values": panel.values,
        "precision": panel.precision,
        "index": codec.encode_index(labels.index),
        "columns": codec.encode_index(labels.columns),
        "calendar": codec.encode_calendar(labels.calendar),
        "pandas": labels.pandas,
        "tcodes": _encode_tcodes(labels) if labels.tcodes else None,
        "exog": panel.exog,
        "exog_names": None if panel.exog_names is None else codec.encode_index(panel.exog_names),
        "missing": source.missing,
        "adjusting": encode_options(source.adjusting),
        "transform": source.transform if isinstance(source.transform, str | int) else None,
        "codes": None if codes is None else codes.iloc[codes.index.get_indexer(names)].tolist(),
        "quarterly": source.quarterly and _encode_quarterly(source.quarterly),
        "quarterly_codes": _encode_quarterly_codes(source),
        "left_out": _left_out(source),
        "groups": source.groups and [source.groups.get(name, "") for name in names],
        "bounds": source.bounds and _encode_bounds(source.bounds, names),
        "formula": formula
        and {
            "text": formula.text,
            "variables": codec.encode_frame(formula.variables),
            "keeps_intercept": formula.keeps_intercept,
            # Optional. Without it, patsy's scale would be taken for a user's own.
            **({"own_names": formula.own_names} if formula.own_names else {}),
        },
    }


def _encode_bounds(bounds: Bounds, names: pd.Index) -> Array:
    """List each series' lower and upper bound, with NaN where it has none."""
    return np.array([bounds.get(name, (None, None)) for name in names], float)


def _decode_bounds(content: Section, names: pd.Index) -> Bounds:
    ends = content.array("bounds", len(names), 2, gaps=True)
    content.require("bounds", not np.any(ends[:, 0] >= ends[:, 1]))
    return {
        name: (None if np.isnan(lower) else lower, None if np.isnan(upper) else upper)
        for name, (lower, upper) in zip(names, ends.tolist(), strict=True)
        if not np.isnan([lower, upper]).all()
    }


def _encode_tcodes(labels: Labels) -> list[int]:
    """List each series' FRED code, or zero if it has none."""
    return [(labels.tcodes or {}).get(name, 0) for name in labels.columns]


def _encode_quarterly(quarterly: Panel) -> dict[str, Any]:
    return {
        "values": quarterly.values,
        "index": codec.encode_index(quarterly.labels.index),
        "columns": codec.encode_index(quarterly.labels.columns),
        "tcodes": _encode_tcodes(quarterly.labels),
    }


def _encode_quarterly_codes(source: ModelInput) -> list[int] | None:
    if source.quarterly is None:
        return None
    names = source.quarterly.labels.columns
    return [as_code((source.quarterly_codes or {}).get(name, "auto")) for name in names]


def _left_out(source: ModelInput) -> list[int] | None:
    """Flag the series that missing="em" leaves out, if there are any."""
    if source.missing != "em":
        return None
    is_left_out = ~source.given.labels.columns.isin(source.panel.labels.columns)
    return is_left_out.astype(int).tolist() if is_left_out.any() else None


def decode_input(content: Section) -> ModelInput:
    """Rebuild an input."""
    values = content.array("values", None, None, gaps=True)
    nobs, width = values.shape
    exog = content.array("exog", nobs, None, gaps=True) if content.has("exog") else None
    check_encoded_labels(content.fields, nobs + width + (0 if exog is None else exog.shape[1]))
    index, columns = _decode_index(content, "index", nobs), _decode_index(content, "columns", width)
    calendar = codec.decode_calendar(content.section("calendar").fields)
    tcodes = _decode_codes(content, "tcodes", columns) if content.has("tcodes") else None
    labels = Labels(index, columns, calendar, content.flag("pandas"), tcodes)
    check_labels(labels)
    names = None if exog is None else _decode_index(content, "exog_names", exog.shape[1])
    content.require("exog_names", names is None or names.is_unique)
    precision = content.number("precision")
    content.require("precision", 0 < precision < 0.01)
    formula = _decode_formula(content.section("formula"), index) if content.has("formula") else None
    source = ModelInput(
        Panel(values, labels, precision, exog, names), content.text("missing"), formula
    )
    if content.has("adjusting"):
        source = replace(source, adjusting=decode_options(content.section("adjusting")))
    if content.has("quarterly"):
        content.require("quarterly", is_monthly(index))
        source = replace(source, quarterly=_decode_quarterly(content.section("quarterly")))
    if content.has("left_out"):
        kept = columns[np.array(content.counts("left_out", width, 1)) == 0]
        content.require("left_out", source.missing == "em" and len(kept) > 0)
        source = replace(source, fixed_series=kept)
    if content.has("groups"):
        groups = content.texts("groups")
        content.require("groups", len(groups) == len(source.names))
        pairs = zip(source.names, groups, strict=True)
        source = replace(source, groups={name: group for name, group in pairs if group})
    if content.has("bounds"):
        source = replace(source, bounds=_decode_bounds(content, source.names))
    if content.has("codes"):
        source = _with_transform(source, content)
    return replace(source, quarterly_codes=_decode_quarterly_codes(source, content))


def _decode_quarterly(content: Section) -> Panel:
    values = content.array("values", None, None, gaps=True).astype(float)
    index = codec.decode_index(content.section("index").fields)
    columns = codec.decode_index(content.section("columns").fields)
    is_quarterly = isinstance(index, pd.PeriodIndex) and index.freqstr.startswith("Q")
    content.require("index", is_quarterly and np.all(np.diff(index.asi8) == 1))
    content.require("index", np.abs(index.asi8).max(initial=0) < 40_000)
    content.require("values", values.shape == (len(index), len(columns)))
    content.require("values", not np.isnan(values).all(axis=0).any())
    check_unique(columns, "it")
    tcodes = _decode_codes(content, "tcodes", columns)
    return Panel(values, Labels(index, columns, QUARTERLY, True, tcodes))


def _decode_quarterly_codes(source: ModelInput, content: Section) -> dict[Any, int] | None:
    if source.quarterly is None:
        return None
    names = source.quarterly.labels.columns
    if content.has("quarterly_codes"):
        return _decode_codes(content, "quarterly_codes", names)
    if source.transform != "auto" or source.codes is None:
        return None
    # Older files lack the field, but under "auto" only FRED's codes are fixed in advance.
    return {name: int(code) for name, code in source.codes[names].items() if code}


def _with_transform(source: ModelInput, content: Section) -> ModelInput:
    names, transform = source.names, content.fields.get("transform")
    content.require("codes", names.is_unique)
    codes = content.counts("codes", len(names), max(CODES))
    if not isinstance(transform, str | int):
        transform = {name: NAMES[code] for name, code in zip(names, codes, strict=True)}
    return replace(source, transform=transform, codes=pd.Series(codes, names))


def _decode_codes(content: Section, field: str, columns: pd.Index) -> dict[Any, int]:
    codes = content.counts(field, len(columns), max(CODES))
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
