"""The identities among a panel's levels, as plain values and arrays."""

from dataclasses import asdict
from typing import Any

import numpy as np

from gtfactor.forecasting.identities import Identities
from gtfactor.storage.section import Section


def encode_identities(identities: Identities) -> dict[str, Any]:
    """Describe identities."""
    lists = {"members": identities.members.tolist(), "relative": (1 * identities.relative).tolist()}
    content = {**asdict(identities), **lists}
    content["spreads"] = content.pop("stds")
    return content


def decode_identities(content: Section, width: int) -> Identities:
    """Rebuild the identities among some series."""
    rows = content.array("rows", range(width), range(width + 1))
    count, size = rows.shape
    identities = Identities(
        members=np.array(content.counts("members", size, width - 1), int),
        rows=rows,
        constants=content.array("constants", count),
        slack=content.array("slack", count),
        stds=content.array("spreads", size),
        relative=np.array(content.counts("relative", size, 1), bool),
    )
    content.require("members", np.all(np.diff(identities.members) > 0))
    content.require("spreads", np.all(identities.stds > 0))
    return identities
