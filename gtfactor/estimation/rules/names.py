"""The rules that each model offers, and what reports call them."""

from gtfactor.whiteness.result import TEST_NAMES

FACTOR_RULES = {
    "GT": ("tsay", "cyz", "ljung-box", "whitened", "pervasive", "cv"),
    "LYB": ("ratio", "two-step", "cv"),
    "PCA": ("icp1", "icp2", "icp3", "er", "gr", "cv"),
}
SPIKE_RULES = ("auto", "all", "ratio", "cv")
TREND_RULES = ("acf", "auto")
RULE_NAMES = {
    **TEST_NAMES,
    "pervasive": "Pervasive components, sign-flip test",
    "ratio": "Eigenvalue ratio",
    "two-step": "Two-step eigenvalue ratio",
    "cv": "Cross-validation",
    "er": "Ahn-Horenstein ER",
    "gr": "Ahn-Horenstein GR",
    **{f"icp{number}": f"Bai-Ng ICp{number}" for number in (1, 2, 3)},
}
