import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gtfactor import GTFactorModel, simulate_panel

INDEXES = {
    "periods": pd.period_range("2000-01", periods=160, freq="M"),
    "days": pd.bdate_range("2000-01-03", periods=160),
    "years": pd.Index(np.arange(1800, 1960)),
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_a_trend_keeps_its_dates_wherever_new_data_starts(index):
    data = pd.DataFrame(simulate_panel(160, 5, k_factors=1, rng=0).endog, index)
    res, ask = GTFactorModel(data[60:120], k_factors=1).fit(), {"method": "var", "trend": "ct"}
    assert_allclose(res.apply(data[:120]).forecast(3, **ask), res.forecast(3, **ask))
    # These lie wholly before the training sample, and wholly after it.
    whole = res.apply(data).predict(**ask)
    for first, stop in ((10, 40), (130, 150)):
        assert_allclose(res.apply(data[first:stop]).forecast(**ask).iloc[0], whole.loc[index[stop]])
