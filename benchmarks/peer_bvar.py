"""The year-ahead design on 18 US series, against the Bank of England's package bvar.

That is no dependency of gtfactor: ``pip install bvar`` first. This was written for its 0.3.5.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from scipy import optimize, stats

from benchmarks.common import OUTPUT, publish, short
from benchmarks.year_ahead import (
    FIRST_ORIGIN,
    ORIGIN_EVERY,
    REFIT_EVERY,
    STEPS,
    ar4,
    complete_levels,
)
from gtfactor import GTFactorModel

try:
    import bvar
    from bvar.models.common import ar1_mse
    from bvar.models.conjugate.marginal_likelihood import objective_function
    from bvar.utils import construct_Y_Z
except ImportError:
    sys.exit("This benchmark needs the Bank of England's package bvar. Run: pip install bvar")

SERIES = [
    *("INDPRO", "CUMFNS", "W875RX1", "DPCERA3M086SBEA", "HOUST", "PAYEMS", "UNRATE"),
    *("CES0600000008", "CPIAUCSL", "PCEPI", "WPSFD49207", "OILPRICEx"),
    *("FEDFUNDS", "GS10", "BAA", "M2SL", "BUSLOANS", "S&P 500"),
]
GIVEN, LAGS, DRAWS = "UNRATE", 13, 1000
FLAT = 1e7
# The overall tightness, the decay with the lag, and the weights of the two dummy priors.
BOUNDS = [(0.01, 2.0), (0.5, 4.0), (0.01, 20.0), (0.01, 20.0)]


class Ours:
    name = "gtfactor, from_levels"

    def __init__(self, levels, logs):
        self.levels, self.is_logged = levels, (levels.to_numpy() != logs.to_numpy()).all(axis=0)

    def fit(self, origin):
        self.res = GTFactorModel.from_levels(self.levels[:origin]).fit()
        self.res.forecast(1)  # the forecaster is tuned on first use

    def forecast(self, origin, is_given):
        given = self.levels[[GIVEN]][origin : origin + STEPS] if is_given else None
        last = self.res.apply(self.levels[:origin]).forecast(STEPS, given=given).iloc[-1]
        return np.where(self.is_logged, 100 * np.log(last.abs()), last)

    def bands(self, origin):
        self.res.apply(self.levels[:origin]).get_forecast(STEPS).conf_int()


def bounded_search(model, past):
    """Tune by Nelder-Mead within bounds, on bvar's objective with a flat prior on the constant."""
    prior, values, width = model.model, past.to_numpy(), past.shape[1]
    prior.set_priors(lambda_constant=FLAT)
    prior.pars.nu_0, prior.pars.S_0 = width + 2, np.diag(ar1_mse(values, []))
    data = values, LAGS, [], np.ones(width), 0, prior, *construct_Y_Z(values, LAGS, [])

    def loss(logs):
        # The objective takes the inverse softplus of the hyperparameters.
        pars = np.log(np.expm1(np.exp(logs)))
        return objective_function(pars, *data, add_priors=True, soc=True, sur=True)

    start = np.log(prior.to_vector())
    simplex = start + 0.5 * np.eye(len(start) + 1, len(start))
    options = {"xatol": 0.01, "fatol": 0.01, "initial_simplex": simplex}
    found = optimize.minimize(
        loss, start, method="Nelder-Mead", bounds=np.log(BOUNDS), options=options
    )
    prior.fill_in_from_vector(np.exp(found.x))


class Theirs:
    """Minnesota, sum-of-coefficients and single-unit-root priors, on the levels."""

    name = f"bvar {bvar.__version__}"

    def __init__(self, levels, logs):
        self.data = logs.to_period("M") if isinstance(logs.index, pd.DatetimeIndex) else logs

    def fit(self, origin, tune=bounded_search):
        self.model = bvar.BVAR(LAGS, bvar.NaturalConjugate(), stationary=False, random_state=0)
        tune(self.model, self.data[:origin])
        self.model.sample(self.data[:origin], N_draws=1, point_only=True, progressbar=False)

    def own_search_fails(self, origin):
        try:
            self.fit(origin, bvar.BVAR.optimise_hyperparameters)
        except ValueError:  # of which LinAlgError is one
            return True
        return False

    def forecast(self, origin, is_given):
        # bvar has no call that takes in new data and keeps the estimates.
        model, past = self.model, self.data[:origin]
        model.df_data, model.data, model.T = past, past.to_numpy(), origin - LAGS
        if not is_given:
            return model.forecast(STEPS, point_only=True).forecast_unconditional[0, -1]
        path = self.data[[GIVEN]][origin : origin + STEPS].reindex(columns=SERIES).to_numpy()
        return model.forecast(STEPS, path, point_only=True).forecast_conditional[0, -1]

    def bands(self, origin):
        self.model.sample(self.data[:origin], N_draws=DRAWS, progressbar=False)
        self.model.forecast(STEPS, N_draws=DRAWS)


def seconds(call, origin):
    start = time.process_time()
    call(origin)
    return time.process_time() - start


def main():
    warnings.simplefilter("ignore")
    levels = complete_levels()[SERIES]
    codes = pd.Series(levels.attrs["tcodes"])[SERIES]
    logs = levels.apply(lambda x: 100 * np.log(x) if codes[x.name] in (4, 5, 6) else x)
    actual, is_differenced = logs.to_numpy(), ~codes.isin((1, 4))
    origins = range(FIRST_ORIGIN, len(levels) - STEPS + 1, ORIGIN_EVERY)

    def msfe(forecasts):
        outcomes = actual[np.array(origins) + STEPS - 1]
        return pd.Series(np.mean((outcomes - forecasts) ** 2, axis=0), SERIES)

    def rival(origin):
        training = origin - (origin - FIRST_ORIGIN) % REFIT_EVERY
        return [ar4(x, d, training) for x, d in zip(actual[:origin].T, is_differenced, strict=True)]

    benchmark, rows = msfe([rival(origin) for origin in origins]), []
    for kind in (Ours, Theirs):
        model, fits, free, given = kind(levels, logs), [], [], []
        for origin in origins:
            if (origin - FIRST_ORIGIN) % REFIT_EVERY == 0:
                fits.append(seconds(model.fit, origin))
            free.append(model.forecast(origin, False))
            given.append(model.forecast(origin, True))
        ratios = msfe(free) / benchmark, (msfe(given) / benchmark).drop(GIVEN)
        # The better of two runs leaves out the time that bvar takes to compile.
        times = np.mean(fits), min(seconds(model.bands, origins[-1]) for _ in range(2))
        rows.append([kind.name, *(short(stats.gmean(r)) for r in ratios), *map(short, times)])
    header = ["", "Nothing given", f"{GIVEN} given", "Fit, s", "Bands, s"]
    publish(OUTPUT, "peer_bvar", header, rows)
    failures = [
        Theirs(levels, logs).own_search_fails(o) for o in origins[:: REFIT_EVERY // ORIGIN_EVERY]
    ]
    print(f"With bvar's own search, {sum(failures)} of the {len(failures)} fits raise an error.")


if __name__ == "__main__":
    main()
