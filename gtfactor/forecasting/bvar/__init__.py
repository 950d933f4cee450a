"""Method "auto": a factor-augmented Bayesian VAR with Minnesota priors and CCC-GARCH errors."""
