"""The frame of one series' predictions, as statsmodels' users ask for it."""

import pytest
from pandas.testing import assert_frame_equal


def test_endog_is_a_position_or_a_name(res, frame):
    names = list(frame.columns[[2, 0]])
    prediction = res.get_forecast(2, targets=names)
    for endog, name in [(0, names[0]), (-1, names[1]), (names[1], names[1])]:
        found = prediction.summary_frame(endog=endog, alpha=0.1)
        assert_frame_equal(found, prediction.summary_frame(name, 0.1))
    with pytest.raises(KeyError, match="No series is named 2"):
        prediction.summary_frame(endog=2)
    with pytest.raises(ValueError, match="Give one of them"):
        prediction.summary_frame(names[0], endog=0)
