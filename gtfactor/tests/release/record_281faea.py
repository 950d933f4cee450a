"""The figures of release 281faea: its forecast round, and the forecasts of its saved files."""

import sys
from functools import partial

import numpy as np
import pandas as pd

import gtfactor
from gtfactor import GTFactorModel, LYBFactorModel, datasets
from gtfactor.tests.release import record
from gtfactor.tests.release.record_c8b04ba import (
    METHODS,
    MONTHLY_CODES,
    SAVED,
    SEVEN_CODES,
    economy,
    point_forecasts,
    point_nowcasts,
    vintage,
    with_bands,
)


def shops():
    """Return 30 weeks of daily sales, each with a weekly pattern, and a promotion dummy."""
    generator = np.random.default_rng(11)
    dates = pd.date_range("2022-01-03", periods=210)
    week = np.resize(generator.normal(0, 0.2, (7, 3)), (210, 3))
    promotion = pd.DataFrame({"promotion": 1.0 * (np.arange(210) % 31 == 5)}, dates)
    logs = 0.01 * generator.standard_normal((210, 3)).cumsum(axis=0) + week
    logs += 0.02 * generator.standard_normal((210, 3)) + 0.1 * promotion.to_numpy()
    return pd.DataFrame(100 * np.exp(logs), dates, list("abc")), promotion


def save_files():
    """Write the files that this release adds. Only the release itself may run this."""
    months, quarters = vintage("2019-05")
    codes = MONTHLY_CODES | {"gdp": 5, "income": 6}
    model = GTFactorModel.from_levels(months, endog_quarterly=quarters, transform=codes)
    model.fit().save(SAVED / "version3_ragged.gtf")
    sales, promotion = shops()
    GTFactorModel.from_levels(sales[:180]).fit().save(SAVED / "version3_daily.gtf")
    model = GTFactorModel.from_levels(sales[:180], promotion[:180], transform="logdiff2")
    model.fit().save(SAVED / "version3_regressor.gtf")


def forecast_round(method):
    res = GTFactorModel(economy()[0][:"2019-11"], k_factors=1, transform=MONTHLY_CODES).fit()
    units = {"output": "growth", "prices": "yoy"}
    ask = partial(res.get_forecast, "2020-12", units=units, **METHODS[method])
    given = {"output": {"2020Q2": -1.0}, "short": {"2020": 4.0}}
    scenario = ask(average="Q", given=given, given_units={"output": "annualized"})
    paths = res.simulate(4, repetitions=2, rng=0, average="Q", **METHODS[method])
    return {
        "months": with_bands(ask()),
        "years": with_bands(ask(average="Y")),
        "scenario": with_bands(scenario),
        "baseline": scenario.baseline.predicted_mean.iloc[-1],
        "shape of paths": paths.shape,
        "identities": res.identities,
    }


def structure(kind):
    res = kind(datasets.load_macro(), k_factors=2).fit()
    return {
        "responses": res.impulse_responses(3, orthogonalized=True).iloc[-1],
        "variance": res.variance_decomposition(3, ar_lags=1).iloc[-1],
        "trend": with_bands(res.get_forecast(4, trend="ct")),
    }


def saved_macro(is_applied):
    res = gtfactor.load(SAVED / "version3.gtf")
    if is_applied:
        res = res.apply(datasets.load_macro(levels=True)["1980":"2008"][res.model.endog_names])
    return point_forecasts(res, ["data", "model"]) | {"far": res.forecast(40).iloc[-1]}


def saved_ragged(is_applied):
    res = gtfactor.load(SAVED / "version3_ragged.gtf")
    if is_applied:
        months, quarters = vintage("2019-10")
        res = res.apply(months, endog_quarterly=quarters)
    scenario = res.forecast(8, targets=["gdp", "long"], given={"short": {"2020Q1": 4.0}})
    return point_forecasts(res) | point_nowcasts(res) | {"scenario": scenario}


def saved_daily(is_applied):
    res = gtfactor.load(SAVED / "version3_daily.gtf")
    if is_applied:
        res = res.append(shops()[0][180:])
    return {"forecast": res.forecast(15), "fitted": res.fittedvalues.iloc[-3:]}


def saved_regressor(is_applied):
    res, (sales, promotion) = gtfactor.load(SAVED / "version3_regressor.gtf"), shops()
    if is_applied:
        sales.iloc[[190, 197], 0] = np.nan
        res = res.apply(sales[:198], exog=promotion[:198])
    future = promotion[res.nobs :][:12]
    return {method: res.forecast(12, method=method, exog=future) for method in ("auto", "var")}


def seven_codes_in_one_table():
    macro = datasets.load_macro(levels=True)[list(SEVEN_CODES)][:"2006Q3"]
    res = GTFactorModel(macro, k_factors=2, transform=SEVEN_CODES).fit()
    units = {"realgdp": "annualized", "cpi": "yoy", "unemp": "change"}
    given = {"cpi": {"2007": 2.5}}
    found = res.get_forecast("2008", units=units, average="Y", given=given, given_units="growth")
    return {"years": with_bands(found)}


CASES = {
    **{f"round-{method}": partial(forecast_round, method) for method in ("var", "ar")},
    **{f"structure-{k.__name__}": partial(structure, k) for k in (GTFactorModel, LYBFactorModel)},
    "table": seven_codes_in_one_table,
    **{
        case.__name__.replace("_", "-") + "-applied" * is_applied: partial(case, is_applied)
        for case in (saved_macro, saved_ragged, saved_daily, saved_regressor)
        for is_applied in (False, True)
    },
}

if __name__ == "__main__":
    save_files()
    record.write(sys.argv[1], {name: case() for name, case in CASES.items()})
