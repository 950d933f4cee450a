"""Months and two quarterly series as one dense Gaussian vector, against the package's figures."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse

from gtfactor import GTFactorModel, simulate_panel
from gtfactor.pipeline.forecast import AUTO

WIDTH, NOBS, STEPS = 4, 122, 7
MONTHS = pd.period_range("2000-01", periods=NOBS + STEPS, freq="M")
QUARTERS = pd.period_range("2000Q1", periods=43, freq="Q")
# The sample ends in February 2010. One quarterly series is out up to 2009Q3, the other to 2009Q2.
PUBLISHED = {"gdp": 39, "sales": 38}


@pytest.fixture(scope="module")
def res():
    rng = np.random.default_rng(0)
    changes = simulate_panel(NOBS - 3, WIDTH, k_factors=1, rng=0).endog
    changes[-12:] *= 0.3
    months = pd.DataFrame(changes.cumsum(axis=0), MONTHS[: NOBS - 3], list("abcd"))
    means = months.groupby(months.index.asfreq("Q")).mean()
    own = (rng.uniform(-1, 1, (len(means), 2)) @ [[3, 2], [0, 1]]).cumsum(axis=0)
    quarters = (means[["a", "b"]] + own).set_axis(list(PUBLISHED), axis=1)[:39]
    quarters.iloc[-1, 1] = np.nan
    options = {"transform": "diff", "k_factors": 1, "endog_quarterly": quarters}
    fit = GTFactorModel.from_levels(months, **options).fit()
    # Calm last months, so that no quarter counts as turmoil, with a ragged edge.
    calm = fit.forecast(3) + 0.1 * changes.std(axis=0) * rng.normal(size=(3, WIDTH))
    calm.iloc[-1, 1:] = calm.iloc[-2, 3] = np.nan
    return fit.append(calm)


class Dense:
    """The monthly levels, and then the quarterly ones, as `mean` plus errors of `covariance`."""

    def __init__(self, res):
        fit, bridges = res._applied, res._applied.trained.bridges
        levels = pd.concat([res.filled, res.forecast(STEPS)]).to_numpy().ravel()
        size, count = len(levels), len(QUARTERS)
        # Other tests check the months' own covariance against a dense VAR.
        errors = fit.trained.forecaster(AUTO).errors(
            fit.sample, np.arange(-NOBS, 0), STEPS, np.arange(WIDTH), np.ones(WIDTH, int)
        )
        of_months = errors.times(sparse.identity(size, format="csr"))

        changes = np.kron(np.eye(len(MONTHS)) - np.eye(len(MONTHS), k=-1), np.eye(WIDTH))
        rows, constants, roots = [], [], []
        lags = np.abs(np.subtract.outer(np.arange(1, count), np.arange(1, count)))
        for bridge in bridges.by_series:
            in_quarter = np.zeros((count, len(MONTHS)))
            for quarter in range(1, count):
                in_quarter[quarter, 3 * quarter + 2 - np.arange(5)] = bridge.aggregation
            slopes = bridge.slopes / bridges.scale
            rows.append(np.kron(in_quarter[1:], slopes) @ changes)
            constants.append(bridge.intercept - bridge.aggregation.sum() * slopes @ bridges.center)
            kernel = bridge.drift * 0.95**lags + bridge.autocorrelation**lags
            roots.append(bridge.size * np.linalg.cholesky(kernel))
        rows, root = np.vstack(rows), linalg.block_diag(*roots)
        explained = rows @ levels + np.repeat(constants, count - 1)
        of_residuals = root @ np.kron(bridges.correlation, np.eye(count - 1)) @ root.T

        known = res.model.endog_quarterly.reindex(QUARTERS)
        actual = known.diff()[1:].to_numpy().T.ravel()
        out = ~np.isnan(actual)
        clipped = bridges.clipped(np.diff(levels.reshape(-1, WIDTH), axis=0))[0]
        by_bridge = [b.explained(clipped, 3 * np.arange(1, count) + 1) for b in bridges.by_series]
        assert_allclose(np.concatenate(by_bridge)[~out], explained[~out])
        gain = np.linalg.solve(of_residuals[np.ix_(out, out)], of_residuals[out]).T
        transformed = explained + gain @ (actual - np.concatenate(by_bridge))[out]
        transformed[out], rows[out] = actual[out], 0.0
        of_residuals -= gain @ of_residuals[out]

        sums = np.kron(np.eye(2), np.tri(count - 1))
        self.mean = np.r_[levels, sums @ transformed + known.iloc[0].repeat(count - 1)]
        reading = linalg.block_diag(np.eye(size), sums)
        reading[size:, :size] = sums @ rows
        self.covariance = reading @ linalg.block_diag(of_months, of_residuals) @ reading.T

    def row(self, name, date):
        """Return the row that reads a level, or its mean over a longer period."""
        row, period = np.zeros(len(self.mean)), pd.Period(date)
        if name in PUBLISHED:
            inside = np.flatnonzero(QUARTERS[1:].asfreq(period.freq) == period)
            first = len(MONTHS) * WIDTH + list(PUBLISHED).index(name) * (len(QUARTERS) - 1)
            row[first + inside] = 1 / len(inside)
        else:
            inside = np.flatnonzero(MONTHS.asfreq(period.freq) == period)
            row[inside * WIDTH + "abcd".index(name)] = 1 / len(inside)
        return row

    def gain(self, asked, known):
        return np.linalg.solve(known @ self.covariance @ known.T, known @ self.covariance @ asked.T)

    def moments(self, asked, known=None, values=None):
        mean, covariance = asked @ self.mean, asked @ self.covariance @ asked.T
        if known is not None:
            gain = self.gain(asked, known)
            mean = mean + (values - known @ self.mean) @ gain
            covariance = covariance - asked @ self.covariance @ known.T @ gain
        return mean, np.diag(covariance)


@pytest.fixture(scope="module")
def dense(res):
    return Dense(res)


def check(found, expected):
    assert_allclose(found.predicted_mean.to_numpy().ravel(), expected[0], rtol=1e-7)
    assert_allclose(found.var_pred_mean.to_numpy().ravel(), expected[1], rtol=1e-6, atol=1e-7)


def test_nowcasts_are_the_dense_ones(res, dense):
    assert res._applied.trained.bridges.correlation[0, 1] > 0.5
    found = res.get_nowcast("2010Q3")
    asked = [dense.row(name, str(date)) for date in found.row_labels for name in PUBLISHED]
    check(found, dense.moments(np.array(asked)))


def test_a_table_under_mixed_conditions_is_the_dense_one(res, dense):
    known = np.array(
        [
            dense.row("a", "2010-04"),
            dense.row("b", "2010Q1"),
            dense.row("b", "2010Q3"),
            dense.row("gdp", "2010Q2") - dense.row("gdp", "2010Q1"),
            dense.row("sales", "2009Q4"),
        ]
    )
    values = known @ dense.mean + np.sqrt(dense.moments(known)[1]) * [1, -1, 0.5, -1, 1]
    given = {
        "a": {"2010-04": values[0]},
        "b": {"2010Q1": values[1], "2010Q3": values[2]},
        "gdp": {"2010Q2": values[3]},
        "sales": {"2009Q4": values[4]},
    }
    ask = {"targets": ["gdp", "c", "sales", "b"], "given": given, "given_units": {"gdp": "change"}}
    found = res.get_forecast(STEPS, **ask)
    asked = [dense.row(name, str(date)) for date in found.row_labels for name in ask["targets"]]
    check(found, dense.moments(np.array(asked), known, values))
    check(found.baseline, dense.moments(np.array(asked)))

    paths = res.simulate(STEPS, repetitions=4000, rng=0, **ask).T.groupby(level=0, sort=False)
    assert_allclose(paths.std().T[ask["targets"]], found.se_mean, rtol=0.05, atol=1e-7)


def test_news_weights_are_the_dense_gain(res, dense):
    months = res.filled
    cells = [("d", "2010-01"), ("b", "2010-02"), ("c", "2010-02"), ("d", "2010-02")]
    known = np.array([dense.row(*cell) for cell in cells])
    surprises = 0.1 * np.sqrt(dense.moments(known)[1]) * [1, -1, 1, 2]
    for (name, date), surprise in zip(cells, surprises, strict=True):
        months.loc[date, name] += surprise
    news = res.apply(months).news(res, impact_date="2010Q2", impacted_variable="sales")

    # February's surprise in "d" is taken net of what January's said of it.
    in_turn = np.eye(4)
    in_turn[3, 0] = dense.gain(known[3:], known[:1]).item()
    gain = dense.gain(dense.row("sales", "2010Q2")[None], known)[:, 0]
    assert_allclose(news.details["weight"], gain @ in_turn, rtol=1e-5)
    assert_allclose(news.details.eval("observed - expected"), np.linalg.solve(in_turn, surprises))
    assert_allclose(news.impacts["news"], gain @ surprises, rtol=1e-5)


def test_a_published_quarter_moves_the_other_series_by_the_dense_gain(res, dense):
    quarters = res.model.endog_quarterly.reindex(QUARTERS[:40])
    quarters.loc["2009Q4", "gdp"] = dense.row("gdp", "2009Q4") @ dense.mean - 1
    data = res.filled.where(res.filled_se == 0)
    news = res.apply(data, endog_quarterly=quarters).news(res, impact_date="2009Q4")
    gain = dense.gain(dense.row("sales", "2009Q4")[None], dense.row("gdp", "2009Q4")[None])
    assert_allclose(news.details["weight"], [1, gain.item()], rtol=1e-6)


def test_the_bridges_residuals_have_the_simulated_correlation(res):
    # The residuals are 3u and 2u + v, for independent u and v of one size.
    assert_allclose(res._applied.trained.bridges.correlation[0, 1], 2 / np.sqrt(5), atol=0.1)


def test_a_quarter_of_turmoil_widens_its_own_residual_alone(res):
    bridges, ends = res._applied.trained.bridges, 2 + 3 * np.arange(12)
    calm = np.tile(bridges.center, (36, 1))
    wild = calm.copy()
    wild[-1] += 40 * bridges.scale
    rest = ends, np.zeros((10, 2)), np.array([0]), np.array([10, 10])
    before, after = (np.diag(bridges.project(months, *rest)[1]) for months in (calm, wild))
    assert_allclose(after[0], before[0])
    assert after[1] > 4 * before[1]


@pytest.mark.parametrize("gaps", [[35], [33, 34, 35, 36], [35, 37]])
def test_a_missing_base_is_filled_from_the_bridge_and_its_error_counts(res, gaps):
    quarters = res.model.endog_quarterly.copy()
    quarters.iloc[gaps, 0] = np.nan
    months = res.filled
    gappy = res.apply(months, endog_quarterly=quarters)
    bridges, levels = res._applied.trained.bridges, quarters["gdp"].to_numpy()
    bridge, changes = bridges.by_series[0], np.diff(months.to_numpy(), axis=0)

    # The levels are the first one plus sums of the bridge and its residual. Some are seen.
    explained = bridge.explained(bridges.clipped(changes)[0], 3 * np.arange(1, 39) + 1)
    lags, sums = np.abs(np.subtract.outer(np.arange(38), np.arange(38))), np.tri(39, 38, -1)
    kernel = bridge.size**2 * (bridge.drift * 0.95**lags + bridge.autocorrelation**lags)
    mean, covariance = levels[0] + sums @ explained, sums @ kernel @ sums.T
    seen = np.flatnonzero(~np.isnan(levels))[1:]
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen, 35])
    base = mean[35] + gain @ (levels - mean)[seen]
    variance = covariance[35, 35] - gain @ covariance[seen, 35]

    level, rate = (gappy.get_nowcast(1, targets="gdp", units=units) for units in ("data", "yoy"))
    now = level.predicted_mean.item()
    of_rate = (level.var_pred_mean.item() + (now / base) ** 2 * variance) * (100 / base) ** 2
    check(rate, (100 * (now / base - 1), of_rate))
