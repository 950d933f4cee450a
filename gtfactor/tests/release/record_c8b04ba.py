"""The figures of release c8b04ba: forecasts with transforms, and those of its saved files."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import gtfactor
from gtfactor import GTFactorModel, PCAFactorModel, backtest, datasets
from gtfactor.tests.release import record

SAVED = Path(__file__).parents[1] / "storage"
UNITS = ("data", "model", "change", "growth", "annualized", "yoy")
METHODS = {
    "var": {"method": "var", "order": 2, "ar_lags": 1},
    "ar": {"method": "ar"},
    "di": {"method": "di", "ar_lags": 1},
}
SEVEN_CODES = {
    "unemp": 1,
    "tbilrate": 2,
    "realgovt": 3,
    "realinv": 4,
    "realgdp": 5,
    "cpi": 6,
    "m1": 7,
}
MONTHLY_CODES = {"output": 5, "sales": 5, "prices": 6, "short": 2, "long": 2, "spread": 1}


def economy():
    """Return ten years of monthly levels, in which spread = long - short, and two quarterly."""
    generator = np.random.default_rng(7)
    cycle = lfilter([1], [1, -0.7], generator.standard_normal(120))
    moves = cycle[:, None] * [1, 0.8, 0.3, 0.6, 0.3, 1, 0.7] + generator.standard_normal((120, 7))
    walks = moves.cumsum(axis=0)
    levels = 100 * np.exp(0.002 * np.arange(120)[:, None] + 0.004 * walks)
    dates = pd.period_range("2010-01", periods=120, freq="M")
    months = pd.DataFrame(levels[:, :3], dates, ["output", "sales", "prices"])
    months["short"], months["long"] = 4 + 0.05 * walks[:, 3], 9 + 0.05 * walks[:, 4]
    months["spread"] = months["long"] - months["short"]
    means = levels[:, 5:].reshape(-1, 3, 2).mean(axis=1)
    return months, pd.DataFrame(means, dates[::3].asfreq("Q"), ["gdp", "income"])


def vintage(last):
    """Return the economy as known in one month: with gaps, a ragged edge and late quarters."""
    months, quarters = economy()
    months = months[:last].copy()
    months.iloc[[30, 31, 32, 107], 0] = months.iloc[:5, 1] = np.nan
    months.iloc[-1:, 0] = months.iloc[-2:, 1] = np.nan
    quarters = quarters[: months.index[-1].asfreq("Q") - 1].copy()
    quarters.iloc[-1, 1] = np.nan
    return months, quarters


def save_files():
    """Write the two files that this release adds. Only the release itself may run this."""
    months, quarters = vintage("2019-05")
    codes = MONTHLY_CODES | {"gdp": 5, "income": 5}
    model = GTFactorModel.from_levels(months, endog_quarterly=quarters, transform=codes)
    model.fit().save(SAVED / "version2_ragged.gtf")
    macro = datasets.load_macro(levels=True)[list(SEVEN_CODES)]
    GTFactorModel.from_levels(macro["1990":"2007"]).fit().save(SAVED / "version2_macro.gtf")


def with_bands(prediction):
    """Return the last row's predictions, standard errors and bounds."""
    parts = prediction.predicted_mean, prediction.se_mean, prediction.conf_int(0.1)
    return np.concatenate([np.asarray(part)[-1] for part in parts])


def last_forecast(res, method, steps, **request):
    """Return a forecast's last row, with bands except under "di", which has few past one step."""
    if method == "di":
        return res.forecast(steps, **METHODS[method], **request).iloc[-1]
    return with_bands(res.get_forecast(steps, **METHODS[method], **request))


def seven_codes(method):
    macro = datasets.load_macro(levels=True)[list(SEVEN_CODES)][:"2006Q3"]
    res = GTFactorModel(macro, k_factors=2, transform=SEVEN_CODES).fit()
    options, forecast = METHODS[method], partial(last_forecast, res, method)
    found = {"two steps": with_bands(res.get_forecast(2, units="model", **options))}
    found["one step"] = with_bands(res.get_forecast(1, **options))
    for units in UNITS:
        found[f"forecast in {units}"] = forecast(6, units=units)
        found[f"prediction in {units}"] = with_bands(
            res.get_prediction("2000Q1", "2000Q2", units=units, **options)
        )
    found["dynamic"] = res.predict(-3, dynamic=True, **options).iloc[-1]
    for units in ("data", "growth"):
        found[f"years in {units}"] = forecast(5, average="Y", units=units)
    if method != "di":
        given = {"tbilrate": {"2007Q1": 4.5}, "realgdp": {"2006Q4": 13000.0}}
        found["scenario"] = forecast(3, given=given)
    return found


