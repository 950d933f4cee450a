"""The size and power of the test that the loading space does not change."""

from benchmarks.common import arguments, draw_count, draws, publish, with_error
from benchmarks.designs import own_dynamics_panel
from gtfactor import GTFactorModel, PCAFactorModel, simulate_panel

NOBS, K_ENDOG = 240, 30
# The fewest draws that allow a test at 5%. More would add power, and leave the size as it is.
REPS = 19


def own(rng, **design):
    return own_dynamics_panel(rng, **{"nobs": NOBS, "k_endog": K_ENDOG, **design})[0]


def calmer(rng):
    """Add to the first half noise as large as the series' own parts."""
    panel = own(rng, k_spikes=0)
    panel[: NOBS // 2] += 1.25 * rng.normal(size=(NOBS // 2, K_ENDOG))
    return panel


def broken(rng, share):
    """Halfway through, reverse the signs of a share of the series."""
    panel = own(rng, k_spikes=0)
    panel[NOBS // 2 :, : round(share * K_ENDOG)] *= -1
    return panel


def given(panel):
    return GTFactorModel(panel, k_factors=3)


def pervasive(panel):
    return GTFactorModel(panel, k_factors="pervasive")


STEADY = {
    "Example 2": lambda rng: given(simulate_panel(NOBS, K_ENDOG, k_spikes=2, rng=rng).endog),
    "own dynamics, pervasive rule": lambda rng: pervasive(own(rng)),
    "own dynamics, PCA": lambda rng: PCAFactorModel(own(rng, k_spikes=0), k_factors=3),
    "moving-average factors": lambda rng: given(own(rng, k_spikes=0, moving_average=True)),
    "common volatility 0.5, pervasive rule": lambda rng: pervasive(own(rng, volatility=0.5)),
    "noise variance halves midway": lambda rng: given(calmer(rng)),
}
CHANGING = {
    "a tenth of the series change sign": lambda rng: given(broken(rng, 0.1)),
    "a third of the series change sign": lambda rng: given(broken(rng, 1 / 3)),
}


def stability(rng, name):
    res = (STEADY | CHANGING)[name](rng).fit()
    return {"pvalue": res.test_loading_stability(reps=REPS, rng=rng).pvalue}


def main():
    options = arguments(__doc__)
    count, rows = draw_count(options.mode), []
    for kind, designs, size in (("No change", STEADY, count), ("Change", CHANGING, count // 2)):
        for name in designs:
            pvalues = draws(options, stability, (name,), size)["pvalue"]
            rows.append([f"{kind}: {name}", *(with_error(pvalues <= a) for a in (0.05, 0.1))])
    publish(options.output, "stability", ["Design", "Rejected at 5%", "at 10%"], rows)


if __name__ == "__main__":
    main()
