"""The three factor models."""

import os
from collections.abc import Sequence
from typing import Any, ClassVar

from statsmodels.tsa.deterministic import DeterministicProcess

from gtfactor._checks import seed_from
from gtfactor._docstrings import with_shared_text
from gtfactor._typing import Seed
from gtfactor.estimation.specification import Specification
from gtfactor.models.base import FactorModel
from gtfactor.panel.adjusting import AdjustmentOptions
from gtfactor.pipeline.trend_options import check_options
from gtfactor.results.fit_results import GTFactorResults
from gtfactor.storage.results_file import read_results


@with_shared_text
class GTFactorModel(FactorModel):
    r"""The factor model of Gao and Tsay (2022): dynamic factors plus possibly large white noise.

    It splits a panel into a few factors, which its past predicts, and white noise, whose largest
    components are called spikes. Pass stationary series, or cointegrated levels with `k_trends`.
    To forecast from published levels, use `from_levels`.

    Parameters
    ----------
    $panel
    k_factors : int or str, default "tsay"
        The number of factors, r, or a rule for it. "tsay", "cyz" and "ljung-box" are the paper's
        sequential white-noise tests, and "cv" is cross-validation. "whitened" is this package's
        own rule, and more often right; it also supplies the loading space. So does "pervasive",
        which splits the components that run through the whole panel into factors and spikes. Use
        it where series have dynamics of their own.
    k_spikes : int or str, default "auto"
        The number of large noise components to project out, K. "all" is the paper's estimator
        for small p, "ratio" its rule for large p, and "cv" cross-validation. "auto" is this
        package's own rule, which gives 0 where removing noise would not help; under "pervasive"
        it removes the spikes that were found.
    $cov_lags
    test_lags : int, default 10
        The lags of the paper's white-noise tests, m; at most a quarter of the sample is used.
    alpha : float, default 0.05
        The level of those tests.
    epsilon : float, default 0.75
        With at least as many series as dates, the tests see the first ``epsilon * n`` directions.
    max_factors : int, optional
        Where a search for r stops; by default the least of the rank, 20 and ``n // 4``.
    critical_values : {"gumbel", "simulated"}, default "gumbel"
        The source of the critical values for Tsay's test.
    k_trends : int or {"auto", "acf"}, default 0
        The number of common trends, or a rule for it. Unless it is 0 the model takes levels or
        logs, and seeks the factors in what the trends leave. "acf" is the rule of Zhang, Robinson
        and Yao (2019). "auto" is this package's own, on Johansen's (1991) statistic, and more often
        right. With trends, `standardize` divides each series by the size of its changes, and
        forecasts are by method "var" or "ar".
    $model_options

    Raises
    ------
    $data_errors

    Warns
    -----
    $data_warnings

    See Also
    --------
    LYBFactorModel : The same loadings, with no allowance for spikes.
    PCAFactorModel : Factors that explain variance rather than dynamics.

    Notes
    -----
    The model is :math:`y_t = A_1 x_t + A_2 e_t`, with :math:`e_t` white noise. The loadings
    :math:`A_1` are the leading eigenvectors of :math:`M = \sum_{k=1}^{k_0} \Sigma(k) \Sigma(k)'`.
    With :math:`P` the projector on the K leading eigenvectors of
    :math:`S = \Sigma (I - A_1 A_1') \Sigma`, the factors are
    :math:`x_t = (A_1' (I - P) A_1)^{-1} A_1' (I - P) y_t`.

    Common trends add :math:`B w_t`, as in Gao and Tsay (2021). B is the leading eigenvectors of
    :math:`\sum_{k=0}^{5} \Sigma(k) \Sigma(k)'`, the trends are :math:`w_t = B' y_t`, and the steps
    above run on :math:`(I - B B') y_t`.

    References
    ----------
    $gao2022
    $tsay2020
    $chang2017
    $gao2021
    $zhang2019
    $johansen1991

    Examples
    --------
    >>> from gtfactor import GTFactorModel, simulate_panel
    >>> panel = simulate_panel(1000, 50, k_factors=5, k_spikes=3, rng=0)
    >>> res = GTFactorModel(panel.endog).fit()
    >>> res.k_factors, res.k_spikes
    (5, 3)
    """

    _level_defaults: ClassVar[dict[str, str]] = {
        **FactorModel._level_defaults,
        "k_factors": "pervasive",
    }

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        k_factors: int | str = "tsay",
        k_spikes: int | str = "auto",
        cov_lags: int = 2,
        test_lags: int = 10,
        alpha: float = 0.05,
        epsilon: float = 0.75,
        max_factors: int | None = None,
        critical_values: str = "gumbel",
        standardize: bool = True,
        demean: bool = True,
        missing: str = "raise",
        dates: Any = None,
        freq: Any = None,
        rng: Seed = None,
        endog_quarterly: Any = None,
        groups: Any = None,
        transform: Any = None,
        outliers: str = "keep",
        forecast_method: str = "var",
        identities: bool = True,
        seasonal: bool | str = False,
        period: float | Sequence[float] | None = None,
        deterministic: DeterministicProcess | None = None,
        exog_in: str = "model",
        bounds: Any = None,
        k_trends: int | str = 0,
    ) -> None:
        spec = Specification(
            estimator="GT",
            k_factors=k_factors,
            k_spikes=k_spikes,
            k_trends=k_trends,
            cov_lags=cov_lags,
            test_lags=test_lags,
            alpha=alpha,
            epsilon=epsilon,
            max_factors=max_factors,
            critical_values=critical_values,
            standardize=standardize,
            demean=demean,
            outliers=outliers,
            forecast_method=forecast_method,
            identities=identities,
            seed=seed_from(rng),
        )
        check_options(spec, transform, endog_quarterly is not None)
        super().__init__(
            endog,
            exog,
            spec,
            missing=missing,
            dates=dates,
            freq=freq,
            transform=transform,
            endog_quarterly=endog_quarterly,
            groups=groups,
            adjusting=AdjustmentOptions.read(seasonal, period, deterministic, exog_in),
            bounds=bounds,
        )


