"""How often the rules for k_trends are right, and how a model with common trends forecasts."""

import numpy as np

from benchmarks.common import arguments, draws, publish, short, with_error
from gtfactor import GTFactorModel, backtest, read_panel
from gtfactor.exceptions import collect_warnings
from gtfactor.tests.panels import data_file
from gtfactor.tests.trending import trending_panel

RULES = ("auto", "acf")
TRAINING, HELD_OUT, AHEAD = 400, 100, 12
YIELD_STEPS = (1, 6, 12, 24)


def trend_counts(rng, nobs, width, k_trends):
    panel = trending_panel(rng, nobs, width, k_trends)[0]
    fits = {rule: GTFactorModel(panel, k_trends=rule, k_factors=0).fit() for rule in RULES}
    return {rule: fit.k_trends == k_trends for rule, fit in fits.items()}


def trend_forecasts(rng, width, k_trends):
    """Return squared errors over a random walk's, one step and AHEAD steps on, and coverage."""
    panel = trending_panel(rng, TRAINING + HELD_OUT, width, k_trends)[0]
    models = {
        'k_trends="auto"': GTFactorModel(panel[:TRAINING], k_trends="auto"),
        # Left to itself it would log some series that turn negative later.
        'from_levels, transform="diff"': GTFactorModel.from_levels(
            panel[:TRAINING], transform="diff"
        ),
    }
    origins, found = np.arange(TRAINING, len(panel) - AHEAD, AHEAD), {}
    outcomes = panel[origins + AHEAD - 1]
    for name, model in models.items():
        fit = model.fit()
        first = np.mean(fit.apply(panel).resid[TRAINING:] ** 2)
        ahead = [fit.apply(panel[:origin]).get_forecast(AHEAD) for origin in origins]
        errors = outcomes - [forecast.predicted_mean[-1] for forecast in ahead]
        std = np.array([forecast.se_mean[-1] for forecast in ahead])
        found[name] = [
            first / np.mean(np.diff(panel[TRAINING - 1 :], axis=0) ** 2),
            np.mean(errors**2) / np.mean((outcomes - panel[origins - 1]) ** 2),
            np.mean(np.abs(errors) < 1.96 * std),
        ]
    return found


def trend_intervals(rng, nobs, width, k_trends):
    """Return the share of the 95% intervals that hold the truth, turned to the estimate's axes."""
    panel, truth = trending_panel(rng, nobs, width, k_trends)
    fit = GTFactorModel(panel, k_trends=k_trends, k_factors=3).fit()
    basis = np.linalg.qr(truth / fit.scale[:, None])[0]
    left, _, right = np.linalg.svd(basis.T @ fit.trend_loadings)
    errors = basis @ left @ right - fit.trend_loadings
    std = fit.bootstrap_loadings(50).trends.std_errors
    return {"coverage": np.mean(np.abs(errors) < 1.96 * std)}


def yield_rows():
    """Score each model on the yields since 2000, refitted every year, against no change."""
    yields = read_panel(data_file("us_yields.csv"))
    options = {"k_factors": "pervasive", "standardize": False}
    found, one = (GTFactorModel(yields, k_trends=k, **options) for k in ("auto", 1))
    models = {
        'k_trends="auto"': found,
        'k_trends="auto", trend="n"': (found, {"trend": "n"}),
        "k_trends=1": one,
        "from_levels": GTFactorModel.from_levels(yields),
        "no change": lambda past, steps: np.tile(past.iloc[-1], (steps, 1)),
    }
    with collect_warnings():
        errors = backtest(models, "2000-01", steps=24, refit_every=12, benchmarks=None).errors
    squares = (errors**2).groupby(level=0).mean().T.groupby(level=0).mean()
    ratios = squares / squares.loc["no change"]
    return [[name, *map(short, ratios.loc[name, list(YIELD_STEPS)])] for name in list(models)[:-1]]


def main():
    options = arguments(__doc__, ("counts", "forecasts", "intervals", "yields"))
    count = {"quick": 10, "standard": 200, "full": 1000}[options.mode]
    if "counts" in options.only:
        rows = []
        for cell in [(nobs, width) for nobs in (100, 200, 500) for width in (50, 200)]:
            right = [draws(options, trend_counts, (*cell, k), count) for k in range(5)]
            rows += [[*cell, rule, *(short(r[rule].mean()) for r in right)] for rule in RULES]
        header = ["n", "p", "Rule", "No trends", *range(1, 5)]
        publish(options.output, "trend_counts", header, rows)
    if "forecasts" in options.only:
        found = draws(options, trend_forecasts, (50, 2), count // 2)
        rows = [[name, *(with_error(x, 3) for x in scores.T)] for name, scores in found.items()]
        header = ["Model", "1 step", f"{AHEAD} steps", f"95% bands at {AHEAD} steps cover"]
        publish(options.output, "trend_forecasts", header, rows)
    if "intervals" in options.only:
        cells = [(200, 50, 1), (400, 50, 2)]
        found = [draws(options, trend_intervals, cell, count // 4)["coverage"] for cell in cells]
        rows = [[*cell, with_error(shares)] for cell, shares in zip(cells, found, strict=True)]
        publish(options.output, "trend_intervals", ["n", "p", "Trends", "95% cover"], rows)
    if "yields" in options.only:
        header = ["Model", *(f"{step} month{'s' * (step > 1)}" for step in YIELD_STEPS)]
        publish(options.output, "trend_yields", header, yield_rows())


if __name__ == "__main__":
    main()
