"""Pseudo-out-of-sample evaluation: backtests, their scores, and tests of accuracy.

`backtest` reads its options into a `Design`, whose `Targets` define the figures to score, in
`Group`s of series that read the same rows. `Vintages` cut what was known at each origin. The factor
models, the user's functions and the benchmarks forecast from there. A `LossTable` sets those
forecasts against the outcomes, and `BacktestResults` reads its scores from that.
"""
