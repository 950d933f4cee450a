"""Arguments that several public calls take, as entries of a Parameters section."""

ARGUMENTS = {
    # The models
    "panel": """
        endog : DataFrame, Series or array_like
            Dates down, series across; stationary, unless `transform` makes them so. It is
            copied, unless it is memory-mapped.
        exog : DataFrame or array_like, optional
            Observed regressors, removed by least squares before the factors are found.
    """,
    "cov_lags": """
        cov_lags : int, default 2
            The number of autocovariances summed in M, :math:`k_0`. Raise it for factors that
            depend only on a longer lag, such as a seasonal one.
    """,
    "remainder_test": """
        test_lags : int, default 10
            The lags of the white-noise test of what the factors leave; at most a quarter of the
            sample is used. The test is reported, and does not choose the number of factors.
        alpha : float, default 0.05
            The level of that test.
        epsilon : float, default 0.75
            With at least as many series as dates, the test sees the first ``epsilon * n``
            directions.
    """,
    "model_options": """
        standardize : bool, default True
            Divide each series by its standard deviation.
        demean : bool, default True
            Subtract each series' mean before forming factors. Autocovariances are always
            centred.
        missing : {"raise", "drop", "drop-series", "em"}, default "raise"
            Refuse gaps; trim incomplete rows at either end; leave out series with gaps; or fill
            each gap from its own series' past and future and from the other series, leaving out
            with a warning any series that is all but empty.
        dates : array_like or label, optional
            The dates, or the column that holds them, if they cannot be found otherwise.
        freq : str or pandas offset, optional
            The calendar, if it cannot be inferred: a ``CustomBusinessDay`` with holidays, say.
        rng : int or numpy.random.Generator, optional
            The source of bootstrap draws. Without one, results still repeat.
        endog_quarterly : DataFrame or Series, optional
            Quarterly series beside a monthly `endog`, dated anywhere in the quarter. Fiscal
            quarters are periods, or dates with a frequency such as "QE-JAN". The series may
            start late and have gaps, and `transform` covers them too.
        groups : dict, optional
            The name of each series' group; by default ``endog.attrs["groups"]``, as from
            `read_fred`.
        transform : str, int or dict, optional
            What makes each series stationary: "none", "diff", "diff2", "log", "logdiff",
            "logdiff2" or "pctdiff", or FRED's codes 1 to 7 for the same. "auto" takes the
            frame's FRED codes, and otherwise logs a series that grows or moves in proportion,
            and differences one that trends or may have a unit root. A series that a dict leaves
            out gets its FRED code, or none. Forecasts, fitted and filled values are then in the
            units of `endog`.
        outliers : {"keep", "robust"}, default "keep"
            With "robust", dates on which the whole panel is extreme count for little in the
            mean, scale, loadings, tests and forecasters.
        forecast_method : {"var", "ar", "di", "auto"}, default "var"
            The method of forecasts, predictions and backtests that name none: a VAR of the
            factors, an autoregression of each, diffusion indexes, or a factor-augmented
            Bayesian VAR.
        identities : bool, default True
            Whether to look for exact linear identities among the levels, such as a spread
            beside its two rates, and make forecasts obey them. `GTFactorResults.identities`
            lists those found.
        seasonal : bool or "auto", default False
            True takes the season out of every series, and "auto" out of those that have one. It
            comes off the level, or its log, before anything is differenced or fitted, and
            forecasts put it back. It may drift, and includes recurring holidays in daily data
            and trading days in monthly data. See :doc:`/seasons`.
        period : float or sequence of float, optional
            The lengths of the seasons in rows, which need not be whole. By default they are the
            calendar's day, week and year, where the sample holds two of them.
        deterministic : statsmodels.tsa.deterministic.DeterministicProcess, optional
            Terms that act on the level, or its log, and supply their own future.
        exog_in : {"model", "levels"}, default "model"
            Whether `exog` explains the transformed series, or the level or log level as in
            SARIMAX. Under "model", a one-off effect on a differenced series never ends.
        bounds : dict, optional
            The least and the greatest level of some series, as in ``{"FEDFUNDS": (0, None)}``.
            Forecasts, bands and simulated paths are cut there, while the dynamics run on the
            uncut, shadow value. The estimates and the published values stay as they are.
    """,
    "refit_and_exog": """
        refit : bool, default False
            Estimate the model again. Otherwise every parameter stays: the mean and scale, the
            loadings, the seasons, the fill, the regressors' coefficients and each forecast
            method's own.
        exog : DataFrame or array_like, optional
            The regressors on the dates of `endog`, if the model has any.
    """,
    "new_rows": """
        endog : DataFrame, Series or array_like
            The new rows, or a single one. Their dates must continue the sample's.
    """,
    "new_quarters": """
        endog_quarterly : DataFrame or Series, optional
            New quarters, or new values for known ones.
    """,
    # Reading and checking a fit
    "other_loadings": """
        other : GTFactorResults, DataFrame or array_like
            Other results, or a matrix of series by factors. Series are matched by name.
        units : {"model", "data"}, default "model"
            "model" compares the loadings as they are. "data" first multiplies those of any
            results by their scale, as is needed against loadings in the data's own units.
    """,
    "window": """
        window : int, optional
            The number of dates in a window; by default a quarter of the sample.
    """,
    "window_step": """
        step : int, optional
            The number of dates between windows; by default enough for at most 200 of them.
    """,
    "window_reference": """
        reference : {"previous", "first", "full"}, optional
            What each window is compared with. The default is the window that ends just before
            it, so that the distance peaks at the date of a break; where two windows do not fit
            in the sample, it is the full-sample loadings.
    """,
    "var_order": """
        order : int or {"aic", "bic", "hqic"}, default 1
            The lags of the factors' VAR, or the criterion that picks them.
    """,
    "shock_options": """
        orthogonalized : bool, default False
            Use uncorrelated shocks of one standard deviation (Cholesky, in the factors' order)
            in place of unit shocks. They have no structural meaning.
        cumulative : bool, default False
            Add the responses up over the steps.
    """,
    "axes": """
        ax : matplotlib.axes.Axes or sequence of them, optional
            The axes to draw on, one for each panel.
        fig : matplotlib.figure.Figure, optional
            A figure to add the panels to, in place of `ax`.
        figsize : (float, float), optional
            A new figure's size in inches.
    """,
    # Backtests
    "ratio_options": """
        benchmark : label, default "ar4"
            A benchmark or a model. Series that it forecasts without error are left out.
        by_series : bool, default False
            Give each series' own ratio, in rows by series and step.
    """,
    "tested_loss": """
        target : label, optional
            The series whose squared errors are compared; by default all, each divided by its
            variance in the first training sample.
        step : int, default 1
            The horizon; for nowcasts, the month of the quarter.
    """,
    # Forecasts
    "steps": """
        steps : int or date, default 1
            The number of steps, or the last date to forecast. A date may be spelled as in any
            file that `read_panel` reads, such as "2027 Q3" or "2027H1". Quarters and years are
            fiscal ones where the targets' are, or where `average` makes them so.
    """,
    "method": """
        method : {"var", "ar", "di", "auto"}, optional
            By default the model's `forecast_method`: "var", or "auto" after `from_levels`.
            "var" iterates a VAR of the factors and maps it back through the loadings, and "ar"
            does the same with one autoregression a factor. "di" (diffusion indexes) regresses
            each series directly on the factors, once for each step. "auto" is a
            factor-augmented Bayesian VAR with changing volatility, and the most accurate on
            real data.
    """,
    "lag_options": """
        order : int or {"aic", "bic", "hqic"}, default 1
            The lags of the factors. For "di", a criterion picks the order of the factors' VAR.
            Method "auto" tunes its own lags, and takes no `order`, `trend` or `ar_lags`.
        trend : {"c", "n", "ct"}, default "c"
            A constant, nothing, or a constant and a linear trend in each regression.
        ar_lags : int, default 0
            The lags of each idiosyncratic series, or for "di" of each series itself.
    """,
    "targets": """
        targets : label or list of labels, optional
            The series to forecast, quarterly ones among them; by default all those of `endog`.
    """,
    "future_exog": """
        exog : DataFrame or array_like, optional
            The regressors for the dates past the sample, if the model has any.
    """,
    "units": """
        units : str or dict, default "data"
            "data" is as given, and "model" as transformed. "change" is the difference from the
            date before, "growth" is per cent on that date, and "annualized" compounds it to a
            year. "yoy" is per cent on a year before. A dict gives units by series, and one that
            it leaves out is in "data".
    """,
    "average": """
        average : str, optional
            "M", "Q" or "Y" takes the means of months, quarters or years, known and forecast
            together, before `units` applies. They are fiscal ones where the targets' dates are;
            "Y-MAR" or "Q-JAN" names the last month of another fiscal year. There is a row for
            each period that ends within the steps. With a quarterly target it is "Q" by default,
            and the steps still count months.
    """,
    "nowcast_average": """
        average : str, default "Q"
            With "Y", take each year's mean of the quarters, published and estimated together,
            before `units` applies. There is a row for each year that ends within the quarters.
            The years are fiscal ones if the quarters are, or with an alias such as "Y-MAR".
    """,
    "given": """
        given : dict or DataFrame, optional
            Future values to assume, by monthly or quarterly series: each a sequence, values by
            date, or one number for all steps. A sequence starts on the first date or quarter that
            is forecast, and NaN is free. A date that spans several steps, such as "2027", sets the
            figure for that period's mean, and may lie past the last step. In place of a number,
            ``scipy.stats.norm(m, s)`` gives the figure that mean and standard deviation, and
            ``pandas.Interval(a, b)`` puts it in that range, one end of which may be infinite. The
            result is a conditional expectation, not a causal effect.
        given_units : str or dict, default "data"
            The units of `given`: any name that `units` takes, or a dict of those by series.
    """,
    "long_run": """
        long_run : dict, optional
            Where some series end up: growth in per cent a year for one in log differences, and a
            level for one that is anchored or not differenced. `GTFactorResults.long_run` has the
            model's own figures. The constants shift over a few years, and related series follow.
    """,
    "start": """
        start : int or date, optional
            The first row, by default the one after the sample. From an earlier date, the table
            has what is published, with no error, and backcasts for what is not. With `average`
            it starts with that date's period. An integer is a position, and a negative one counts
            from the sample's end.
    """,
    "predicted_dates": """
        start, end : int or date, optional
            The first and last rows, both included; by default the whole sample, from the first
            date that has a figure in these units. An integer is a position, and a negative one
            counts from the end.
        dynamic : bool, int or date, default False
            The first row that is predicted from predictions, as are all after it. An integer
            counts from `start`, and True is `start` itself.
    """,
    "predicted_targets": """
        targets : label or list of labels, optional
            The series of `endog` to predict; all by default.
    """,
    "quarters": """
        quarters : int or date, optional
            The number of quarters, from the first that some target has not published; or the
            last one. By default at least one, and up to the quarter of the panel's last month.
        targets : label or list of labels, optional
            The quarterly series; all by default.
    """,
}
