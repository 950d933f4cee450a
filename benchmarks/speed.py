"""Time the package against baselines measured in the same run, and check how it scales."""

import argparse
import compileall
import os
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ
from threadpoolctl import threadpool_limits

import gtfactor
from benchmarks.common import OUTPUT, publish
from gtfactor import GTFactorModel, backtest, read_fred, simulate_panel, whiteness_test
from gtfactor.tests import literal, panels


def seconds(work, repeats=5, clock=time.process_time):
    """Return the best of a few runs, in the processor's time unless another clock is given."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def in_turns(*works, rounds=5, clock=time.process_time):
    """Return each work's best time. They take turns, so that a slow spell falls on all alike."""
    return np.min([[seconds(work, 1, clock) for work in works] for _ in range(rounds)], axis=0)


def peak_bytes(work):
    """Return the most memory that Python and NumPy hold at once, beyond what they held before."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def example(nobs, k_endog):
    return simulate_panel(nobs, k_endog, k_factors=5, k_spikes=3, rng=0).endog


def unit_noise(nobs, k_endog, gaps=0.0, persistence=0.0):
    """Return five AR(1) factors, three white spikes and noise in every series, less some gaps."""
    rng = np.random.default_rng(0)
    common = rng.normal(size=(nobs, 8))
    for j, slope in enumerate(rng.uniform(0.5, 0.9, 5)):
        common[:, j] = lfilter([1], [1, -slope], common[:, j])
    y = common @ rng.uniform(-2, 2, (8, k_endog))
    y += lfilter([1], [1, -persistence], rng.normal(size=y.shape), axis=0)
    y[rng.random(y.shape) < gaps] = np.nan
    return y


def auto_with_bands(results):
    return results.get_forecast(12, method="auto").conf_int()


def faster(work, baseline, ours, theirs, target):
    ratio = theirs / ours
    verdict = ["", ""] if target is None else [f"{target}", "yes" if ratio >= target else "no"]
    return [work, baseline, f"{ours:.3g}", f"{theirs:.3g}", f"{ratio:.1f} times faster", *verdict]


def within(work, baseline, ours, theirs, target):
    ratio = ours / theirs
    verdict = ["", ""] if target is None else [f"{target}", "yes" if ratio <= target else "no"]
    return [work, baseline, f"{ours:.3g}", f"{theirs:.3g}", f"{ratio:.2f} of it", *verdict]


def against_literal():
    for name, y, target in (
        ("Default fit, 3,000 x 500", example(3000, 500), 4),
        ("Default fit, 500 x 3,000", example(500, 3000), 40),
        ("Default fit, 500 x 3,000, unit noise", unit_noise(500, 3000), 40),
    ):
        ours = seconds(lambda y=y: GTFactorModel(y).fit())
        yield faster(name, "literal version", ours, seconds(partial(literal.fit, y), 2), target)


def with_summary():
    y = unit_noise(3000, 500)
    ours, alone = in_turns(
        lambda: str(GTFactorModel(y).fit().summary()), lambda: GTFactorModel(y).fit()
    )
    yield within("Default fit and summary, 3,000 x 500, unit noise", "the fit", ours, alone, 2)


def wide_auto():
    y, persistent = unit_noise(500, 30_000), unit_noise(500, 30_000, persistence=0.5)
    gappy = unit_noise(500, 30_000, gaps=0.05)

    def forecast(data):
        auto_with_bands(GTFactorModel(data, k_factors=5).fit())

    gram, *ours = in_turns(
        lambda: y @ y.T,
        partial(forecast, y),
        partial(forecast, persistent),
        lambda: GTFactorModel(gappy, k_factors=5, missing="em").fit(),
    )
    name = "Fit with r given and 12 auto steps with bands, 500 x 30,000, unit noise"
    yield within(name, "Y @ Y.T", ours[0], gram, 50)
    yield within("The same with AR(1) noise", "Y @ Y.T", ours[1], gram, None)
    yield within("That fit alone, unit noise, 5% missing", "Y @ Y.T", ours[2], gram, 40)


def new_vintage():
    folder = Path(os.environ["GTFACTOR_DATA"])
    old, new = (
        read_fred(folder / f"fred_md_{month}.csv", transform=False)
        for month in ("2025-12", "2026-02")
    )
    fits = []

    def first():
        fits.append(GTFactorModel.from_levels(old).fit())
        auto_with_bands(fits[-1])

    theirs, ours = in_turns(first, lambda: auto_with_bands(fits.pop().apply(new)), rounds=5)
    name = "FRED-MD in levels: apply a new vintage, 12 steps with bands"
    yield within(name, "first fit and forecast", ours, theirs, None)


def nowcast_backtest():
    folder = Path(os.environ["GTFACTOR_DATA"])
    months, quarters = (
        read_fred(folder / name, transform=False) for name in ("fred_md_2026-02.csv", "fred_qd.csv")
    )
    model = GTFactorModel.from_levels(months, endog_quarterly=quarters["GDPC1"])

    def scored():
        backtest({"GT": model}, "2010-01", refit_every=60, progress=False).coverage()

    ours, one_fit = in_turns(scored, model.fit, rounds=3)
    name = "FRED-MD: nowcasts each month from 2010 with their coverage, refitted every 60"
    yield within(name, "one fit", ours, one_fit, 12)


def very_wide():
    y = example(500, 100_000)

    def fit():
        return GTFactorModel(y, k_factors=5).fit()

    fitting, gram = in_turns(fit, lambda: y @ y.T)
    yield within("Fit with r given, 500 x 100,000", "Y @ Y.T", fitting, gram, 2.5)
    yield within("Its extra memory (MB)", "the data", peak_bytes(fit) / 1e6, y.nbytes / 1e6, 1.3)

    def afterwards(work):
        fits = [fit() for _ in range(2)]
        return seconds(lambda: work(fits.pop()), 2)

    yield within("Its summary", "that fit", afterwards(lambda res: str(res.summary())), fitting, 3)
    for method in ("var", "ar", "di"):
        took = afterwards(lambda res, method=method: res.get_forecast(12, method=method).conf_int())
        yield within(f"12 steps with intervals, {method}", "that fit", took, fitting, 3)


def against_dynamic_factor_mq():
    data = panels.stock_watson().to_period("M")

    def theirs():
        DynamicFactorMQ(data, factors=8, idiosyncratic_ar1=False).fit(disp=False).forecast(1)

    def plain():
        GTFactorModel(data).fit().forecast(1)

    def auto():
        auto_with_bands(GTFactorModel(data).fit())

    times = in_turns(theirs, *[plain, auto] * 10, rounds=3)
    for name, ours, target in (
        ("Default fit and forecast, Stock-Watson", times[1::2].min(), 200),
        ("That fit and 12 auto steps with bands", times[2::2].min(), 40),
    ):
        yield faster(name, "DynamicFactorMQ", ours, times[0], target)


def bootstrap_test():
    rng = np.random.default_rng(0)
    y, left, right = (rng.normal(size=s) for s in ((300, 200), (1000, 298), (298, 80_000)))

    def test():
        whiteness_test(y, "cyz", lags=2, reps=1000)

    name = "Bootstrap test, 300 x 200"
    yield within(name, "one product", *in_turns(test, lambda: left @ right), 1.5)
    yield within("Its memory (MB)", "300 MB", peak_bytes(test) / 1e6, 300, 1)


def backtests():
    data = panels.stock_watson()
    model = GTFactorModel(data, k_factors=8)

    def loop():
        for origin in range(183, 283):
            GTFactorModel(data[:origin], k_factors=8).fit().forecast(1)

    ours, theirs = in_turns(lambda: backtest({"GT": model}, 183, progress=False), loop, rounds=15)
    yield within("Backtest of 100 origins, one core", "a loop of fits", ours, theirs, 1)


def two_cores():
    model = GTFactorModel(panels.stock_watson(), k_factors=8)

    # Method "auto" makes the same 100 origins last about ten seconds.
    one, two = (
        partial(backtest, {"GT": model}, 183, method="auto", n_jobs=jobs, progress=False)
        for jobs in (1, 2)
    )
    # No other part starts workers, so the first run has to.
    cold = seconds(two, 1, time.perf_counter)
    alone, warm = in_turns(one, two, rounds=3, clock=time.perf_counter)
    yield faster("That backtest with auto, two cores, cold start", "one core", cold, alone, None)
    yield faster("The same with the workers running", "one core", warm, alone, None)


def importing():
    # An installed package comes with its bytecode, as the baseline does.
    compileall.compile_dir(Path(gtfactor.__file__).parent, quiet=1)

    def load(modules):
        return partial(subprocess.run, [sys.executable, "-c", f"import {modules}"], check=True)

    times = in_turns(
        load("gtfactor"),
        load("statsmodels.tsa.ar_model, statsmodels.tsa.vector_ar.var_model"),
        rounds=10,
        clock=lambda: os.times().children_user + os.times().children_system,
    )
    yield within("import gtfactor", "statsmodels' AutoReg and VAR", *times, 1.25)


def growth(work, shapes, costs):
    (time_a, size_a), (time_b, size_b) = costs
    return [
        work,
        " to ".join("{:,} x {:,}".format(*shape) for shape in shapes),
        f"{time_a:.2f} to {time_b:.2f} ({time_b / time_a:.1f} times)",
        f"{size_a:.0f} to {size_b:.0f} ({size_b / size_a:.1f} times)",
    ]


def cost_of(work):
    return seconds(work, 2), peak_bytes(work) / 1e6


def scaling():
    def fit(y, k_factors):
        GTFactorModel(y, k_factors=k_factors).fit()

    for shapes in (((3000, 500), (30_000, 500)), ((500, 10_000), (500, 100_000))):
        for name, k_factors in (("Default fit", "tsay"), ("Fit with r given", 5)):
            costs = [cost_of(partial(fit, example(*shape), k_factors)) for shape in shapes]
            yield growth(name, shapes, costs)


def costs_after_the_fit(shape):
    y = unit_noise(*shape, gaps=0.02)
    res = GTFactorModel(y[:-1], k_factors=5, missing="em", forecast_method="auto").fit()
    newer, given = res.apply(y), {0: [0.0] * 12}
    auto_with_bands(res), auto_with_bands(newer)
    works = {
        "Fill, with errors": lambda: res.apply(y).filled_se,
        "Simulation of 100 paths": lambda: res.simulate(12, repetitions=100, rng=0),
        "Scenario with bands": lambda: res.get_forecast(12, given=given).conf_int(),
        "News of one date, for one series": lambda: newer.news(res, impacted_variable=0).details,
    }
    return {name: cost_of(work) for name, work in works.items()}


def scaling_after_the_fit():
    for shapes in (((800, 120), (8000, 120)), ((300, 1200), (300, 12_000))):
        small, large = map(costs_after_the_fit, shapes)
        yield from (growth(name, shapes, (small[name], large[name])) for name in small)


RATIOS = [against_literal, with_summary, very_wide, wide_auto, bootstrap_test, importing]
RATIOS_ON_REAL_PANELS = [
    against_dynamic_factor_mq,
    new_vintage,
    nowcast_backtest,
    backtests,
    two_cores,
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["speed", "scaling"], help="print one table")
    only, parts = parser.parse_args().only, RATIOS
    warnings.simplefilter("ignore")
    if os.environ.get("GTFACTOR_DATA"):
        parts = RATIOS + RATIOS_ON_REAL_PANELS
    else:
        print("GTFACTOR_DATA is not set, so the timings on real panels are left out.")
    with threadpool_limits(1):
        if only != "scaling":
            header = ["Work", "Baseline", "Ours (s)", "Baseline (s)", "Ratio", "Target", "Met"]
            publish(OUTPUT, "speed", header, [row for part in parts for row in part()])
        if only != "speed":
            rows = [*scaling(), *scaling_after_the_fit()]
            publish(OUTPUT, "scaling", ["Work", "n x p", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
