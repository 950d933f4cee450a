"""Out-of-sample comparison: backtests, their scores, and tests of accuracy."""
