from gtfactor.tests.results.test_quarterly_ties import ACCOUNTS, fit


def test_the_summary_counts_the_quarterly_identities():
    text = " ".join(str(fit(ACCOUNTS).summary()).split())
    assert "Forecasts obey 1 identity among gdp, other, mean, total." in text
