"""A model's quarterly series and their bridges, as plain values and arrays."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from gtfactor.forecasting.bridge import MONTHS, Bridge
from gtfactor.forecasting.mixed_frequency import Bridges
from gtfactor.inputs.quarterly import QUARTERLY
from gtfactor.linalg.differencing import Differencing
from gtfactor.panel.checked import Panel, check_unique
from gtfactor.panel.fred_codes import CODES
from gtfactor.panel.labels import Labels
from gtfactor.storage import index_codec
from gtfactor.storage.section import Section


def encode_quarterly(quarterly: Panel) -> dict[str, Any]:
    """Describe quarterly series."""
    labels = quarterly.labels
    index, columns = (index_codec.encode_index(axis) for axis in (labels.index, labels.columns))
    codes = [(labels.tcodes or {}).get(name, 0) for name in labels.columns]
    return {"values": quarterly.values, "index": index, "columns": columns, "tcodes": codes}


def decode_quarterly(content: Section) -> Panel:
    """Rebuild quarterly series."""
    values = content.array("values", None, None, gaps=True).astype(float)
    index, columns = (
        index_codec.decode_index(content.section(k).fields) for k in ("index", "columns")
    )
    is_quarterly = isinstance(index, pd.PeriodIndex) and index.freqstr.startswith("Q")
    content.require("index", is_quarterly and np.all(np.diff(index.asi8) == 1))
    content.require("index", np.abs(index.asi8).max(initial=0) < 40_000)
    content.require("values", values.shape == (len(index), len(columns)))
    content.require("values", not np.isnan(values).all(axis=0).any())
    check_unique(columns, "it")
    codes = zip(columns, content.counts("tcodes", len(columns), max(CODES)), strict=True)
    return Panel(values, Labels(index, columns, QUARTERLY, True, {n: c for n, c in codes if c}))


def encode_bridges(bridges: Bridges) -> dict[str, Any]:
    """Describe the bridges."""
    return {
        "center": bridges.center,
        "spread": bridges.scale,
        "codes": bridges.differencing.codes.tolist(),
        "modelled": bridges.modelled.codes.tolist(),
        "correlation": bridges.correlation,
        "by_series": {str(j): asdict(bridge) for j, bridge in enumerate(bridges.by_series)},
    }


def decode_bridges(content: Section, width: int, count: int) -> Bridges:
    """Rebuild the bridges from `width` monthly series to `count` quarterly ones."""
    codes = np.array(content.counts("codes", count, max(CODES)))
    content.require("codes", codes.all())
    by_series, modelled = content.section("by_series"), codes
    # Before version 3, each quarterly series was nowcast on its own, and just as transformed.
    if content.has("modelled"):
        modelled = np.array(content.counts("modelled", count, max(CODES)))
        once = Differencing(codes).at_most_once().codes
        content.require("modelled", np.all((modelled == codes) | (modelled == once)))
    correlation = (
        content.array("correlation", count, count) if content.has("correlation") else np.eye(count)
    )
    is_valid = np.allclose(correlation, correlation.T) and np.allclose(np.diag(correlation), 1)
    content.require("correlation", is_valid and np.linalg.eigvalsh(correlation)[0] > 0)
    return Bridges(
        correlation=correlation,
        center=content.array("center", width),
        scale=content.array("spread", width),
        differencing=Differencing(codes),
        modelled=Differencing(modelled),
        by_series=[_decode_bridge(by_series.section(str(j)), width) for j in range(count)],
    )


def _decode_bridge(content: Section, width: int) -> Bridge:
    bridge = Bridge(
        aggregation=content.array("aggregation", MONTHS),
        slopes=content.array("slopes", width),
        **{
            name: content.number(name) for name in ("intercept", "drift", "autocorrelation", "size")
        },
    )
    content.require("drift", 0 <= bridge.drift < 1e6 and abs(bridge.autocorrelation) < 0.99)
    content.require("size", 0 < bridge.size < 1e150)
    return bridge
