"""Nowcasts of US GDP in real time, of inflation from known months, and of a simulated economy."""

import tarfile
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

from benchmarks.common import arguments, draw_count, draws, publish, short
from gtfactor import GTFactorModel, read_fred
from gtfactor._parallel import run_tasks
from gtfactor.datasets import simulate_mixed_frequency
from gtfactor.exceptions import collect_warnings
from gtfactor.tests.panels import data_file

QUARTERS = pd.period_range("2000Q1", "2019Q4", freq="Q")
RECENT = pd.period_range("2015Q1", "2024Q4", freq="Q")
# FRED-MD has the months of the first alone.
PRICES = {"PCECTPI": "PCE prices", "PCEPILFE": "Core PCE prices", "GDPCTPI": "GDP prices"}
MONTHS = {"second": 1, "third": 2}
ALPHAS = (0.32, 0.05)
AHEAD = (1, 2, 3, 4)
CLEARLY_CYCLICAL = 0.3
# DynamicFactorMQ takes a minute or more a fit, so it gets every n-th quarter.
RIVAL_STEP = {"quick": 40, "standard": 7, "full": 1}


def by_quarter(name):
    table = pd.read_csv(data_file(name), index_col=0)
    return table.set_axis(pd.PeriodIndex(table.index, freq="Q"))


@contextmanager
def unpacked_vintages():
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(data_file("fred_md_vintages.tar.xz")) as archive:
            archive.extractall(folder, filter="data")
        yield folder


def vintage(folder, quarter, month):
    """Return the path of a FRED-MD vintage, and GDP as it was known then."""
    name = str(quarter.asfreq("M", "start") + month)
    gdp = by_quarter("gdp_vintages.csv")[name].dropna().rename("GDP")
    return next(Path(folder).rglob(f"{name}.csv")), gdp


def annualized(log_growth):
    return 100 * np.expm1(4 * log_growth)


def ours(folder, month, quarter):
    path, gdp = vintage(folder, quarter, month)
    with collect_warnings():
        levels = read_fred(path, transform=False)
        start = time.process_time()
        res = GTFactorModel.from_levels(levels, endog_quarterly=gdp).fit()
        found = res.get_nowcast(quarter, targets="GDP", units="annualized")
        bounds = [bound for alpha in ALPHAS for bound in found.conf_int(alpha).iloc[-1]]
    seconds = time.process_time() - start
    growth = np.log(gdp["1959":]).diff().dropna().to_numpy()
    unknown = quarter.ordinal - gdp.index[-1].ordinal
    ar = annualized(AutoReg(growth, 1).fit().forecast(unknown + len(AHEAD))[unknown - 1 :])
    with collect_warnings():
        ahead = res.nowcast(quarter + len(AHEAD), targets="GDP", units="annualized")[-len(AHEAD) :]
    return [found.predicted_mean.iloc[-1], *bounds, seconds, *ahead, *ar]


def rival(folder, quarter):
    """Fit DynamicFactorMQ with four factors in a VAR(2), on FRED's transforms and outlier rule."""
    path, gdp = vintage(folder, quarter, MONTHS["second"])
    with collect_warnings():
        months = read_fred(path, outliers=True).to_period("M")
        growth = np.log(gdp).diff()[str(months.index[0].year + 1) :].to_frame()
        start = time.process_time()
        options = {"factors": 1, "factor_multiplicities": 4, "factor_orders": 2}
        model = DynamicFactorMQ(months, endog_quarterly=growth, idiosyncratic_ar1=False, **options)
        nowcast = model.fit(disp=False).forecast(quarter.asfreq("M", "end"))["GDP"].iloc[-1]
    return [annualized(nowcast), time.process_time() - start]


def rmse(errors):
    return f"{np.sqrt(np.mean(errors**2)):.2f}"


def covered(truth, run):
    bands = [("low68", "high68"), ("low95", "high95")]
    return [short(truth.between(run[low], run[high]).mean()) for low, high in bands]


def real_time(options):
    releases = by_quarter("gdp_releases.csv").loc[QUARTERS]
    truth, some = releases["third"], QUARTERS[:: RIVAL_STEP[options.mode]]
    columns = ["nowcast", "low68", "high68", "low95", "high95", "seconds"]
    columns += [*(f"ours{h}" for h in AHEAD), "ar", *(f"ar{h}" for h in AHEAD)]
    with unpacked_vintages() as folder:
        runs = {
            name: pd.DataFrame(
                run_tasks(partial(ours, folder, month), QUARTERS, n_jobs=options.jobs),
                QUARTERS,
                columns,
            )
            for name, month in MONTHS.items()
        }
        theirs = run_tasks(partial(rival, folder), some, n_jobs=options.jobs)
    theirs = pd.DataFrame(theirs, some, ["nowcast", "seconds"])
    pd.concat({**runs, "rival": theirs, "": releases}, axis=1).to_csv(options.output / "gdp.csv")

    def row(name, nowcasts, bands=("", ""), seconds=""):
        errors = nowcasts - truth
        calm = errors.drop(QUARTERS[QUARTERS.year.isin([2008, 2009])], errors="ignore")
        whole = [rmse(errors), rmse(calm)] if len(nowcasts) == len(truth) else ["", ""]
        return [name, *whole, rmse(errors[some]), *bands, seconds and f"{seconds:.1f}"]

    rows = [
        row("AR(1)", runs["second"]["ar"]),
        row("Survey of Professional Forecasters", releases["spf_median"]),
        row("DynamicFactorMQ, second month", theirs["nowcast"], seconds=theirs["seconds"].mean()),
    ]
    for name, run in runs.items():
        seconds = run["seconds"][some].mean()
        rows.append(row(f"gtfactor, {name} month", run["nowcast"], covered(truth, run), seconds))
    header = ["", "RMSE", "Without 2008-09", f"On {len(some)} quarters", "68%", "95%", "Seconds"]
    publish(options.output, "nowcasts", header, rows)

    rows = []
    for name, prefix in (("gtfactor", "ours"), ("AR(1)", "ar")):
        # Outcomes after 2019 are left out.
        errors = [(runs["second"][f"{prefix}{h}"].shift(h) - truth).dropna() for h in AHEAD]
        rows.append([f"{name}, RMSE", *map(rmse, errors)])
        rows.append([f"{name}, bias", *(f"{error.mean():+.2f}" for error in errors)])
    publish(options.output, "gdp_ahead", ["Quarters ahead", *AHEAD], rows)


