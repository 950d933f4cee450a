"""The bridge equations of a model's quarterly series, as plain values and arrays."""

from dataclasses import asdict
from typing import Any

import numpy as np

from gtfactor.forecasting.aggregates import SPANS, Aggregate
from gtfactor.forecasting.bridge import MONTHS, Bridge
from gtfactor.forecasting.identities import Identities
from gtfactor.forecasting.mixed_frequency import Bridges
from gtfactor.linalg.differencing import Differencing
from gtfactor.panel.fred_codes import CODES
from gtfactor.storage.identity_codec import decode_identities, encode_identities
from gtfactor.storage.section import Section


def encode_bridges(bridges: Bridges) -> dict[str, Any]:
    """Describe the bridges."""
    return {
        "center": bridges.center,
        "spread": bridges.scale,
        "codes": bridges.differencing.codes.tolist(),
        "modelled": bridges.modelled.codes.tolist(),
        "fill_gaps": bridges.fill_gaps,
        "at_most_once": bridges.at_most_once,
        "aggregates": {str(j): found._asdict() for j, found in bridges.aggregates.items()},
        "identities": encode_identities(bridges.identities),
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
        fill_gaps=content.has("fill_gaps") and content.flag("fill_gaps"),
        at_most_once=content.has("at_most_once") and content.flag("at_most_once"),
        aggregates=_decode_aggregates(content.section("aggregates"), width, count)
        if content.has("aggregates")
        else {},
        identities=decode_identities(content.section("identities"), count)
        if content.has("identities")
        else Identities.none(),
        by_series=[_decode_bridge(by_series.section(str(j)), width) for j in range(count)],
    )


def _decode_aggregates(content: Section, width: int, count: int) -> dict[int, Aggregate]:
    found = {}
    for j in range(count):
        if content.has(str(j)):
            fields = content.section(str(j))
            found[j] = Aggregate(fields.count("source", width - 1), fields.count("span", None))
            fields.require("span", found[j].span in SPANS)
    return found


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
