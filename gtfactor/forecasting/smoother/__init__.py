"""The smoother: a sample's gaps, given the Bayesian VAR and all that was observed."""
