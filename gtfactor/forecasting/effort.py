"""Refuse a forecast whose lags and steps would take too long or too much memory."""

from gtfactor import limits
from gtfactor.forecasting.base import Decomposition, ForecastOptions

# What a multiply-add costs in these routines, against one in a matrix product.
_LEAST_SQUARES = 6
_EIGENVALUES = 15
_ELEMENTWISE = 10
# The cost of lagging, scaling and copying one value of a design matrix.
_DESIGN_VALUE = 1000


def check_forecast_effort(
    training: Decomposition, options: ForecastOptions, steps: int, width: int, errors: bool
) -> None:
    """Check the cost of fitting a method and forecasting `width` series, with errors or not."""
    if options.method == "auto":  # it sets its own lags, and `limits.STEPS` bounds the rest
        return
    nobs, k_factors = training.nobs, training.loadings.shape[1]
    # A criterion keeps to a few lags.
    order = 1 if isinstance(options.order, str) or not k_factors else int(options.order)
    steps, own_lags, lagged = int(steps), int(options.ar_lags), k_factors * order

    fitted = width if options.method == "di" else len(training.loadings)
    design = nobs * lagged
    work = design * (_DESIGN_VALUE + _LEAST_SQUARES * lagged)
    work += own_lags**2 * (_ELEMENTWISE * nobs * fitted + 2 * limits.PYTHON_STEP) // 2
    if options.method == "di":  # all of that again for each step
        work = steps * (work + design * width * (1 + own_lags))
        held = (steps + 3) * design
    else:
        work += _EIGENVALUES * lagged**3 + steps * (order + own_lags) * limits.PYTHON_STEP
        held = 4 * design
        if errors:
            work += steps * k_factors**2 * (lagged + 2 * width)
            held += steps * k_factors**2
    limits.check_effort(
        f"order={options.order!r}, ar_lags={own_lags} and steps={steps} with {k_factors} factors",
        "Use fewer lags, steps or factors, or method='auto'.",
        work=work,
        held=held,
        panel=training.data.values.size,
    )
