"""How often k_factors="pervasive" finds the numbers of factors and spikes, beside other rules."""

import numpy as np

from benchmarks import published
from benchmarks.common import arguments, draws, publish, short
from benchmarks.designs import (
    OWN_DYNAMICS_DESIGNS,
    STRESS_DESIGNS,
    own_dynamics_panel,
    stress_panel,
)
from benchmarks.examples import AS_GIVEN
from gtfactor import GTFactorModel, simulate_panel

RIVALS = ["whitened", "tsay", "ratio", "icp2"]
DRAWS = {"quick": 10, "standard": 100, "full": 1000}


def judged(res, k_factors, k_spikes):
    right = res.k_factors == k_factors
    return {"both": right and res.k_spikes == k_spikes, "r": right}


def fit(panel, **options):
    return GTFactorModel(panel, k_factors="pervasive", **options).fit()


def pervasive_own(rng, name):
    panel, k_factors, k_spikes = own_dynamics_panel(rng, **OWN_DYNAMICS_DESIGNS[name])
    return judged(fit(panel), k_factors, k_spikes)


def rivals(rng, name):
    panel, k_factors, _ = own_dynamics_panel(rng, **OWN_DYNAMICS_DESIGNS[name])
    found = GTFactorModel(panel, k_factors=0).fit().k_factors_by_rule(RIVALS)["k_factors"]
    return {rule: bool(found[rule] == k_factors) for rule in RIVALS}


def pervasive_stress(rng, name):
    design = STRESS_DESIGNS[name]
    panel, k_factors = stress_panel(rng, **design)
    return judged(fit(panel), k_factors, design.get("k_spikes", 3))


def pervasive_example(rng, nobs, k_endog, k_factors, k_spikes, strengths):
    truth = simulate_panel(
        nobs, k_endog, k_factors=k_factors, k_spikes=k_spikes, strengths=strengths, rng=rng
    )
    return judged(fit(truth.endog, **AS_GIVEN), k_factors, k_spikes or 0)


def pooled(options, function, cells, count):
    """Return the number of draws over some cells, and the share that each rule got right."""
    outcomes = [draws(options, function, cell, count) for cell in cells]
    shares = [np.mean([outcome[key] for outcome in outcomes]) for key in outcomes[0]]
    return [count * len(cells), *map(short, shares)]


def main():
    options = arguments(__doc__, ("own", "paper"))
    count = DRAWS[options.mode]
    if "own" in options.only:
        rows = [
            [
                name,
                *pooled(options, pervasive_own, [(name,)], count)[1:],
                *pooled(options, rivals, [(name,)], count // 5)[1:],
            ]
            for name in OWN_DYNAMICS_DESIGNS
        ]
        header = ["Design", "pervasive: r and K", "pervasive: r", *RIVALS]
        publish(options.output, "pervasive_own", header, rows)
    if "paper" in options.only:
        groups = {
            f"Example 1, p = {p}": [(n, p, 3, None, (0, 0)) for n in published.EXAMPLE_1_SIZES]
            for p in published.TABLE_1
        }
        groups["Example 2, all of Table 2"] = [
            (n, p, 5, k, strengths)
            for strengths, k, p in published.TABLE_2
            for n in published.EXAMPLE_2_SIZES
        ]
        rows = [
            [
                name,
                *pooled(options, pervasive_example, cells, count // (5 if len(cells) < 9 else 10)),
            ]
            for name, cells in groups.items()
        ]
        cells = [(name,) for name in STRESS_DESIGNS]
        rows.append(["Example 2's variants", *pooled(options, pervasive_stress, cells, count // 2)])
        publish(options.output, "pervasive_paper", ["Design", "Draws", "r and K", "r"], rows)


if __name__ == "__main__":
    main()
