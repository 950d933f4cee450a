"""Year-ahead forecasts and scenarios on FRED-MD, against an AR(4) that differences at most once."""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.common import OUTPUT, publish, short
from gtfactor import GTFactorModel, read_fred
from gtfactor.tests.panels import data_file

HEADLINE = ["UNRATE", "PAYEMS", "INDPRO", "HOUST", "GS10", "FEDFUNDS", "CPIAUCSL"]
SCENARIOS = {"free": [], "one": ["UNRATE"], "three": ["UNRATE", "CPIAUCSL", "FEDFUNDS"]}
RECESSIONS = ["1981-07", "1990-07", "2001-01", "2007-12", "2008-06"]
FIRST_ORIGIN, REFIT_EVERY, ORIGIN_EVERY, STEPS = 300, 60, 6, 12


def ar4(series, is_differenced, training):
    """Forecast the last step by least squares on the first `training` values, written out."""
    values = np.diff(series) if is_differenced else series
    windows = np.lib.stride_tricks.sliding_window_view(values[: training - is_differenced], 5)
    design = np.column_stack([windows[:, :4], np.ones(len(windows))])
    coefficients, path = np.linalg.lstsq(design, windows[:, 4], rcond=None)[0], list(values[-4:])
    for _ in range(STEPS):
        path.append(coefficients @ [*path[-4:], 1.0])
    return series[-1] + sum(path[4:]) if is_differenced else path[-1]


def complete_levels():
    levels = read_fred(data_file("fred_md.csv"), transform=False)["1960":"2019"].dropna(axis=1)
    return levels.drop(columns="NONBORRES")


def table():
    levels = complete_levels()
    codes = pd.Series(levels.attrs["tcodes"])[levels.columns]
    is_logged, is_differenced = codes.isin((4, 5, 6)), ~codes.isin((1, 4))

    def in_logs(values):
        return np.log(values.to_numpy(), out=values.to_numpy(copy=True), where=is_logged.to_numpy())

    actual, errors = in_logs(levels), {name: [] for name in [*SCENARIOS, "ar4"]}
    for origin in range(FIRST_ORIGIN, len(levels) - STEPS + 1, ORIGIN_EVERY):
        if (origin - FIRST_ORIGIN) % REFIT_EVERY == 0:
            training, fit = origin, GTFactorModel.from_levels(levels[:origin]).fit()
        res, future = fit.apply(levels[:origin]), levels[origin : origin + STEPS]
        for name, given in SCENARIOS.items():
            forecast = res.forecast(STEPS, given=future[given] if given else None)
            errors[name].append(actual[origin + STEPS - 1] - in_logs(forecast)[-1])
        rival = [
            ar4(x, d, training) for x, d in zip(actual[:origin].T, is_differenced, strict=True)
        ]
        errors["ar4"].append(actual[origin + STEPS - 1] - rival)
    msfe = {name: np.mean(np.square(e), axis=0) for name, e in errors.items()}
    ratios = pd.DataFrame({name: msfe[name] / msfe["ar4"] for name in SCENARIOS}, levels.columns)
    free, one, three = (ratios[name].drop(given) for name, given in SCENARIOS.items())
    rows = [
        ["Nothing given", stats.gmean(free)],
        ["Share of series that lose to the AR(4)", np.mean(free > 1)],
        ["Worst of the seven headline series", free[HEADLINE].max()],
        ["True path of UNRATE given", stats.gmean(one)],
        ["PAYEMS alone, in that case", one["PAYEMS"]],
        ["UNRATE, CPIAUCSL and FEDFUNDS given", stats.gmean(three)],
    ]
    publish(OUTPUT, "year_ahead", ["", "auto"], [[name, short(value)] for name, value in rows])
    publish(OUTPUT, "headline_series", HEADLINE, [map(short, free[HEADLINE])])


