import copy
import pickle

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from statsmodels.tsa.api import VAR

from gtfactor import GTFactorModel


def test_labels_are_those_of_a_statsmodels_model(frame):
    endog, exog = frame[["a", "b", "c"]], frame[["d", "e"]]
    data, expected = GTFactorModel(endog[::-1], exog).data, VAR(endog, exog).data
    assert (data.ynames, data.xnames) == (expected.ynames, expected.xnames)
    assert data.row_labels.equals(expected.row_labels)
    assert data.dates.equals(expected.dates)
    assert_frame_equal(data.orig_endog, endog, check_freq=False)
    assert_frame_equal(data.orig_exog, exog, check_freq=False)


def test_the_panel_is_shared_but_cannot_be_changed(frame):
    model = GTFactorModel(frame)
    assert len(pickle.dumps(model)) < 1.5 * frame.to_numpy().nbytes
    for each in (model, pickle.loads(pickle.dumps(model, 4))):
        view = each.data.orig_endog
        assert np.shares_memory(view.to_numpy(), each.endog)
        with pytest.raises(ValueError, match="read-only"):
            view.iloc[0, 0] = 0.0


def test_arrays_stay_unlabelled(frame):
    data = GTFactorModel(frame.to_numpy()[:, :2], frame.to_numpy()[:, 2]).data
    assert (data.row_labels, data.dates, data.ynames) == (None, None, ["y1", "y2"])
    assert data.orig_exog.shape == (160, 1)


def test_a_copied_models_data_stays_read_only(res):
    for twin in (copy.deepcopy(res), pickle.loads(pickle.dumps(res, 4))):
        with pytest.raises(ValueError, match="read-only"):
            twin.model.endog[0, 0] = 0.0
