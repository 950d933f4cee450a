"""Out-of-sample accuracy on the real panels: levels by series, bands, the fill and 2020."""

import argparse
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

from benchmarks.common import OUTPUT, publish, short
from gtfactor import GTFactorModel, backtest, read_fred, simulate_panel
from gtfactor.tests import panels

CUMULATIONS = {1: 0, 4: 0, 2: 1, 5: 1, 7: 1, 3: 2, 6: 2}
EARLY_GROUPS = ("Labor Market", "Interest and exchange rates", "Stock market")


@dataclass
class Race:
    """A panel, its first training rows, the rows between refits, and the steps to score."""

    name: str
    data: pd.DataFrame
    start: int
    every: int
    steps: tuple[int, ...] = (1, 3, 6, 12)

    def runs(self):
        ends = range(self.start, len(self.data), self.every)
        return [np.arange(end, min(end + self.every, len(self.data))) for end in ends]


def races():
    yield Race("FRED-MD, 2000 to 2019", panels.complete_fred("fred_md.csv"), 480, 60)
    yield Race("FRED-QD, 1995 to 2019", panels.complete_fred("fred_qd.csv"), 140, 20, (1, 2, 4))
    yield Race("Stock-Watson, 1988 to 1996", panels.stock_watson(), 183, 50)
    recent = panels.complete_fred("fred_md_2026-02.csv", "2025-08")
    yield Race("FRED-MD, 2021-07 to 2025-08", recent, len(recent[:"2021-06"]), 12)


def autoregressions(race, lags):
    """Return least-squares forecasts by origin, step and series, and the one-step errors' size.

    No value from March to December 2020 is a target or a lag in the estimation.
    """
    values, dates = race.data.to_numpy(), race.data.index
    pandemic = pd.Series((dates >= "2020-03") & (dates < "2021"))
    usable = np.flatnonzero(pandemic.rolling(lags + 1).max() == 0)
    forecasts, sizes = [], []
    for origins in race.runs():
        rows = usable[usable < origins[0]]
        design = np.stack(
            [np.ones_like(values[rows]), *(values[rows - k - 1] for k in range(lags))]
        )
        design = design.transpose(2, 1, 0)
        slopes = np.einsum("pkt,tp->kp", np.linalg.pinv(design), values[rows])
        residuals = values[rows] - np.einsum("ptk,kp->tp", design, slopes)
        sizes += [residuals.std(axis=0, ddof=lags + 1)] * len(origins)
        path = [values[origins - k] for k in range(lags, 0, -1)]
        for _ in range(max(race.steps)):
            path.append(slopes[0] + sum(slopes[k] * path[-k] for k in range(1, lags + 1)))
        forecasts.append(np.stack(path[lags:], axis=1))
    return np.concatenate(forecasts), np.array(sizes)


def ours(race, **options):
    model = GTFactorModel(race.data, **options)
    steps = max(race.steps)
    result = backtest(
        {"GT": model},
        race.start,
        steps=steps,
        refit_every=race.every,
        benchmarks=(),
        progress=False,
    )
    by_step = result.forecasts["GT"]
    return np.stack([by_step.loc[h + 1].reindex(result.origins) for h in range(steps)], axis=1)


def dynamic_factor_mq(race):
    """Eight factors and an AR(1) for each series, iterated from each origin's filtered state."""
    forecasts, data = [], race.data.to_period("M")
    for origins in race.runs():
        past = data[: origins[0]]
        unit = (data - past.mean()) / past.std()
        fit = DynamicFactorMQ(unit[: origins[0]], factors=8, standardize=False).fit(maxiter=100)
        filtered = fit.apply(unit).filter_results
        states, path = filtered.predicted_state[:, origins], []
        for _ in range(max(race.steps)):
            path.append((filtered.design[:, :, 0] @ states).T)
            states = filtered.transition[:, :, 0] @ states
        forecasts.append(np.stack(path, axis=1) * past.std().to_numpy() + past.mean().to_numpy())
    return np.concatenate(forecasts)


