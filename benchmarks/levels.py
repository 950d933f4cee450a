"""Bands for levels, and the transforms that "auto" chooses when FRED's codes are withheld."""

import numpy as np
import pandas as pd

from benchmarks.common import arguments, draw_count, draws, publish, short
from benchmarks.designs import own_dynamics_panel
from gtfactor import GTFactorModel, read_fred
from gtfactor.exceptions import collect_warnings
from gtfactor.linalg.differencing import Differencing
from gtfactor.panel.transforms import NAMES
from gtfactor.tests.panels import data_file

STEPS = np.array([1, 3, 6, 12])
FIRST_ORIGIN, REFIT_EVERY, ORIGIN_EVERY = 480, 60, 3


def outcomes(levels, first, stop, **options):
    """Fit on the rows before `first`; return errors and coverage, origins by steps by series."""
    res, errors, covered = GTFactorModel.from_levels(levels[:first], **options).fit(), [], []
    for origin in range(first, min(stop, len(levels) - 11), ORIGIN_EVERY):
        found = res.apply(levels[:origin]).get_forecast(12)
        truth, bounds = levels[origin : origin + 12].to_numpy(), found.conf_int()
        errors.append(truth - found.predicted_mean.to_numpy())
        covered.append((bounds["lower"].to_numpy() < truth) & (truth < bounds["upper"].to_numpy()))
    return np.array(errors), np.array(covered), res.transforms


def simulated_levels(rng):
    """Thirty series of factors, spikes and own dynamics, five for each of the codes 1 to 6."""
    codes = np.arange(30) % 6 + 1
    sizes = np.array([1, 1, 1, 0.01, 0.001, 1e-5])[codes - 1]
    changes = own_dynamics_panel(rng, nobs=424, k_endog=30)[0] * sizes
    levels = pd.DataFrame(Differencing(codes).undo(changes, np.full((2, 30), 100.0)))
    levels.index = pd.period_range("1980", periods=len(levels), freq="M")
    covered = outcomes(levels, 400, 424, transform=dict(enumerate(codes)))[1]
    return {"covered": covered.mean(axis=(0, 2)).tolist()}


def on_fred(levels):
    starts = range(FIRST_ORIGIN, len(levels), REFIT_EVERY)
    with collect_warnings():
        errors, covered, transforms = zip(
            *(outcomes(levels, first, first + REFIT_EVERY) for first in starts), strict=True
        )
    return np.concatenate(errors), np.concatenate(covered), pd.DataFrame(transforms)


def main():
    options = arguments(__doc__)
    levels = read_fred(data_file("fred_md.csv"), transform=False)["1960":"2019"].dropna(axis=1)
    # A log is chosen for these reserves, which turn negative in 2008. apply refuses them.
    levels = levels.drop(columns="NONBORRES")
    withheld = levels.copy()
    withheld.attrs = {}
    errors, covered, codes = on_fred(levels)
    own_errors, own_covered, chosen = on_fred(withheld)

    simulated = draws(options, simulated_levels, (), draw_count(options.mode))["covered"]
    print("Simulated coverage at each step:", simulated.mean(axis=0).round(3))
    by_series = pd.Series(covered[:, -1].mean(axis=0), levels.columns)
    print("Lowest coverage at step 12:", by_series.nsmallest(12).round(2).to_dict())
    coverage = {
        "Simulated": simulated.mean(axis=0),
        "FRED-MD": covered.mean(axis=(0, 2)),
        "FRED-MD, codes withheld": own_covered.mean(axis=(0, 2)),
    }
    rows = [[name, *(short(v, 3) for v in shares[STEPS - 1])] for name, shares in coverage.items()]
    publish(options.output, "level_bands", ["", *(f"Step {step}" for step in STEPS)], rows)

    ratios = np.log(np.mean(own_errors**2, axis=0) / np.mean(errors**2, axis=0))[STEPS - 1]
    agrees, rows = (chosen == codes).to_numpy(), []
    kinds = {name: (codes.iloc[0] == name).to_numpy() for name in NAMES}
    kinds |= {"All": np.ones(len(ratios.T), bool), "Where it ever differs": ~agrees.all(axis=0)}
    for name, members in kinds.items():
        if members.any():
            others = pd.Series(chosen.to_numpy()[~agrees & members]).mode()
            usual = others[0] if name in NAMES and len(others) else ""
            costs = map(short, np.exp(ratios[:, members].mean(axis=1)))
            rows.append([name, members.sum(), short(agrees[:, members].mean()), usual, *costs])
    header = ["FRED's code", "Series", "Agrees", "Else mostly", *(f"Step {s}" for s in STEPS)]
    publish(options.output, "withheld_codes", header, rows)


if __name__ == "__main__":
    main()
