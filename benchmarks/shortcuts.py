"""Score the shortcuts that a wide panel takes against the full computation, on the same draws."""

import warnings
from unittest import mock

import numpy as np

from benchmarks.common import OUTPUT, publish
from benchmarks.designs import panel_with_own_noise
from gtfactor import GTFactorModel
from gtfactor.linalg import blocks

NOBS, WIDTH, AHEAD, DRAWS = 240, 1500, 60, 3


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
        truth = panel_with_own_noise(rng, NOBS + AHEAD, WIDTH, mixed)
        gaps = rng.random((NOBS, WIDTH)) < share
        short.append(scores(truth, gaps))
        with mock.patch.object(blocks, "_MOST_IN_FULL", WIDTH):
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
