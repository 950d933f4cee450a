import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from gtfactor.tests.release import record, record_281faea, record_a092308, record_c8b04ba

RELEASES = {
    commit: json.loads(Path(__file__).with_name(f"{commit}.json").read_text(encoding="utf-8"))
    for commit in ("a092308", "c8b04ba", "281faea")
}


def names_of(commit):
    return {k: value for k, value in RELEASES[commit].items() if ": " not in k and k != "flags"}


def assert_as_released(commit, case, figures):
    released = {k: value for k, value in RELEASES[commit].items() if k.startswith(f"{case}: ")}
    assert list(released) == [f"{case}: {key}" for key in figures]
    for (key, expected), values in zip(released.items(), figures.values(), strict=True):
        assert_allclose(record.flat(values), expected, rtol=1e-7, atol=1e-11, err_msg=key)


@pytest.mark.parametrize("commit", RELEASES)
def test_names_and_flags_remain(commit):
    assert not set(names_of(commit)) - set(record.interface())
    assert not set(RELEASES[commit]["flags"]) - set(record.flags())


@pytest.mark.parametrize("commit", RELEASES)
def test_released_calls_still_bind(commit):
    current = record.interface()
    for name, released in names_of(commit).items():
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
@pytest.mark.parametrize("fit", record_a092308.FITS)
def test_figures_of_a092308(fit):
    assert_as_released("a092308", fit, record_a092308.figures(fit))


@pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")
@pytest.mark.parametrize("case", record_c8b04ba.CASES)
def test_figures_of_c8b04ba(case):
    assert_as_released("c8b04ba", case, record_c8b04ba.CASES[case]())


@pytest.mark.filterwarnings("ignore::gtfactor.GTFactorWarning")
@pytest.mark.parametrize("case", record_281faea.CASES)
def test_figures_of_281faea(case):
    assert_as_released("281faea", case, record_281faea.CASES[case]())