def level_msfe(race, forecasts):
    """Return the mean squared error of each series' level, by step."""
    values, steps = race.data.to_numpy(), forecasts.shape[1]
    padded = np.vstack([values, np.full((steps, values.shape[1]), np.nan)])
    errors = padded[np.arange(race.start, len(values))[:, None] + np.arange(steps)] - forecasts
    codes = race.data.attrs.get("tcodes", {})
    cumulations = np.array([CUMULATIONS[codes.get(name, 2)] for name in race.data])
    for count in (1, 2):
        errors = np.where(cumulations >= count, errors.cumsum(axis=1), errors)
    return np.nanmean(errors**2, axis=0)[np.array(race.steps) - 1]


def levels():
    rows = []
    for race in races():
        entries = {
            "auto": ours(race, forecast_method="auto"),
            "auto, no factors": ours(race, forecast_method="auto", k_factors=0),
            "var": ours(race),
            "AR(12)": autoregressions(race, 12)[0],
        }
        if race.name.startswith("Stock-Watson"):
            entries["DynamicFactorMQ"] = dynamic_factor_mq(race)
        reference = level_msfe(race, autoregressions(race, 4)[0])
        ratios = [stats.gmean(level_msfe(race, f) / reference, axis=1) for f in entries.values()]
        for step, figures in zip(race.steps, np.transpose(ratios), strict=True):
            rows.append([race.name, step, *(short(x, 3) for x in figures), ""][:7])
    header = ["Panel", "Step", "auto", "auto, no factors", "var", "AR(12)", "DynamicFactorMQ"]
    publish(OUTPUT, "levels", header, rows)


def crps(errors, sizes):
    """Return each series' mean continuous ranked probability score for normal forecasts."""
    z = errors / sizes
    shape = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    return np.mean(sizes * shape, axis=0)


def bands():
    rows = []
    for race in races():
        actual, means, sizes = race.data.to_numpy()[race.start :], [], []
        for origins in race.runs():
            fit = GTFactorModel(race.data[: origins[0]], forecast_method="auto").fit()
            prediction = fit.apply(race.data[: origins[-1] + 1]).get_prediction(int(origins[0]))
            means.append(prediction.predicted_mean)
            sizes.append(prediction.se_mean)
        errors, sizes = actual - np.vstack(means), np.vstack(sizes)
        reference, reference_sizes = autoregressions(race, 4)
        ratio = stats.gmean(crps(errors, sizes) / crps(actual - reference[:, 0], reference_sizes))
        wide, narrow = (np.mean(abs(errors) < stats.norm.isf(a) * sizes, 0) for a in (0.025, 0.16))
        figures = [ratio, wide.mean(), np.mean(wide < 0.88), np.mean(abs(narrow - 0.68))]
        rows.append([race.name, *(short(x, 3) for x in figures)])
    header = ["Panel", "CRPS", "95% bands cover", "Series under .88", "68% bands miss by"]
    publish(OUTPUT, "bands", header, rows)


def ragged_edge():
    data = panels.complete_fred("fred_md.csv")
    groups = pd.read_csv(panels.data_file("fred_md_groups.csv"), index_col=0)["group"]
    late = ~groups.reindex(data.columns).isin(EARLY_GROUPS).to_numpy()
    fit = GTFactorModel(data[:480], missing="em", forecast_method="auto").fit()
    fills, sizes = [], []
    for row in range(480, len(data)):
        ragged = data[: row + 1].copy()
        ragged.iloc[-1, late] = np.nan
        res = fit.apply(ragged)
        fills.append(res.filled.iloc[-1])
        sizes.append(res.filled_se.iloc[-1])
    reference = autoregressions(Race("", data, 480, len(data), (1,)), 4)[0][:, 0]
    filled, ignored, benchmark = (
        (data.to_numpy()[480:] - np.asarray(guess))[:, late]
        for guess in (fills, fit.apply(data).predict(480), reference)
    )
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
