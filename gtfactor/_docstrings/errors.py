"""Errors and warnings that several public calls give, as entries of Raises or Warns."""

ERRORS = {
    "data_errors": """
        MissingDataError
            If the data has gaps that the `missing` option cannot handle.
        ValueError
            If the data holds text, infinities, duplicate labels or dates, too few rows, or a
            value that its transform cannot take; or if an option has no such value.
        KeyError
            If `bounds` names a series that is not in the data.
    """,
    "data_warnings": """
        CalendarWarning
            If dates are missing, irregular or ambiguous, or a monthly column looks quarterly.
        DroppedSeriesWarning
            If a series is left out for having too few values, or most are for having gaps.
        TransformCodeWarning
            If FRED's codes disagree with the data, or have been lost from it.
        TransposedWarning
            If the dates seem to run across the columns.
    """,
    "new_data_errors": """
        ValueError
            If the new data lacks a series or a regressor, has another frequency, or has a value
            that the model's transform cannot take.
        MissingDataError
            If it has gaps that the model's `missing` option cannot handle.
    """,
    "rebased": """
        RebasedSeriesWarning
            If a series seems to have another base or other units than it had in the fit.
        WildValueWarning
            If a new value is far out of line with its series' past.
    """,
    "limit": """
        LimitError
            If the request is beyond a size limit. The message names the option to lower.
    """,
    "unknown_series": """
        KeyError
            If the model has no series of that name.
    """,
    "wrong_axes": """
        ValueError
            If both `ax` and `fig` are given, or `ax` has the wrong number of axes.
    """,
    "no_factors_to_plot": """
        ValueError
            If the model has no factors, or `ax` and `fig` do not suit the plot.
    """,
    "unmatched_loadings": """
        ValueError
            If the two are not for the same series, or hold NaN or infinities.
    """,
    "wrong_windows": """
        ValueError
            If the model has no factors, or the window is too short to fit or too long for the
            sample.
    """,
    "explosive": """
        NonStationaryWarning
            If the factors' fitted autoregression is explosive.
    """,
    "unknown_model": """
        KeyError
            If no model, benchmark or series has that name.
    """,
    "nothing_to_score": """
        ValueError
            If some step has no date to score.
    """,
    "too_few_forecasts": """
        ValueError
            If the step is beyond the backtest's, or too few forecasts were scored at it.
    """,
    "no_bands": """
        NoBandsWarning
            If a model gave no bands. Its scores are NaN.
    """,
    "stuck": """
        StuckSeriesWarning
            If series that stand still, or have no error, are left out of the geometric mean.
    """,
    "forecast_errors": """
        KeyError
            If a series that is named is not in the model.
        ValueError
            If future regressors are lacking; the data's calendar does not allow these units or
            averages; the given values contradict each other, lie in the sample or pass a bound;
            a series in `long_run` has none; or "di" is asked for what needs a joint distribution
            over steps.
    """,
    "prediction_errors": """
        KeyError
            If a target is not a series of `endog`.
        ValueError
            If a date is not on the data's calendar, `end` comes before `start`, or future
            regressors are lacking.
    """,
    "nowcast_errors": """
        KeyError
            If a series that is named is not in the model.
        ValueError
            If the model has no quarterly series, the quarter is published already, future
            regressors are lacking, or the given values contradict each other.
    """,
    "unlikely_scenario": """
        ScenarioWarning
            If the model finds the given values, ranges or long run wildly unlikely.
    """,
    "undefined_rates": """
        UnitsWarning
            If some figures are NaN, as a rate in per cent has no positive base.
    """,
    "extreme_origin": """
        OutlierWarning
            If the forecast starts from an extreme date, under ``outliers="keep"``.
    """,
    "wrong_alpha": """
        ValueError
            If `alpha` is not between 0 and 1.
    """,
}
