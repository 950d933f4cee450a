"""The three models, as statsmodels knows them."""
