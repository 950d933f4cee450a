import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from gtfactor.tests.release import record

RELEASED = json.loads(Path(__file__).with_name("a092308.json").read_text(encoding="utf-8"))
NAMES = {key: value for key, value in RELEASED.items() if ": " not in key and key != "flags"}


def test_names_and_flags_remain():
    assert not set(NAMES) - set(record.interface())
    assert not set(RELEASED["flags"]) - set(record.flags())


def test_released_calls_still_bind():
    current = record.interface()
    for name, released in NAMES.items():
        if released is None:
            continue
        now = {parameter[0]: parameter for parameter in current[name]}
        by_position = [p[0] for p in released if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert list(now)[: len(by_position)] == by_position, name
        for key, kind, default in released:
            # method=None stands for the model's own, and the figures pin that to "var".
            same = [default, "None"] if (key, default) == ("method", "'var'") else [default]
            assert now[key][1] == kind, (name, key)
            assert now[key][2] in same, (name, key)
        added = [now[key] for key in now.keys() - {p[0] for p in released}]
        assert all(p[2] is not None or p[1].startswith("VAR_") for p in added), name


@pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")
@pytest.mark.parametrize("fit", record.FITS)
def test_released_figures(fit):
    for key, values in record.figures(fit).items():
        assert_allclose(values, RELEASED[f"{fit}: {key}"], rtol=1e-7, atol=1e-11, err_msg=key)
