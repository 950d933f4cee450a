import numpy as np
import pandas as pd
import pytest

import gtfactor
from gtfactor import GTFactorModel, LYBFactorModel, PCAFactorModel, datasets

MACRO = datasets.load_macro(levels=True)
BOUNDS = {"tbilrate": (0, None), "unemp": (2, 30)}


@pytest.mark.parametrize("model", [GTFactorModel, LYBFactorModel, PCAFactorModel])
def test_bounds_are_saved_and_cloned(model, tmp_path):
    res = model(MACRO, k_factors=1, transform="auto", bounds=BOUNDS).fit()
    res.save(tmp_path / "fit.gtf")
    assert gtfactor.load(tmp_path / "fit.gtf").model.bounds == BOUNDS
    assert res.model.clone(MACRO[:100]).bounds == res.apply(MACRO[:100]).model.bounds == BOUNDS
    assert res.model.clone(MACRO.drop(columns="unemp")).bounds == {"tbilrate": (0, None)}
    assert res.model.clone(MACRO, bounds=None).bounds is None


@pytest.mark.parametrize("ends", [[0, np.inf], np.array([0, np.inf]), pd.Interval(0, np.inf)])
def test_an_open_end_has_several_spellings(ends):
    assert GTFactorModel(MACRO, bounds={"tbilrate": ends}).bounds == {"tbilrate": (0, None)}


@pytest.mark.parametrize(
    ("bounds", "error", "message"),
    [
        ((0, None), TypeError, "must map series"),
        ({"tbilrat": (0, None)}, KeyError, "Did you mean 'tbilrate'"),
        ({"tbilrate": 0}, TypeError, "a pair of numbers"),
        ({"tbilrate": ("0", None)}, TypeError, "a pair of numbers"),
        ({"tbilrate": (5, 1)}, ValueError, "less than the upper"),
        ({"tbilrate": (np.nan, 1)}, ValueError, "None for an open end"),
        ({"unemp": (0, 1)}, ValueError, "never lies there"),
    ],
)
def test_bad_bounds_are_refused(bounds, error, message):
    with pytest.raises(error, match=message):
        GTFactorModel(MACRO, bounds=bounds)
