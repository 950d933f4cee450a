"""Score the shortcuts that a wide panel takes against the full computation, on the same draws."""

import warnings
from unittest import mock

import numpy as np

from benchmarks.common import OUTPUT, publish
from gtfactor import GTFactorModel
from gtfactor.linalg import scaling

NOBS, WIDTH, AHEAD, DRAWS = 240, 1500, 60, 3


def draw(rng, mixed):
    """Return five AR(1) factors, three spikes and noise: white, or of mixed kinds."""
    dates, kind = NOBS + AHEAD, np.arange(WIDTH) % 50 if mixed else np.full(WIDTH, -1)
    common, noise = rng.normal(size=(dates, 8)), rng.normal(size=(dates, WIDTH))
    slopes = rng.uniform(0.5, 0.9, 5)
    own, reaction = rng.uniform(0, 0.9, WIDTH) * (kind >= 25), 0.15 * (kind % 5 == 1)
    variance, shock = np.ones(WIDTH), noise[0].copy()
    for date in range(1, dates):
        common[date, :5] += slopes * common[date - 1, :5]
        variance = 0.05 + (0.95 - reaction) * variance + reaction * shock**2
        shock = noise[date] * np.sqrt(variance)
        seasonal = 0.9 * (kind == 0) * noise[date - 12] if date >= 12 else 0.0
        noise[date] = shock + own * noise[date - 1] + seasonal
    return common @ rng.uniform(-2, 2, (8, WIDTH)) + noise * (3 if mixed else 1)


def scores(truth, gaps):
    """Return the squared errors and the coverage of one-step forecasts, and then of the fill."""
    data = truth.copy()
    data[:NOBS][gaps] = np.nan
    res = GTFactorModel(data[:NOBS], k_factors=5, missing="em", forecast_method="auto").fit()
    ahead = res.apply(data).get_prediction(NOBS, NOBS + AHEAD - 1)
    errors, found = truth[NOBS:] - ahead.predicted_mean, []
    found += [np.mean(errors**2), np.mean(np.abs(errors) < 1.96 * ahead.se_mean)]
    if gaps.any():
        errors = (truth[:NOBS] - res.filled)[gaps]
        found += [np.mean(errors**2), np.mean(np.abs(errors) < 1.96 * res.filled_se[gaps])]
    return found


def row(mixed, share):
    short, full = [], []
    for number in range(DRAWS):
        rng = np.random.default_rng(number)
        truth, gaps = draw(rng, mixed), rng.random((NOBS, WIDTH)) < share
        short.append(scores(truth, gaps))
        with mock.patch.object(scaling, "_MOST_IN_FULL", WIDTH):
            full.append(scores(truth, gaps))
    cells = ["mixed" if mixed else "white", f"{share:.0%}"]
    for ours, theirs in zip(
        *(np.mean(s, axis=0).reshape(-1, 2) for s in (short, full)), strict=True
    ):
        cells += [f"{ours[0] / theirs[0]:.3f}", f"{ours[1]:.1%} ({theirs[1]:.1%})"]
    return cells + [""] * (6 - len(cells))


def main():
    warnings.simplefilter("ignore")
    header = ["Noise", "Gaps", "Forecast MSE", "Its coverage", "Fill MSE", "Its coverage"]
    rows = [row(mixed, share) for mixed in (False, True) for share in (0.0, 0.1)]
    publish(OUTPUT, "speed_shortcuts", header, rows)


if __name__ == "__main__":
    main()
