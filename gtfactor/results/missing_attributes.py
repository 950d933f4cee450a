"""Attributes of other statsmodels results that these lack, each with what to use instead."""

_POINTERS = {
    ("llf", "aic", "bic", "hqic", "aicc", "df_model", "df_resid"): (
        "This estimator has no likelihood, so no {}. Compare models with backtest."
    ),
    ("bse", "tvalues", "pvalues", "conf_int", "cov_params", "t_test", "f_test", "wald_test"): (
        "This estimator has no {}. Use bootstrap_loadings()."
    ),
    ("test_normality", "test_heteroskedasticity"): (
        "These results have no {}. Pass a column of resid to a test in statsmodels.stats."
    ),
    ("coefficients_of_determination", "get_coefficients_of_determination"): (
        "These results have no {}. Use marginal_rsquared or rsquared."
    ),
    ("plot_coefficients_of_determination",): (
        "These results have no {}. Use plot_marginal_rsquared()."
    ),
    ("states", "smoothed_state", "filtered_state"): "These results have no {}. Use factors.",
    ("get_smoothed_decomposition",): "These results have no {}. Use decompose(target).",
    ("irf",): "These results have no {}. Use impulse_responses(), or factor_var().irf().",
    ("fevd",): "These results have no {}. Use variance_decomposition(), or factor_var().fevd().",
    ("test_causality", "test_inst_causality", "is_stable"): (
        "These results have no {0}. Use factor_var().{0}()."
    ),
}
POINTERS = {name: text.format(name) for names, text in _POINTERS.items() for name in names}
