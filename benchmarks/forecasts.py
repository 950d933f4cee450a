"""Out-of-sample accuracy on the real panels: levels by series, bands, the fill and 2020."""

import argparse
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

from benchmarks.common import OUTPUT, publish, short
from gtfactor import GTFactorModel, backtest, read_fred, read_panel, simulate_panel
from gtfactor.tests import panels

EARLY_GROUPS = ("Labor Market", "Interest and exchange rates", "Stock market")
PANDEMIC = ("2020-03", "2020-12")
# For each FRED code, the differences that make the series from its level, its log or its growth.
DIFFERENCES = {1: "none", 2: "diff", 3: "diff2", 4: "none", 5: "diff", 6: "diff2", 7: "diff"}


@dataclass
class Race:
    """Levels and their differences, the first origin, the rows between refits, and the steps."""

    name: str
    levels: pd.DataFrame
    transform: dict | str
    start: str
    every: int
    steps: tuple[int, ...] = (1, 3, 6, 12)

    def model(self, **options):
        return GTFactorModel(self.levels, transform=self.transform, **options)

    def run(self, models, **options):
        return backtest(
            models,
            self.start,
            refit_every=self.every,
            benchmark_exclude=PANDEMIC,
            progress=False,
            **options,
        )


def fred(name, end="2019"):
    """Return the series that are complete from 1960, in logs where their codes say so."""
    complete = panels.complete_fred(name, end)
    levels = read_fred(panels.data_file(name), transform=False).loc[:end, complete.columns]
    codes = pd.Series(levels.attrs["tcodes"])[levels.columns]
    logged, growing = levels.columns[codes.isin((4, 5, 6))], levels.columns[codes == 7]
    levels[logged] = np.log(levels[logged])
    levels[growing] = levels[growing] / levels[growing].shift() - 1
    # Differencing uses up two more dates, which the series that start in 1960 lack.
    return levels[-len(complete) - 2 :].bfill(), codes.map(DIFFERENCES).to_dict()


def races():
    yield Race("FRED-MD, 2000 to 2019", *fred("fred_md.csv"), "1999-12", 60)
    yield Race("FRED-QD, 1995 to 2019", *fred("fred_qd.csv"), "1994-12", 20, (1, 2, 4))
    monthly = read_panel(panels.data_file("stock_watson_monthly.csv"))["1972-12":"1996-07"]
    yield Race("Stock-Watson, 1988 to 1996", monthly, "diff", "1988-03", 50)
    recent = fred("fred_md_2026-02.csv", "2025-08")
    yield Race("FRED-MD, 2021-07 to 2025-08", *recent, "2021-06", 12)


def dynamic_factor_mq(race):
    """Return a function of the past: eight factors and an AR(1) for each difference."""
    first, fits = len(race.levels[: race.start]) - 1, {}

    def forecast(past, steps):
        changes = past.diff()[1:].to_period("M")
        training = changes[: len(changes) - (len(changes) - first) % race.every]
        unit = (changes - training.mean()) / training.std()
        if (size := len(training)) not in fits:
            fits[size] = DynamicFactorMQ(unit[:size], factors=8, standardize=False).fit(maxiter=100)
        ahead = fits[size].apply(unit).forecast(steps) * training.std() + training.mean()
        return past.iloc[-1] + ahead.cumsum()

    return forecast


def levels():
    rows, names = [], ["auto", "var", "ar12-once", "DynamicFactorMQ"]
    for race in races():
        model = race.model()
        models = {"auto": (model, {"method": "auto"}), "var": model}
        if race.name.startswith("Stock-Watson"):
            models["DynamicFactorMQ"] = dynamic_factor_mq(race)
        bt = race.run(models, steps=max(race.steps), benchmarks="ar12-once")
        ratios, as_coded = bt.msfe_ratio("ar4-once"), bt.msfe_ratio("ar4")["auto"]
        for step in race.steps:
            figures = [short(ratios.loc[step, name], 3) if name in ratios else "" for name in names]
            rows.append([race.name, step, *figures, short(as_coded[step], 3)])
    header = ["Panel", "Step", "auto", "var", "AR(12)", "DynamicFactorMQ", "auto over ar4"]
    publish(OUTPUT, "levels", header, rows)


def bands():
    rows = []
    for race in races():
        bt = race.run({"auto": race.model(forecast_method="auto")}, benchmarks=(), bands=True)
        wide, narrow = (bt.coverage(alpha, by_series=True)["auto"] for alpha in (0.05, 0.32))
        figures = [wide.mean(), np.mean(wide < 0.88), np.mean(abs(narrow - 0.68))]
        figures.insert(0, bt.crps_ratio("ar4").loc[1, "auto"])
        rows.append([race.name, *(short(x, 3) for x in figures)])
    header = ["Panel", "CRPS", "95% bands cover", "Series under .88", "68% bands miss by"]
    publish(OUTPUT, "bands", header, rows)


