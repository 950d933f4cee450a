"""Errors and warnings that several public calls give, as entries of Raises or Warns."""

ERRORS = {
    "data_errors": """
        MissingDataError
            If the data has gaps that the `missing` option cannot handle.
        ValueError
            If the data holds text, infinities, duplicate labels or dates, too few rows, or a
            value that its transform cannot take; or if an option has no such value.
    """,
    "data_warnings": """
        CalendarWarning
            If dates are missing, irregular or ambiguous, or a monthly column looks quarterly.
        DroppedSeriesWarning
            If a series is left out for having too few values, or most are for having gaps.
        TransposedWarning
            If the dates seem to run across the columns.
    """,
    "new_data_errors": """
        ValueError
            If the new data lacks a series or a regressor, or has a value that the model's
            transform cannot take.
        MissingDataError
            If it has gaps that the model's `missing` option cannot handle.
    """,
    "rebased": """
        RebasedSeriesWarning
            If a series seems to have another base or other units than it had in the fit.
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
}