def long_run():
    levels = read_fred(data_file("fred_md_2026-02.csv"), transform=False)
    res, rows = GTFactorModel.from_levels(levels).fit(), []

    free = res.forecast(12).iloc[-1]
    slump = res.forecast(12, given={"UNRATE": np.linspace(4.3, 7, 13)[1:]}).iloc[-1]
    past, rise = levels[:"2019"], slump["UNRATE"] - free["UNRATE"]
    changes = past["UNRATE"].diff(12)
    for name, unit in {"PAYEMS": "%", "INDPRO": "%", "FEDFUNDS": "points"}.items():
        to_unit = (lambda x: 100 * np.log(x)) if unit == "%" else np.positive
        slope = (to_unit(slump[name]) - to_unit(free[name])) / rise
        history = to_unit(past[name]).diff(12).cov(changes) / changes.var()
        rows.append([f"{name} per point of unemployment, {unit}", f"{slope:.2f}", f"{history:.2f}"])

    bands = res.get_forecast(60, targets=["OILPRICEx", "UNRATE"])
    for name, label, digits in (("OILPRICEx", "Oil, $", 0), ("UNRATE", "Unemployment, %", 1)):
        mean, _, low, high = (f"{x:.{digits}f}" for x in bands.summary_frame(name).iloc[-1])
        rows.append([f"{label}, in five years (95% band)", f"{mean} ({low} to {high})", ""])
    oil = res.forecast(24, targets="OILPRICEx", given={"OILPRICEx": np.linspace(60, 100, 7)[1:]})
    rows.append(["Oil in two years, if $100 in six months", f"{oil.iloc[-1]:.0f}", ""])
    paths = res.simulate(60, repetitions=4000, targets=["AAA", "BAA", "UNRATE", "FEDFUNDS"], rng=0)
    for name, label in (("UNRATE", "negative unemployment"), ("FEDFUNDS", "a negative funds rate")):
        negative = np.mean(paths[name].iloc[-1] < 0)
        rows.append([f"Paths with {label} in five years", short(negative, 3), "0"])
    inverted = np.mean(paths["BAA"].iloc[23] < paths["AAA"].iloc[23])
    rows.append(["Paths with Baa under Aaa in two years", short(inverted, 3), "0"])
    publish(OUTPUT, "long_run", ["", "auto", "1959 to 2019"], rows)

    rows = []
    for origin in RECESSIONS:
        past, future = levels[:origin], levels[origin:].iloc[1:13]
        res = GTFactorModel.from_levels(past.loc[:, past.count() > 60]).fit()
        given = {"UNRATE": future["UNRATE"].to_numpy()}
        found = res.get_forecast(12, targets="PAYEMS", units="yoy", given=given)
        mean, _, low, high = found.summary_frame().iloc[-1]
        outcome = 100 * (future["PAYEMS"].iloc[-1] / past["PAYEMS"].iloc[-1] - 1)
        rows.append([origin, f"{mean:.1f}", f"{low:.1f} to {high:.1f}", f"{outcome:.1f}"])
    publish(OUTPUT, "recessions", ["From", "Payrolls, %", "95% band", "Outcome"], rows)


def short_samples():
    """Cover a year ahead, from windows of a few years."""
    levels, rows = complete_levels(), []
    for nobs in (36, 60, 120):
        covered = []
        for origin in range(150, len(levels) - STEPS, 29):
            found = GTFactorModel.from_levels(levels[origin - nobs : origin]).fit()
            bounds, truth = (
                found.get_forecast(STEPS).conf_int().iloc[-1],
                levels.iloc[origin + STEPS - 1],
            )
            covered.append((bounds["lower"] < truth) & (truth < bounds["upper"]))
        rows.append([nobs, short(np.mean(covered))])
    publish(OUTPUT, "short_samples", ["Months of data", "95% bands cover"], rows)


def main():
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (table, long_run, short_samples)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    for name in parser.parse_args().only:
        parts[name]()


if __name__ == "__main__":
    main()