def late_series(data):
    groups = pd.read_csv(panels.data_file("fred_md_groups.csv"), index_col=0)["group"]
    return ~groups.reindex(data.columns).isin(EARLY_GROUPS).to_numpy()


def ragged_edge():
    data = panels.complete_fred("fred_md.csv")
    late = late_series(data)
    fit = GTFactorModel(data[:480], missing="em", forecast_method="auto").fit()
    fills, sizes = [], []
    for row in range(480, len(data)):
        ragged = data[: row + 1].copy()
        ragged.iloc[-1, late] = np.nan
        res = fit.apply(ragged)
        fills.append(res.filled.iloc[-1])
        sizes.append(res.filled_se.iloc[-1])
    model = fit.model.clone(data)
    bt = backtest({"GT": model}, 480, refit_every=None, benchmarks="ar4", progress=False)
    filled = (data.to_numpy()[480:] - fills)[:, late]
    ignored, benchmark = (bt.errors[name].to_numpy()[:, late] for name in ("GT", "ar4"))
    covered = np.mean(abs(filled) < 1.96 * np.array(sizes)[:, late])
    filled, ignored, benchmark = (np.mean(e**2, axis=0) for e in (filled, ignored, benchmark))
    figures = [stats.gmean(x / benchmark) for x in (filled, ignored)]
    figures += [np.max(filled / ignored), covered]
    header = ["Series", "Fill", "Month ignored", "Worst fill over ignoring", "95% bands cover"]
    publish(OUTPUT, "ragged_edge", header, [[late.sum(), *(short(x, 3) for x in figures)]])


def pandemic():
    rows = []
    recent = panels.complete_fred("fred_md_2026-02.csv", "2025-08")
    samples = [("fred_md_2020-05.csv", "2020-04"), ("fred_md_2026-02.csv", "2020-06")]
    for outliers in ("keep", "robust"):
        fits = [
            GTFactorModel(data, k_factors=6, outliers=outliers).fit()
            for data in (recent, recent[:"2019"])
        ]
        row = [outliers, short(fits[0].loading_distance(fits[1]))]
        for name, end in samples:
            path = panels.data_file(name)
            res = GTFactorModel(read_fred(path)[:end], missing="em", outliers=outliers).fit()
            last = read_fred(path, transform=False)["UNRATE"][:end].iloc[-1]
            for method in ("var", "auto"):
                row.append(f"{last + res.forecast(12, method=method)['UNRATE'].sum():.1f}")
        rows.append(row)
    starts = [f"From {end}, {method}" for _, end in samples for method in ("var", "auto")]
    publish(OUTPUT, "pandemic", ["outliers", "Loading distance", *starts], rows)


def simulated():
    rows = []
    for nobs, width in ((200, 100), (400, 50), (1000, 100)):
        ratios = []
        for seed in range(30):
            y = simulate_panel(nobs + 300, width, k_factors=5, k_spikes=7, rng=seed).endog
            chosen, none = (GTFactorModel(y[:nobs], k_factors=k).fit() for k in ("tsay", 0))
            errors = [
                np.mean((y[nobs:] - res.apply(y).predict(nobs, method=method)) ** 2, axis=0)
                for res, method in ((chosen, "var"), (chosen, "auto"), (none, "auto"))
            ]
            ratios.append(stats.gmean(errors[1:] / errors[0], axis=1))
        rows.append([nobs, width, *(short(x, 3) for x in np.mean(ratios, axis=0))])
    publish(OUTPUT, "auto_simulated", ["n", "p", "auto", "auto, no factors"], rows)


def pooled():
    adelaide, rows = panels.adelaide(), []
    for name, data, start in [
        ("Stock-Watson", panels.stock_watson(), 183),
        ("Fama-French", panels.fama_french().drop(columns="MKT.RF"), 480),
        ("Adelaide", adelaide.loc[:, adelaide.std() > 0], 235),
    ]:
        model = GTFactorModel(data)
        models = {"auto": (model, {"method": "auto"}), "var": model}
        scores = backtest(
            models, start, refit_every=None, benchmarks="ar", progress=False
        ).relative_msfe.loc[1]
        rows.append([name, *(short(x, 3) for x in scores)])
    publish(OUTPUT, "pooled", ["Panel", "auto", "var", "AR(1)"], rows)


def main():
    warnings.simplefilter("ignore")
    every = (levels, bands, ragged_edge, pandemic, simulated, pooled)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    for name in parser.parse_args().only:
        parts[name]()


if __name__ == "__main__":
    main()
