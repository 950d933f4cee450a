"""The tests' size and power, the intervals' coverage, and the accuracy of the fill."""

import os
import warnings
from itertools import product

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.signal import lfilter

from benchmarks.common import arguments, draw_count, draws, publish, short, with_error
from benchmarks.designs import panel_with_own_noise
from benchmarks.examples import rmse
from gtfactor import GTFactorModel, GTFactorWarning, simulate_panel, whiteness_test
from gtfactor.estimation.imputation import fit_fill
from gtfactor.evaluation.comparisons import overlapping_test
from gtfactor.tests import panels

METHODS = {
    "var": {},
    "var, ar_lags=1": {"ar_lags": 1},
    "ar": {"method": "ar"},
    "di": {"method": "di"},
    "auto": {"method": "auto"},
}
DESIGNS = {"Example 1, p = 20": (20, 3, None), "Example 2, p = 50, K = 3": (50, 5, 3)}
PROCESSES = (
    "Gaussian noise",
    "t(5) noise",
    "one AR(0.3) series",
    "all AR(0.15)",
    "one lead of 0.3",
)


def rejections(rng, process, width):
    data = rng.standard_t(5, (300, width)) if "t(5)" in process else rng.normal(size=(300, width))
    if process == "one AR(0.3) series":
        data[:, 0] = lfilter([1], [1, -0.3], data[:, 0])
    elif process == "all AR(0.15)":
        data = lfilter([1], [1, -0.15], data, axis=0)
    elif process == "one lead of 0.3":
        data[1:, 0] += 0.3 * data[:-1, 1]
    outcome = {
        m: whiteness_test(data, m, lags=2, reps=499, rng=rng).reject for m in ("tsay", "cyz")
    }
    return outcome | {"ljung-box": whiteness_test(data, "ljung-box", lags=2).reject}


def size_and_power(options):
    rows = []
    for process in PROCESSES:
        for width in (10, 50):
            outcome = draws(
                options, rejections, (process, width), min(5 * draw_count(options.mode), 1000)
            )
            rows.append([process, width, *(with_error(x, 3) for x in outcome.values())])
    publish(options.output, "size_power", ["Process", "Series", *outcome], rows)


def false_star(rng, forecasts, step):
    shocks = rng.normal(size=(2, forecasts + step))
    errors = lfilter(np.ones(step), [1], shocks)[:, step:]
    return {"rejected": bool(overlapping_test(*errors**2, step).pvalue < 0.05)}


def stars(options):
    count, rows = min(5 * draw_count(options.mode), 1000), []
    for cell in ((60, 1), (240, 12), (120, 6), (120, 12)):
        rows.append([*cell, short(draws(options, false_star, cell, count)["rejected"].mean())])
    publish(options.output, "stars", ["Forecasts", "Step", "Rejected"], rows)


def covered(prediction, actual):
    bounds = np.asarray(prediction.conf_int())[: len(actual)]
    lower, upper = np.hsplit(bounds, 2)
    return ((lower <= actual) & (actual <= upper)).mean(axis=1)


def forecast_coverage(rng, k_endog, k_factors, k_spikes):
    """Score each fit on 20 later origins, which steadies the estimate at little cost."""
    data = simulate_panel(463, k_endog, k_factors=k_factors, k_spikes=k_spikes, rng=rng).endog
    fit = GTFactorModel(data[:400]).fit()
    origins = {n: fit.apply(data[:n]) for n in range(400, 460, 3)}
    return {
        name: np.mean(
            [covered(res.get_forecast(3, **method), data[n : n + 3]) for n, res in origins.items()],
            axis=0,
        ).tolist()
        for name, method in METHODS.items()
    }


