import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from gtfactor import (
    GTFactorModel,
    LimitError,
    MissingDataError,
    NonStationaryWarning,
    simulate_panel,
)


def forecast(data, **options):
    return GTFactorModel(data, k_factors=1, **options).fit().forecast(2)


def read_only(frame):
    values = frame.to_numpy().copy()
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "convert",
    [
        *(
            lambda f, t=t: f.astype(t)
            for t in ("Float64", "Int64", object, "float32", int, str, "category")
        ),
        lambda f: f.map(Decimal),
        lambda f: np.ma.masked_array(f.astype(int)),
        lambda f: np.asfortranarray(f.to_numpy().astype(">f8")),
        lambda f: f.to_numpy().tolist(),
        lambda f: dict(f.items()),
        read_only,
    ],
)
def test_any_numeric_storage(frame, convert):
    whole = (100 * frame).round()
    assert_allclose(forecast(convert(whole)), forecast(whole))


def test_arrow_storage(frame):
    pytest.importorskip("pyarrow")
    arrow = frame.reset_index().convert_dtypes(dtype_backend="pyarrow")
    assert_allclose(forecast(arrow), forecast(frame))
    assert forecast(arrow).index.equals(forecast(frame).index)


def test_single_precision_rounding_is_not_a_direction(frame):
    assert GTFactorModel(frame.assign(total=frame.sum(axis=1)).astype("float32")).fit().rank == 12


@pytest.mark.parametrize(
    "columns",
    [
        pd.Index(range(12, 0, -1)),
        pd.MultiIndex.from_product([["x", "y"], range(6)]),
        pd.Index([0.5, "b", *range(10)]),
    ],
)
def test_any_labels(frame, columns):
    res = GTFactorModel(frame.set_axis(columns, axis=1), k_factors=1).fit()
    assert res.forecast().columns.equals(columns)
    assert_allclose(res.forecast(2, targets=columns[3]), forecast(frame)["d"])
    assert_allclose(res.get_forecast().conf_int()["lower"].shape, (1, 12))
    assert res.apply(res.filled.iloc[:, ::-1]).factors.equals(res.factors)
    assert "Best fitted" in str(res.summary())


def test_one_series(frame):
    assert forecast(frame["a"]).columns.tolist() == ["a"]
    assert_allclose(forecast(frame["a"].to_numpy()), forecast(frame["a"]))


def test_masks_and_nullable_gaps_are_gaps(frame):
    mask = np.eye(160, 12, dtype=bool)
    expected = forecast(frame.mask(mask), missing="em")
    assert_allclose(forecast(np.ma.masked_array(frame, mask), missing="em"), expected)
    assert_allclose(forecast(frame.astype("Float64").mask(mask), missing="em"), expected)


@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda f: f.assign(note="hello"), ValueError, "not numeric: 'note'.*'hello'"),
        (lambda f: f.assign(z=1j), ValueError, "not numeric: 'z'"),
        (lambda f: f.rename(columns={"b": "a"}), ValueError, "duplicate column labels: 'a'"),
        (lambda f: f.assign(c=np.inf), ValueError, "infinite values in 'c', the first at 2000-01"),
        (lambda f: f[:5], ValueError, "Too few rows: 5"),
        (lambda f: f[:0], ValueError, "empty"),
        (lambda f: "data.csv", TypeError, "read_panel"),
        (lambda f: np.ones((9, 9, 9)), ValueError, "its shape is"),
        (lambda f: [[1, 2], [3]], ValueError, "differ in length"),
        (lambda f: np.broadcast_to(0.0, (10**5, 10**5)), LimitError, r"min\(n, p\)"),
    ],
)
def test_bad_data(frame, spoil, error, message):
    with pytest.raises(error, match=message):
        GTFactorModel(spoil(frame))


def test_the_missing_options(frame):
    gappy = frame.copy()
    gappy.iloc[:3, 0] = gappy.iloc[-1, 1] = np.nan
    with pytest.raises(
        MissingDataError, match=r"4 missing values.*'a', 'b'.*'drop'.*'drop-series'.*'em'"
    ):
        GTFactorModel(gappy)
    pd.testing.assert_frame_equal(
        forecast(gappy, missing="drop"), forecast(frame[3:-1]), rtol=1e-12
    )
    assert_allclose(forecast(gappy, missing="drop-series"), forecast(frame.iloc[:, 2:]))
    assert "Dropped 4 incomplete rows" in str(GTFactorModel(gappy, missing="drop").fit().summary())
    assert "2 series with gaps: a, b" in str(
        GTFactorModel(gappy, missing="drop-series").fit().summary()
    )
    gappy.iloc[50] = np.nan
    for missing, message in (("drop", "only the ends.*2004-03"), ("drop-series", "leaves none")):
        with pytest.raises(MissingDataError, match=message):
            GTFactorModel(gappy, missing=missing)
    with pytest.raises(MissingDataError, match="No row is complete"):
        GTFactorModel(frame.assign(a=np.nan), missing="drop")


@pytest.mark.parametrize(
    "change",
    [
        lambda f: (f - f.mean()).cumsum(),
        lambda f: f.assign(a=f["a"] + 0.02 * np.arange(160)),
        lambda f: f.assign(a=np.exp(np.arange(160) / 50)),
    ],
)
def test_integrated_or_trending_series_get_one_warning(frame, change):
    with pytest.warns(NonStationaryWarning, match="'[a-l]'.*diff") as caught:
        GTFactorModel(change(frame), k_factors=1).fit()
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("nobs", [60, 200, 1000])
def test_persistent_stationary_series_get_none(nobs):
    for seed in range(20):
        panel = simulate_panel(nobs, 30, k_factors=1, k_spikes=0, rng=seed).endog
        assert GTFactorModel(panel, k_factors=1).fit().k_factors == 1
    persistent = lfilter(
        [1], [1, -0.9], np.random.default_rng(0).normal(size=(nobs + 200, 30)), axis=0
    )
    assert GTFactorModel(persistent, k_factors=1).fit().k_factors == 1


@pytest.mark.parametrize(("shape", "dtype"), [((200, 100_000), "f8"), ((400_000, 100), "f4")])
def test_a_memory_mapped_panel_is_not_copied(tmp_path, shape, dtype):
    mapped = np.lib.format.open_memmap(tmp_path / "panel.npy", "w+", dtype, shape)
    rng = np.random.default_rng(0)
    mapped[:] = rng.random(shape, dtype)
    mapped += np.sin(np.arange(shape[0], dtype=dtype))[:, None]
    tracemalloc.start()
    res = GTFactorModel(mapped, k_factors=1).fit()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * mapped.nbytes
    assert mapped.flags.writeable
    assert res.loading_distance(np.ones(shape[1])) < 0.1
