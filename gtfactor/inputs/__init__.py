"""What a model is given: its panel, its formula, and later data for it."""