def identity(method):
    res = GTFactorModel(economy()[0][:"2019-11"], k_factors=1, transform=MONTHLY_CODES).fit()
    forecast = partial(last_forecast, res, method)
    found = {
        "forecast": forecast(3),
        "yoy": forecast(14, units="yoy"),
        "quarters": forecast(4, average="Q", units="annualized"),
    }
    if method != "di":
        found["scenario"] = forecast(3, given={"short": {"2020-01": res.filled["short"].iloc[-1]}})
    return found


def regressors(method):
    macro = datasets.load_macro(levels=True)
    codes = {"realgdp": "logdiff", "realinv": "logdiff", "cpi": "logdiff2", "unemp": "diff"}
    model = PCAFactorModel(macro[list(codes)], macro[["tbilrate"]], k_factors=1, transform=codes)
    res, future = model.fit(), {"tbilrate": [0.25, 0.5, 1.0]}
    return {
        "forecast": last_forecast(res, method, 3, exog=future),
        "yoy": last_forecast(res, method, 3, exog=future, units="yoy"),
        "prediction": with_bands(res.get_prediction(-2, **METHODS[method])),
    }


def small_backtest(units):
    macro = datasets.load_macro(levels=True)[list(SEVEN_CODES)][:"2006"]
    model = GTFactorModel(macro, k_factors=2, transform=SEVEN_CODES)
    scores = backtest(
        {name: (model, options) for name, options in METHODS.items()},
        "2005Q2",
        steps=2,
        refit_every=3,
        benchmarks=("mean", "ar4", "no-change"),
        targets=["realgdp", "cpi", "tbilrate"],
        units=units,
    )
    return {
        "msfe of cpi": scores.msfe("cpi"),
        "msfe_ratio": scores.msfe_ratio(),
        "crps_ratio": scores.crps_ratio()[["var", "ar"]],
        "coverage": scores.coverage(0.5)[["var", "ar"]],
    }


def point_forecasts(res, units=("data", "model", "annualized", "yoy")):
    found = {f"forecast in {name}": res.forecast(5, units=name).iloc[[0, -1]] for name in units}
    return found | {method: res.forecast(2, method=method).iloc[-1] for method in METHODS}


def point_nowcasts(res):
    return {f"nowcast in {units}": res.nowcast(3, units=units) for units in UNITS}


def saved_stationary():
    res = gtfactor.load(SAVED / "version2.gtf")
    longer = res.append(res.filled.to_numpy()[:2])
    return point_forecasts(res, ["data", "change"]) | {"appended": longer.forecast(2)}


def saved_levels():
    res = gtfactor.load(SAVED / "version2_levels.gtf")
    return point_forecasts(res) | point_nowcasts(res)


def saved_macro(is_applied):
    res = gtfactor.load(SAVED / "version2_macro.gtf")
    if is_applied:
        res = res.apply(datasets.load_macro(levels=True)["1990":])
    return point_forecasts(res) | {"years": res.forecast(8, average="Y", units="growth")}


def saved_ragged(is_applied):
    res = gtfactor.load(SAVED / "version2_ragged.gtf")
    if is_applied:
        months, quarters = vintage("2019-10")
        res = res.apply(months, endog_quarterly=quarters)
    return point_forecasts(res) | point_nowcasts(res) | {"quarters": res.forecast(5, average="Q")}


CASES = {
    **{
        f"{case.__name__}-{method}": partial(case, method)
        for case in (seven_codes, identity, regressors)
        for method in METHODS
    },
    **{f"backtest-{units}": partial(small_backtest, units) for units in ("data", "model", "yoy")},
    "saved-stationary": saved_stationary,
    "saved-levels": saved_levels,
    "saved-macro": partial(saved_macro, False),
    "saved-macro-applied": partial(saved_macro, True),
    "saved-ragged": partial(saved_ragged, False),
    "saved-ragged-applied": partial(saved_ragged, True),
}

if __name__ == "__main__":
    save_files()
    record.write(sys.argv[1], {name: case() for name, case in CASES.items()})
