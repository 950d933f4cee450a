import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

from gtfactor import GTFactorModel, datasets, simulate_panel

SLOW = ["realgdp", "cpi", "unemp"]


@pytest.fixture(scope="module")
def macro():
    return GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()


@pytest.mark.parametrize("position", range(3))
def test_a_full_var_gives_the_cholesky_responses_of_statsmodels(position):
    changes = simulate_panel(200, 3, k_factors=2, rng=0).endog * [0.01, 1, 50]
    levels = np.vstack([np.zeros(3), changes.cumsum(axis=0)])
    res = GTFactorModel(levels, k_factors=3, k_spikes=0, transform="diff").fit()
    cholesky = VAR(changes).fit(2).irf(9).orth_cum_effects[:, :, position]
    ask = {"order": 2, "impulse": position, "slow": range(position)}
    unit = res.impulse_responses(9, **ask)
    np.testing.assert_allclose(unit, cholesky / cholesky[0, position], atol=1e-8)
    one_std = res.impulse_responses(9, orthogonalized=True, cumulative=True, **ask)
    np.testing.assert_allclose(one_std, cholesky.cumsum(axis=0), atol=1e-8)


@pytest.mark.parametrize(("impulse", "slow"), [("tbilrate", SLOW), ("m1", ["cpi"]), ("cpi", [])])
def test_the_response_is_a_scenario_less_its_baseline(macro, impulse, slow):
    logged = macro.transforms.index[macro.transforms.str.startswith("log")]
    baseline, size = macro.forecast(9), 0.01
    first = baseline.iloc[0]
    moved = first[impulse] * np.exp(size) if impulse in logged else first[impulse] + size
    scenario = macro.forecast(9, given={impulse: [moved], **{name: [first[name]] for name in slow}})
    expected = scenario - baseline
    expected[logged] = np.log(scenario[logged] / baseline[logged])
    responses = macro.impulse_responses(8, impulse=impulse, slow=slow)
    np.testing.assert_allclose(responses, expected / size, atol=1e-7)
    assert responses.index.equals(pd.RangeIndex(9, name="step"))
    assert responses.columns.equals(baseline.columns)


@pytest.mark.parametrize("exog_in", ["model", "levels"])
def test_seasons_and_regressors_leave_no_trace(exog_in):
    months = datasets.simulate_mixed_frequency(rng=0)[0].iloc[:, :5].dropna()
    exog = pd.DataFrame({"x": np.random.default_rng(0).normal(size=len(months))}, months.index)
    season = np.exp(0.3 * (months.index.month == 12))[:, None]
    options = {"exog": exog, "exog_in": exog_in, "transform": "logdiff", "seasonal": True}
    res = GTFactorModel.from_levels(months * np.asarray(season), k_factors=1, **options).fit()
    baseline = res.forecast(15, exog=np.arange(15.0))
    given = {"m1": [baseline["m1"].iloc[0] * np.exp(0.01)], "m2": [baseline["m2"].iloc[0]]}
    expected = 100 * np.log(res.forecast(15, exog=np.arange(15.0), given=given) / baseline)
    responses = res.impulse_responses(14, impulse="m1", slow="m2")
    np.testing.assert_allclose(responses, expected, atol=1e-7)


def test_identities_hold_and_may_forbid_an_impulse():
    data = datasets.load_macro(levels=True).assign(gap=lambda d: d["unemp"] - d["tbilrate"])
    res = GTFactorModel.from_levels(data).fit()
    responses = res.impulse_responses(4, impulse="tbilrate", slow="unemp")
    np.testing.assert_allclose(
        responses["gap"], responses["unemp"] - responses["tbilrate"], atol=1e-8
    )
    with pytest.raises(ValueError, match="'tbilrate' cannot move by itself"):
        res.impulse_responses(4, impulse="tbilrate", slow=["unemp", "gap"])


@pytest.mark.parametrize(
    ("ask", "error", "text"),
    [
        ({"slow": SLOW}, ValueError, "slow needs an impulse"),
        ({"impulse": SLOW}, ValueError, "one series"),
        ({"impulse": "cpi", "slow": SLOW}, ValueError, "'cpi' is the impulse"),
        ({"impulse": "f1"}, KeyError, "No series is named 'f1'"),
        ({"impulse": "cpi", "order": 2}, ValueError, "tunes its own lags"),
        ({"impulse": "cpi", "shocks": "f1"}, ValueError, "not both"),
    ],
)
def test_bad_requests_are_explained(macro, ask, error, text):
    with pytest.raises(error, match=text):
        macro.plot_impulse_responses(4, **ask)


def test_quarterly_series_and_direct_forecasts_are_refused():
    months, gdp = datasets.simulate_mixed_frequency(rng=0)
    res = GTFactorModel.from_levels(months, endog_quarterly=gdp, forecast_method="di").fit()
    with pytest.raises(ValueError, match="slow has the quarterly series 'gdp'"):
        res.impulse_responses(impulse="m1", slow=["gdp"])
    with pytest.raises(ValueError, match="forecast_method='di'"):
        res.impulse_responses(impulse="m1")


def test_the_plots_say_what_they_show(macro):
    figure_class = pytest.importorskip("matplotlib.figure").Figure

    def plot(*targets, **ask):
        figure = macro.plot_impulse_responses(6, *targets, fig=figure_class(), **ask)
        return figure.texts[0].get_text(), [ax.lines[-1].get_ydata() for ax in figure.axes]

    responses = macro.impulse_responses(6, impulse="tbilrate", slow=SLOW)
    title, (rate, gdp) = plot(["tbilrate", "realgdp"], impulse="tbilrate", slow=SLOW)
    assert title == "Responses to a surprise of one unit in tbilrate, with 3 slow series"
    np.testing.assert_allclose([rate, gdp / 100], responses[["tbilrate", "realgdp"]].T)
    title, lines = plot(impulse="m1")
    assert (title, len(lines), lines[0][0]) == ("Responses to a surprise of 1% in m1", 6, 1.0)
    assert "one s.d." in plot(impulse="m1", orthogonalized=True)[0]
    assert "factors' own VAR; the forecasts come from method 'auto'" in plot(alpha=None)[0]
