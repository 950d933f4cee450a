"""The figures of release a092308: fits and forecasts of stationary panels."""

import sys

import numpy as np

from gtfactor import GTFactorModel, LYBFactorModel, PCAFactorModel, datasets, simulate_panel
from gtfactor.tests.release import record

FORECASTS = {
    "default": {},
    "var": {"method": "var", "order": 2, "trend": "ct", "ar_lags": 2},
    "var-bic": {"method": "var", "order": "bic", "trend": "n"},
    "ar": {"method": "ar"},
    "ar-aic": {"method": "ar", "order": "aic", "ar_lags": 1},
    "di": {"method": "di"},
    "di-lags": {"method": "di", "order": 2, "ar_lags": 1},
}
FITS = {
    "macro": lambda macro: GTFactorModel(macro).fit(),
    "paper": lambda macro: GTFactorModel(
        simulate_panel(150, 12, k_spikes=2, rng=3).endog,
        k_spikes="ratio",
        standardize=False,
        demean=False,
    ).fit(),
    "wide": lambda macro: GTFactorModel(
        simulate_panel(60, 90, k_spikes=2, rng=4).endog, k_factors=3, k_spikes=2
    ).fit(),
    "whitened": lambda macro: GTFactorModel(macro, k_factors="whitened").fit().rotate(),
    "no-factors": lambda macro: GTFactorModel(macro, k_factors=0).fit(),
    "lyb-appended": lambda macro: LYBFactorModel(macro[:150]).fit().append(macro[150:]),
    "pca-formula": lambda macro: PCAFactorModel.from_formula(
        "~ tbilrate", macro, k_factors=2
    ).fit(),
}


def figures(name):
    """Return one fit's figures, for its first three series."""
    res = FITS[name](datasets.load_macro())
    targets = res.model.endog_names[:3]
    exog = None if res.exog_params is None else {"tbilrate": [0.0, 0.25, 0.5, 0.25]}
    found = {
        "counts": [res.k_factors, res.k_spikes, res.rank],
        "loadings": np.asarray(res.loadings)[:3],
        "factors": np.asarray(res.factors)[-2:],
        "fittedvalues": np.asarray(res.fittedvalues)[[0, -1], :3],
        "variance_decomposition": np.asarray(res.variance_decomposition(3, ar_lags=1))[:, :3],
    }
    if res.k_factors:
        responses = res.impulse_responses(2, order=2, orthogonalized=True)
        found["impulse_responses"] = np.asarray(responses)[:, :3]
    for label, options in FORECASTS.items():
        ahead = res.get_forecast(4, targets=targets, exog=exog, **options)
        within = res.get_prediction(0, 2, targets=targets, **options)
        found[f"{label} forecast"] = [ahead.predicted_mean, ahead.se_mean]
        found[f"{label} factor_forecast"] = np.asarray(ahead.factor_forecast)[-1]
        found[f"{label} prediction"] = [within.predicted_mean, within.se_mean]
    return found


if __name__ == "__main__":
    record.write(sys.argv[1], {name: figures(name) for name in FITS})