def signed_impacts(folder, quarter):
    """Return the impacts of the clearly cyclical series from one vintage to the next.

    Each is negative if it moved the nowcast the wrong way, for its surprise.
    """
    (old, gdp), (new, _) = (vintage(folder, quarter, month) for month in MONTHS.values())
    with collect_warnings():
        old, new, months = (
            *(read_fred(path, transform=False) for path in (old, new)),
            read_fred(old),
        )
        res = GTFactorModel.from_levels(
            old[old.columns.intersection(new.columns)], endog_quarterly=gdp
        ).fit()
        details = res.apply(new).news(res, impact_date=quarter, units="annualized").details.dropna()
    sums = months.to_period("M").rolling(3).sum().rolling(3).sum()
    sums = sums[sums.index.month % 3 == 0]
    cycle = sums.set_axis(sums.index.asfreq("Q")).corrwith(np.log(gdp).diff())
    cycle = cycle[details.index.get_level_values("updated variable")].to_numpy()
    return (np.sign(cycle * details["weight"]) * details["impact"].abs())[
        abs(cycle) > CLEARLY_CYCLICAL
    ].tolist()


def news_signs(options):
    quarters = QUARTERS[:: {"quick": 20, "standard": 3, "full": 1}[options.mode]]
    with unpacked_vintages() as folder:
        impacts = np.concatenate(
            run_tasks(partial(signed_impacts, folder), quarters, n_jobs=options.jobs)
        )
    wrong = impacts < 0
    row = [
        len(quarters),
        len(impacts),
        f"{wrong.mean():.1%}",
        f"{-impacts[wrong].sum() / np.abs(impacts).sum():.1%}",
    ]
    publish(
        options.output,
        "news_signs",
        ["Vintages", "Releases", "Wrong sign", "Their share of impact"],
        [row],
    )


def from_known_months(months, prices, quarter):
    """Return a quarter's annualised inflation, and its standard error, given all its months."""
    with collect_warnings():
        model = GTFactorModel.from_levels(
            months[: quarter.end_time], endog_quarterly=prices[: quarter - 1]
        )
        found = model.fit().get_nowcast(quarter, units="annualized")
    return [found.predicted_mean.iloc[-1], found.se_mean.iloc[-1]]


def inflation(options):
    months = read_fred(data_file("fred_md_2026-02.csv"), transform=False)
    prices = read_fred(data_file("fred_qd.csv"), transform=False)[list(PRICES)].to_period("Q")
    quarters = RECENT[:: 10 if options.mode == "quick" else 1]
    runs = run_tasks(partial(from_known_months, months, prices), quarters, n_jobs=options.jobs)
    nowcasts, ses = np.transpose(runs, (1, 2, 0))
    truth = annualized(np.log(prices).diff())
    errors, naive = nowcasts - truth.loc[quarters].T.to_numpy(), truth.diff().loc[quarters]
    rows = [
        [label, rmse(error), rmse(se), rmse(naive[name])]
        for (name, label), error, se in zip(PRICES.items(), errors, ses, strict=True)
    ]
    header = ["", "RMSE", "Standard error", "RMSE of the quarter before"]
    publish(options.output, "nowcasts_inflation", header, rows)


def simulated_nowcasts(rng, quarters, k_endog):
    """Return the errors and standard errors of a quarter's growth as its months come in."""
    months, gdp = simulate_mixed_frequency(quarters, k_endog, rng=rng)
    res = GTFactorModel.from_levels(months[:-3], endog_quarterly=gdp[:-1]).fit()
    truth, found = 100 * ((gdp.iloc[-1] / gdp.iloc[-2]) ** 4 - 1), []
    for known in range(4):
        now = res.apply(months[: len(months) - 3 + known], endog_quarterly=gdp[:-1])
        found.append(now.get_nowcast(targets="gdp", units="annualized"))
    return {
        "error": [truth - now.predicted_mean.item() for now in found],
        "se": [now.se_mean.item() for now in found],
        "covered": [
            [bool(np.prod(now.conf_int(alpha).iloc[0] - truth) < 0) for alpha in ALPHAS]
            for now in found
        ],
    }


def simulated(options):
    found = draws(options, simulated_nowcasts, (120, 30), 3 * draw_count(options.mode))
    rows = [
        [known, rmse(error), rmse(se), *map(short, inside)]
        for known, (error, se, inside) in enumerate(
            zip(found["error"].T, found["se"].T, found["covered"].mean(axis=0), strict=True)
        )
    ]
    header = ["Months known", "RMSE", "Standard error", "68%", "95%"]
    publish(options.output, "nowcasts_simulated", header, rows)


PARTS = {
    "simulated": simulated,
    "real-time": real_time,
    "signs": news_signs,
    "inflation": inflation,
}

if __name__ == "__main__":
    chosen = arguments(__doc__, list(PARTS))
    chosen.output.mkdir(parents=True, exist_ok=True)
    for part in chosen.only:
        PARTS[part](chosen)
