"""What each part of method "auto" pays: the rise in each loss, in per cent, without that part."""

import argparse
import warnings
from functools import cache
from unittest import mock

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter

from benchmarks.common import OUTPUT, publish
from benchmarks.designs import panel_with_own_noise
from benchmarks.forecasts import late_series, races
from gtfactor import GTFactorModel, simulate_panel
from gtfactor.forecasting.bvar import settings
from gtfactor.tests import panels


def without_own_prior(name):
    return {"OWN_STDS": {key: stds for key, stds in settings.OWN_STDS.items() if key != name}}


PARTS = {
    "Differencing at most once": {"MOST_DIFFERENCES": 2},
    "Anchors": {"TREND_SHARE": 0.0},
    "Moving anchors": {"ANCHOR_YEARS": np.inf},
    "Local levels": {"LOCAL_LEVEL_DATES": ()},
    "Intercept correction": {"CORRECTION_SHARE": 0.0},
    "Components beyond four": {"COMPONENTS": 4},
    "Choice of index prior": {"INDEX_STDS": settings.INDEX_STDS[2:3]},
    **{f"Own prior: {name}": without_own_prior(name) for name in settings.OWN_STDS},
    "Smooth curves of lags": {"CURVE_DECAYS": ()},
    "Student-t weights": {"DEGREES_OF_FREEDOM": 1e3},
    "Volatility weights": {"VARIANCE_FLOOR": 1e3},
    "Extreme dates": {"EXTREME_RATIO": 1e3},
    "Wild values": {"WILD": 1e3},
    "GARCH": {"REACTION": 0.0},
    "Fast fading": dict.fromkeys(["FADING", "SLOWEST_FADING"], settings.PERSISTENCE),
    "Yearly correlation": {"YEARLY_SHARE": 0.0},
    "Sparse correlation": {"SPARSE_SHARE": 0.0},
    "The prior of no own lags": {"MOST_WHITE_STATISTIC": 0.0},
    "Gao-Tsay factors": {"MOST_FACTORS": 0},
}
UNEMPLOYMENT = ("UNRATE", "LHUR")


def loss(errors):
    """Return the geometric mean over series of the mean squared error."""
    return stats.gmean(np.nanmean(np.square(errors), axis=0))


def crps(errors, se):
    z = errors / se
    scores = se * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    return stats.gmean(np.mean(scores, axis=0))


def macro_losses(race):
    """Score every one-step forecast, and one a year for a year ahead, free and in a scenario."""
    levels, year = race.levels, max(race.steps)
    given = levels.columns.intersection(UNEMPLOYMENT)
    errors, se, free, scenario = [], [], [], []
    for first in range(len(levels[: race.start]), len(levels) - 1, race.every):
        model = GTFactorModel.from_levels(levels[:first], transform=race.transform)
        fit, seen = model.fit(), levels[: first + race.every]
        within = fit.apply(seen).get_prediction(first)
        errors.append(seen[first:] - within.predicted_mean)
        se.append(within.se_mean)
        for origin in range(first, min(len(seen), len(levels) - year + 1), year):
            res, future = fit.apply(levels[:origin]), levels[origin : origin + year]
            free.append((future - res.forecast(year)).iloc[-1])
            scenario.append((future - res.forecast(year, given=future[given])).iloc[-1].drop(given))
    errors, se = np.vstack(errors), np.vstack(se)
    return {
        "Step 1": loss(errors),
        "CRPS": crps(errors, se),
        "A year": loss(free),
        "Scenario": loss(scenario),
    }


@cache
def stationary_panels():
    """Return panels that are modelled as they are, each with its number of training dates."""
    adelaide = panels.adelaide()
    persistent = lfilter([1], [1, -0.95], np.random.default_rng(2).normal(size=(200, 30)), axis=0)
    return {
        "FRED-MD, transformed": (panels.complete_fred("fred_md.csv"), 480),
        "Fama-French": (panels.fama_french(), 480),
        "Adelaide": (adelaide.loc[:, adelaide.std() > 0], 235),
        "Example 2": (simulate_panel(700, 50, k_factors=5, k_spikes=7, rng=0).endog, 400),
        "Simulated, short and persistent": (persistent, 48),
        "Simulated, short and mostly white": (
            np.hstack([persistent[:, :5], np.diff(persistent, axis=0, prepend=0)[:, 5:]]),
            48,
        ),
    }


def half_published_month():
    data, first = stationary_panels()["FRED-MD, transformed"]
    fit, late, errors = GTFactorModel(data[:first], missing="em").fit(), late_series(data), []
    for row in range(first, len(data), 4):
        ragged = data[: row + 1].copy()
        ragged.iloc[-1, late] = np.nan
        errors.append((data.iloc[row] - fit.apply(ragged).filled.iloc[-1])[late])
    return loss(errors)


def gaps_in_white_noise():
    rng = np.random.default_rng(0)
    truth = panel_with_own_noise(rng, 240, 200, mixed=False)
    gaps = rng.random(truth.shape) < 0.1
    res = GTFactorModel(np.where(gaps, np.nan, truth), k_factors=5, missing="em").fit()
    return loss(np.where(gaps, truth - res.filled, np.nan))


def wandering_levels():
    """Score daily noise around a slow random walk, over the eight weeks after several origins."""
    rng, dates = np.random.default_rng(0), pd.date_range("2000", periods=1500 + 6 * 56)
    levels, noise = rng.normal(size=(2, len(dates), 12))
    data = pd.DataFrame(0.03 * levels.cumsum(axis=0) + noise, dates)
    transform = dict(enumerate(["none", "diff"] * 6))
    fit = GTFactorModel.from_levels(data[:1500], transform=transform).fit()
    origins = range(1500, len(data), 56)
    return loss(np.vstack([data[t : t + 56] - fit.apply(data[:t]).forecast(56) for t in origins]))


def losses():
    """Return every loss, by measure and panel."""
    found = {}
    for race in races():
        found |= {(measure, race.name): x for measure, x in macro_losses(race).items()}
    for name, (data, first) in stationary_panels().items():
        predicted = GTFactorModel(data[:first]).fit().apply(data).predict(first, method="auto")
        data = np.asarray(data)
        errors = (data[first:] - np.asarray(predicted)) / data[:first].std(axis=0)
        found["Step 1", name] = loss(errors)
        if not name.startswith("FRED"):  # there, bank reserves in 2008 would decide it
            found["Pooled", name] = np.mean(errors**2)
    found["Fill", "FRED-MD, half a month"] = half_published_month()
    found["Fill", "White noise"] = gaps_in_white_noise()
    found["56 steps", "Simulated daily levels"] = wandering_levels()
    return pd.Series(found)


def main():
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(PARTS), default=list(PARTS))
    parts, whole, rows = parser.parse_args().only, losses(), []
    measures, macro = ["Step 1", "CRPS", "A year", "Scenario"], [race.name for race in races()]
    for part in parts:
        with mock.patch.multiple(settings, **PARTS[part]):
            rises = 100 * (losses() / whole - 1)
        means = [f"{rises[measure][macro].mean():.1f}" for measure in measures]
        measure, panel = rises.idxmax()
        rows.append([part, *means, f"{rises.max():.1f}", f"{measure}: {panel}"])
        print(*rows[-1], sep="  ", flush=True)
    publish(OUTPUT, "ablation", ["Without", *measures, "Largest", "Where"], rows)


if __name__ == "__main__":
    main()