def fred_coverage():
    data = panels.complete_fred("fred_md.csv")
    fit = GTFactorModel(data[:480]).fit()
    origins = {n: fit.apply(data[:n]) for n in range(480, len(data) - 2)}
    for name, method in METHODS.items():
        shares = [
            covered(res.get_forecast(3, **method), data[n : n + 3].to_numpy())
            for n, res in origins.items()
        ]
        yield ["FRED-MD, 2000 to 2019", name, *(short(x, 3) for x in np.mean(shares, axis=0))]


def coverage(options):
    rows = []
    for design, sizes in DESIGNS.items():
        outcome = draws(options, forecast_coverage, sizes, draw_count(options.mode) // 2)
        rows += [
            [design, name, *(with_error(x, 3) for x in shares.T)]
            for name, shares in outcome.items()
        ]
    if os.environ.get("GTFACTOR_DATA"):
        rows += fred_coverage()
    publish(options.output, "coverage", ["Data", "Method", "Step 1", "Step 2", "Step 3"], rows)


def loading_coverage(rng, k_endog, k_factors, k_spikes):
    truth = simulate_panel(400, k_endog, k_factors=k_factors, k_spikes=k_spikes, rng=rng)
    outcome = {}
    for name, standardize in (("standardised", True), ("as given", False)):
        fit = GTFactorModel(truth.endog, k_factors=k_factors, standardize=standardize).fit()
        basis = np.linalg.qr(truth.loadings / fit.scale[:, None])[0]
        target = basis @ orthogonal_procrustes(basis, fit.loadings)[0]
        lower, upper = np.hsplit(fit.bootstrap_loadings(100, rng=rng).conf_int(), 2)
        outcome[name] = float(np.mean((lower <= target) & (target <= upper)))
    return outcome


def fill_errors(rng, k_endog, k_factors, k_spikes):
    truth = simulate_panel(400, k_endog, k_factors=k_factors, k_spikes=k_spikes, rng=rng)
    hidden = np.where(rng.random(truth.endog.shape) < 0.1, np.nan, truth.endog)
    fits = [
        GTFactorModel(y, k_factors=k_factors, missing="em").fit() for y in (truth.endog, hidden)
    ]
    return {"complete": rmse(fits[0], truth), "10% hidden": rmse(fits[1], truth)}


def gap_errors(rng, mixed, share):
    truth = panel_with_own_noise(rng, 240, 200, mixed)
    gaps = rng.random(truth.shape) < share
    hidden = np.where(gaps, np.nan, truth)
    res = GTFactorModel(hidden, k_factors=5, missing="em").fit()
    errors, first = ((truth - y)[gaps] for y in (res.filled, fit_fill(hidden).fill(hidden)))
    return {
        "Squared error": np.mean(errors**2) / np.mean(first**2),
        "95% bands cover": np.mean(np.abs(errors) < 1.96 * res.filled_se[gaps]),
    }


def gaps(options):
    rows = []
    for mixed, share in product((True, False), (0.1, 0.3)):
        found = draws(options, gap_errors, (mixed, share), max(draw_count(options.mode) // 10, 2))
        noise = "mixed" if mixed else "white"
        rows.append([noise, f"{share:.0%}", *map(with_error, found.values())])
    publish(options.output, "gaps", ["Noise", "Gaps", *found], rows)


def by_design(options, function, name):
    count = draw_count(options.mode) // 2
    outcomes = {design: draws(options, function, sizes, count) for design, sizes in DESIGNS.items()}
    rows = [[design, *(with_error(x, 3) for x in o.values())] for design, o in outcomes.items()]
    publish(options.output, name, ["Data", *next(iter(outcomes.values()))], rows)


def main():
    warnings.simplefilter("ignore", GTFactorWarning)
    parts = {
        "tests": size_and_power,
        "stars": stars,
        "forecasts": coverage,
        "loadings": lambda options: by_design(options, loading_coverage, "loading_coverage"),
        "fill": lambda options: by_design(options, fill_errors, "fill"),
        "gaps": gaps,
    }
    options = arguments(__doc__, list(parts))
    for name in options.only:
        parts[name](options)


if __name__ == "__main__":
    main()
