import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

from gtfactor import GTFactorModel, simulate_panel
from gtfactor.tests import panels
from gtfactor.tests.levels import make_levels

settings.register_profile("seeded", derandomize=True, max_examples=20, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def bars_allowed(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)


@pytest.fixture
def frame():
    """Twelve monthly series with two factors, in assorted units."""
    values = simulate_panel(160, 12, k_factors=2, rng=1).endog * np.geomspace(0.1, 50, 12) + 3
    dates = pd.date_range("2000-01-01", periods=160, freq="MS", name="date")
    return pd.DataFrame(values, dates, list("abcdefghijkl"))


@pytest.fixture
def res(frame):
    return GTFactorModel(frame, k_factors=2, k_spikes=1).fit()


@pytest.fixture
def real():
    """The module that loads the real panels."""
    try:
        panels.data_file("")
    except LookupError as reason:
        pytest.skip(str(reason))
    return panels


@pytest.fixture
def levels():
    """Seven monthly series, one for each transform."""
    return make_levels()
