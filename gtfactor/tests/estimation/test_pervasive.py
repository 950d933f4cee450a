from gtfactor import GTFactorModel, simulate_panel


def fit(y, **options):
    return GTFactorModel(y, k_factors="pervasive", **options).fit()


def counts(y, **options):
    res = fit(y, **options)
    return res.k_factors, res.k_spikes


def test_factors_and_spikes_of_example_2():
    panels = [simulate_panel(300, 100, k_factors=5, k_spikes=3, rng=s).endog for s in range(10)]
    assert [counts(y) for y in panels].count((5, 3)) >= 9