@with_shared_text
class LYBFactorModel(FactorModel):
    r"""The factor model of Lam, Yao and Bathia (2011): the same loadings, with no projected PCA.

    Parameters
    ----------
    $panel
    k_factors : int or {"ratio", "two-step", "cv"}, default "ratio"
        The number of factors; or the sharpest fall in the eigenvalues of M; or that rule applied
        again to what it leaves (Lam and Yao 2012); or cross-validation.
    $cov_lags
    max_factors : int, optional
        The largest number considered; by default half the rank, for each ratio.
    $remainder_test
    $model_options

    Raises
    ------
    $data_errors

    Warns
    -----
    $data_warnings

    Notes
    -----
    The loadings :math:`A_1` are the leading eigenvectors of
    :math:`M = \sum_{k=1}^{k_0} \Sigma(k) \Sigma(k)'`, where :math:`\Sigma(k)` is the autocovariance
    at lag k. The factors are :math:`A_1' y_t`.

    References
    ----------
    $lam2011
    $lam2012

    Examples
    --------
    Large noise components are counted as factors, with a `WhiteFactorWarning`:

    >>> import warnings
    >>> from gtfactor import LYBFactorModel, WhiteFactorWarning, simulate_panel
    >>> panel = simulate_panel(1000, 50, k_factors=5, k_spikes=3, rng=0)
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", WhiteFactorWarning)
    ...     LYBFactorModel(panel.endog).fit().k_factors
    8
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        k_factors: int | str = "ratio",
        cov_lags: int = 2,
        test_lags: int = 10,
        alpha: float = 0.05,
        epsilon: float = 0.75,
        max_factors: int | None = None,
        standardize: bool = True,
        demean: bool = True,
        missing: str = "raise",
        dates: Any = None,
        freq: Any = None,
        rng: Seed = None,
        endog_quarterly: Any = None,
        groups: Any = None,
        transform: Any = None,
        outliers: str = "keep",
        forecast_method: str = "var",
        identities: bool = True,
        seasonal: bool | str = False,
        period: float | Sequence[float] | None = None,
        deterministic: DeterministicProcess | None = None,
        exog_in: str = "model",
        bounds: Any = None,
    ) -> None:
        spec = Specification(
            estimator="LYB",
            k_factors=k_factors,
            cov_lags=cov_lags,
            test_lags=test_lags,
            alpha=alpha,
            epsilon=epsilon,
            max_factors=max_factors,
            standardize=standardize,
            demean=demean,
            outliers=outliers,
            forecast_method=forecast_method,
            identities=identities,
            seed=seed_from(rng),
        )
        super().__init__(
            endog,
            exog,
            spec,
            missing=missing,
            dates=dates,
            freq=freq,
            transform=transform,
            endog_quarterly=endog_quarterly,
            groups=groups,
            adjusting=AdjustmentOptions.read(seasonal, period, deterministic, exog_in),
            bounds=bounds,
        )


@with_shared_text
class PCAFactorModel(FactorModel):
    """Principal-component factors, as in Bai and Ng (2002).

    Parameters
    ----------
    $panel
    k_factors : int or {"icp1", "icp2", "icp3", "er", "gr", "cv"}, default "icp2"
        The number of factors; or one of Bai and Ng's criteria; or Ahn and Horenstein's (2013)
        eigenvalue or growth ratio, which can also pick none; or cross-validation.
    max_factors : int, optional
        The largest number considered; by default the least of half the rank, 20 and ``n // 4``.
    $remainder_test
    $model_options

    Raises
    ------
    $data_errors

    Warns
    -----
    $data_warnings

    Notes
    -----
    The loadings :math:`A_1` are the leading eigenvectors of the covariance matrix, and the factors
    are :math:`A_1' y_t`.

    References
    ----------
    $bai2002
    $ahn2013

    Examples
    --------
    >>> from gtfactor import PCAFactorModel, simulate_panel
    >>> PCAFactorModel(simulate_panel(300, 60, rng=0).endog, k_factors="er").fit().k_factors
    3
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        k_factors: int | str = "icp2",
        max_factors: int | None = None,
        test_lags: int = 10,
        alpha: float = 0.05,
        epsilon: float = 0.75,
        standardize: bool = True,
        demean: bool = True,
        missing: str = "raise",
        dates: Any = None,
        freq: Any = None,
        rng: Seed = None,
        endog_quarterly: Any = None,
        groups: Any = None,
        transform: Any = None,
        outliers: str = "keep",
        forecast_method: str = "var",
        identities: bool = True,
        seasonal: bool | str = False,
        period: float | Sequence[float] | None = None,
        deterministic: DeterministicProcess | None = None,
        exog_in: str = "model",
        bounds: Any = None,
    ) -> None:
        spec = Specification(
            estimator="PCA",
            k_factors=k_factors,
            test_lags=test_lags,
            alpha=alpha,
            epsilon=epsilon,
            max_factors=max_factors,
            standardize=standardize,
            demean=demean,
            outliers=outliers,
            forecast_method=forecast_method,
            identities=identities,
            seed=seed_from(rng),
        )
        super().__init__(
            endog,
            exog,
            spec,
            missing=missing,
            dates=dates,
            freq=freq,
            transform=transform,
            endog_quarterly=endog_quarterly,
            groups=groups,
            adjusting=AdjustmentOptions.read(seasonal, period, deterministic, exog_in),
            bounds=bounds,
        )


def load(path: str | os.PathLike[str]) -> GTFactorResults:
    """Read results that `GTFactorResults.save` wrote. No code in the file is run.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    GTFactorResults
        The results, with their model, data, labels and calendar.

    Raises
    ------
    ValueError
        If the file is damaged, is not a results file, or comes from a newer release.
    OSError
        If it cannot be opened.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import gtfactor
    >>> res = gtfactor.GTFactorModel(gtfactor.datasets.load_macro(), k_factors=3).fit()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     res.save(pathlib.Path(folder, "macro.gtf"))
    ...     gtfactor.load(pathlib.Path(folder, "macro.gtf")).loadings.equals(res.loadings)
    True
    """
    applied = read_results(path)
    spec = applied.trained.spec
    classes: dict[str, type[FactorModel]] = {
        "GT": GTFactorModel,
        "LYB": LYBFactorModel,
        "PCA": PCAFactorModel,
    }
    return GTFactorResults(classes[spec.estimator]._from_source(applied.source, spec), applied)
