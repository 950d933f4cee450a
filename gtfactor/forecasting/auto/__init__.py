"""Method "auto": a robust Bayesian regression for each series, with changing volatility."""
