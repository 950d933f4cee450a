"""What the three models share: statsmodels' interface over a checked panel."""

import inspect
from collections import ChainMap
from collections.abc import Sequence
from copy import copy
from dataclasses import asdict, replace
from typing import Any, ClassVar, NoReturn, TypeVar

import pandas as pd
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from gtfactor import _checks
from gtfactor._docstrings import with_shared_text
from gtfactor.dates.in_frames import with_dates
from gtfactor.estimation.specification import Specification
from gtfactor.exceptions import Notice, collect_warnings, warn
from gtfactor.inputs.bounds import read_bounds
from gtfactor.inputs.formula import Formula
from gtfactor.inputs.model_input import ModelInput, formula_and_frame, formula_frame, formula_series
from gtfactor.inputs.quarterly import (
    is_monthly,
    read_quarterly,
    refuse_annual,
    refuse_empty,
    warn_of_slow_columns,
)
from gtfactor.models.statsmodels_data import model_data
from gtfactor.panel.adjusting import AdjustmentOptions
from gtfactor.panel.checked import check_panel
from gtfactor.panel.fred_codes import pending_codes
from gtfactor.panel.gaps import warn_of_dropped_series
from gtfactor.panel.groups import read_groups
from gtfactor.panel.screening import warn_if_transposed
from gtfactor.panel.transforms import requested_codes
from gtfactor.panel.values import as_frame
from gtfactor.pipeline.code_warnings import warn_of_codes
from gtfactor.pipeline.fit_warnings import warn_of_wild_ends
from gtfactor.pipeline.fitting import fit_input
from gtfactor.pipeline.sample_size import check_fittable, without_sparse_series
from gtfactor.results.fit_results import GTFactorResults

Model = TypeVar("Model", bound="FactorModel")


@with_shared_text
class FactorModel(TimeSeriesModel):
    """The base of `GTFactorModel`, `LYBFactorModel` and `PCAFactorModel`."""

    _level_defaults: ClassVar[dict[str, str]] = {
        "transform": "auto",
        "missing": "em",
        "outliers": "robust",
        "forecast_method": "auto",
        "seasonal": "auto",
    }
    _code_notices: Sequence[Notice] = ()

    def __init__(
        self,
        endog: Any,
        exog: Any,
        spec: Specification,
        *,
        missing: str,
        dates: Any,
        freq: Any,
        transform: Any,
        endog_quarterly: Any,
        groups: Any,
        adjusting: AdjustmentOptions,
        bounds: Any,
    ) -> None:
        # statsmodels would alias, squeeze or mislabel the data, so it is converted first.
        panel = check_panel(endog, exog, dates, freq)
        warn_if_transposed(panel.labels)
        warn_of_slow_columns(panel)
        quarterly, quarterly_codes = None, {}
        if endog_quarterly is not None:
            quarterly = read_quarterly(endog_quarterly, panel.labels)
            refuse_annual(quarterly)
            quarterly_codes = pending_codes(endog_quarterly, quarterly.labels.columns)
        source = ModelInput(panel, missing, quarterly=quarterly, quarterly_codes=quarterly_codes)
        fred_codes = pending_codes(endog, panel.labels.columns) | quarterly_codes
        source = replace(
            source,
            transform=dict(transform) if isinstance(transform, pd.Series) else copy(transform),
            codes=requested_codes(transform, fred_codes, source.names),
            groups=read_groups(groups, endog, source.names),
            adjusting=adjusting,
            bounds=read_bounds(bounds, [panel] if quarterly is None else [panel, quarterly]),
        )
        warn_of_dropped_series(panel, source.missing)
        source = without_sparse_series(source)
        if source.quarterly is not None:
            refuse_empty(source.quarterly)
        self._bind(source, spec)
        check_fittable(self._source.panel, spec)
        with collect_warnings() as self._code_notices:
            warn_of_codes(endog, panel, transform)
            if quarterly is not None:
                warn_of_codes(endog_quarterly, quarterly, transform, is_quarterly=True)
        self._warn_of_codes()

    def _warn_of_codes(self) -> None:
        """Warn when the model is made, as a backtest never calls `fit`, and with each fit."""
        for notice in self._code_notices:
            warn(*notice)

    def _bind(self, source: ModelInput, spec: Specification) -> None:
        panel = source.panel.in_data_units
        super().__init__(panel.values)
        self._source, self._spec = source, spec
        self.endog, self.exog = panel.values, panel.exog
        self.nobs, self.k_endog = panel.values.shape
        self.formula = source.formula and source.formula.text
        self._index = panel.labels.index
        self.data = model_data(panel)
        for name, value in self._get_init_kwds().items():
            setattr(self, name, value)

    @classmethod
    def _from_source(cls: type[Model], source: ModelInput, spec: Specification) -> Model:
        model = cls.__new__(cls)
        model._bind(source, spec)
        return model

    def _get_init_kwds(self) -> dict[str, Any]:
        options = {**asdict(self._spec), "missing": self._source.missing, "rng": self._spec.seed}
        source = self._source
        options |= {"transform": copy(source.transform), "groups": copy(source.groups)}
        options |= vars(source.adjusting) | {"bounds": copy(source.bounds)}
        options["endog_quarterly"] = source.quarterly_frame()
        accepted = inspect.signature(type(self).__init__).parameters
        return {name: value for name, value in options.items() if name in accepted}

    @property
    def endog_names(self) -> list[Any]:
        """The labels of the series that are modelled."""
        return list(self._source.panel.labels.columns)

    @property
    def exog_names(self) -> list[Any] | None:
        """The labels of the regressors, or None."""
        names = self._source.panel.in_data_units.exog_names
        return None if names is None else list(names)

    def fit(self, *, disp: Any = None, **others: Any) -> GTFactorResults:
        """Estimate the model.

        Parameters
        ----------
        disp : optional
            Ignored, as nothing is printed. It is there for code written for statsmodels.
        **others
            Refused, with the reason: there is no optimiser, and options belong to the model.

        Returns
        -------
        GTFactorResults
            The loadings and factors, with diagnostics and forecasts.

        Raises
        ------
        TypeError
            If any argument but `disp` is given.
        ValueError
            If the data cannot carry the options, as with more factors than its rank.
        $limit

        Warns
        -----
        NonStationaryWarning
            If series look integrated or trending.
        ConstantSeriesWarning
            If a series never changes.
        OutlierWarning
            If a few extreme dates dominate the fit.
        TransformCodeWarning
            If FRED's codes disagree with the data, or have been lost from it.
        SeasonWarning
            If a season is left in the panel, or a series is too short for its own.
        RegressorWarning
            If a regressor acts on the level of a series that is differenced.
        WildValueWarning
            If one of the last levels is far out of line with its series' past.
        NotWhiteWarning
            If the search reached `max_factors` with the remainder still not white.
        FactorLimitWarning
            If an information criterion is smallest at the last count tried.
        WhiteFactorWarning
            If a factor shows no serial dependence.
        ConditioningWarning
            If regressors are collinear, scales differ vastly, or recovery of the factors is close
            to singular.
        ConvergenceWarning
            If the first guess at the gaps did not settle.

        Examples
        --------
        >>> from gtfactor import GTFactorModel, simulate_panel
        >>> GTFactorModel(simulate_panel(500, 20, k_factors=3, rng=0).endog).fit().k_factors
        3
        """
        if others:
            own = [name for name in others if name in self._get_init_kwds()]
            raise TypeError(
                f"fit takes no {_checks.name_some(own or list(others))}. "
                + (
                    f"Options go to the model, as in {type(self).__name__}(data, {own[0]}=...)."
                    if own
                    else "The estimate is an eigen-analysis, with no optimiser to set. Call fit()."
                )
            )
        self._warn_of_codes()
        applied = fit_input(self._source, self._spec)
        warn_of_wild_ends(applied)
        return GTFactorResults(self, applied)

    def clone(self: Model, endog: Any, exog: Any = None, **options: Any) -> Model:
        """Return the same specification on other data.

        Parameters
        ----------
        endog : DataFrame or array_like
            The data. For a model from a formula, it also holds the right-hand variables.
        exog : DataFrame or array_like, optional
            The regressors.
        **options
            Options to change. Without `endog_quarterly`, the model's own quarters are kept if they
            ended before the data's last month.

        Returns
        -------
        model
            A new model of the same class, not yet fitted.

        Raises
        ------
        $data_errors

        Warns
        -----
        $data_warnings

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> data = datasets.load_macro()
        >>> GTFactorModel(data, k_factors=2).clone(data[:100]).fit().factors.shape
        (100, 2)
        """
        formula, options = self._source.formula, {**self._suited_to(endog, options), **options}
        if formula is None or exog is not None:
            return type(self)(endog, exog, **{**self._get_init_kwds(), **options})
        if "demean" in options:
            formula = _with_intercept_settled(formula, options)
        options = {**self._get_init_kwds(), **options}
        frame = formula_frame(endog, options.pop("dates", None))
        return self._from_bound_formula(formula.on(frame), frame, options)

    def _suited_to(self, endog: Any, options: dict[str, Any]) -> dict[str, Any]:
        """Return the options that are tied to the data, as they carry over to other data."""
        source, suited = self._source, dict[str, Any]()
        if source.groups:
            names = as_frame(endog, "endog").columns
            kept = source.groups if names.isin(list(source.groups)).any() else {}
            suited["groups"] = (read_groups(None, endog, names) or {}) | kept or None
        if source.quarterly is not None and "endog_quarterly" not in options:
            dates = with_dates(as_frame(endog, "endog"), options.get("dates")).index.sort_values()
            if len(dates) and is_monthly(dates):
                suited["endog_quarterly"] = source.quarterly_frame(before=dates)
        if source.bounds:
            quarterly = (suited | options).get("endog_quarterly", source.quarterly_frame())
            frames = [as_frame(data, "endog") for data in (endog, quarterly) if data is not None]
            suited["bounds"] = {
                name: ends
                for name, ends in source.bounds.items()
                if any(name in frame.columns for frame in frames)
            }
        return suited

    @classmethod
    def from_levels(cls: type[Model], endog: Any, exog: Any = None, **options: Any) -> Model:
        """Create a model with the defaults that suit forecasting from published levels.

        They are ``transform="auto"``, ``missing="em"``, ``outliers="robust"``,
        ``forecast_method="auto"``, ``seasonal="auto"`` and, for `GTFactorModel`,
        ``k_factors="pervasive"``. A series that is empty, or nearly so, is left out with a
        `DroppedSeriesWarning`.

        Parameters
        ----------
        endog : DataFrame or array_like
            The levels, with NaN for what is not published.
        exog : DataFrame or array_like, optional
            Regressors of the transformed series, which are not transformed themselves. For a
            holiday, or anything else that acts on the level, add ``exog_in="levels"``.
        **options
            Any keyword of the model's class, such as `endog_quarterly`, or one that overrides those
            defaults.

        Returns
        -------
        model
            A new model, not yet fitted.

        Raises
        ------
        $data_errors

        Warns
        -----
        $data_warnings

        Notes
        -----
        The transforms and their codes are those of McCracken and Ng (2016).

        References
        ----------
        $mccracken2016

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> res = GTFactorModel.from_levels(datasets.load_macro(levels=True)).fit()
        >>> res.transforms["realgdp"], res.forecast(4, targets="cpi", units="yoy").shape
        ('logdiff', (4,))
        """
        return cls(endog, exog, **{**cls._level_defaults, **options})

    @classmethod
    def from_formula(
        cls: type[Model],
        formula: str,
        data: pd.DataFrame,
        subset: Any = None,
        drop_cols: Any = None,
        **options: Any,
    ) -> Model:
        """Create a model whose series and regressors are named by a patsy formula.

        Parameters
        ----------
        formula : str
            Such as ``"a + b + c ~ x + C(month)"``. With nothing on the left, as in ``"~ x"``,
            the series are all other numeric columns. Write an awkward name as ``Q("S&P 500")``.
            ``0 +`` or ``- 1`` leaves out the intercept, and so implies ``demean=False``. Names
            that are not columns are looked up among the caller's, and then among patsy's.
        data : DataFrame
            The series and the right-hand variables. Gaps are left to the `missing` option.
        subset : array_like, optional
            The rows to use, as labels or a mask.
        drop_cols : list, optional
            Columns of `data` to leave out.
        **options
            Any keyword of the model's class, such as `k_factors`.

        Returns
        -------
        model
            A new model, not yet fitted.

        Raises
        ------
        ValueError
            If the formula cannot be evaluated on the data, or has no intercept although
            ``demean=True``.
        MissingDataError
            If the data has gaps that the `missing` option cannot handle.

        Warns
        -----
        $data_warnings

        Notes
        -----
        Each series is regressed on the right-hand side, and the factors are found in the residuals,
        following Chang, Guo and Yao (2015).

        References
        ----------
        $chang2015

        Examples
        --------
        >>> from gtfactor import GTFactorModel, datasets
        >>> model = GTFactorModel.from_formula("~ tbilrate", datasets.load_macro(), k_factors=2)
        >>> model.fit().forecast(2, exog={"tbilrate": [0.25, 0.25]}).shape
        (2, 8)
        """
        caller = getattr(inspect.currentframe(), "f_back", None)
        scope = ChainMap(caller.f_locals, caller.f_globals) if caller else {}
        dates = options.pop("dates", None)
        bound, frame = formula_and_frame(formula, data, scope, subset, drop_cols, dates)
        options.setdefault("demean", bound.has_intercept)
        return cls._from_bound_formula(_with_intercept_settled(bound, options), frame, options)

    @classmethod
    def _from_bound_formula(
        cls: type[Model], formula: Formula, frame: pd.DataFrame, options: dict[str, Any]
    ) -> Model:
        regressors = formula.regressors(formula.with_outside(frame))
        model = cls(formula_series(formula, frame), regressors, **options)
        model._bind(replace(model._source, formula=formula), model._spec)
        return model

    def predict(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse: predictions come from the results, as ``model.fit().predict()``."""
        raise NotImplementedError("Predictions need estimates. Use model.fit().predict().")

    def loglike(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse: this estimator has no likelihood."""
        raise NotImplementedError(
            "This estimator is an eigen-analysis: it has no likelihood, score or information "
            "matrix. Use results.bootstrap_loadings() for uncertainty, and backtest to compare."
        )

    score = hessian = information = loglike

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.nobs} dates, {self.k_endog} series, "
            f"k_factors={self._spec.k_factors!r}>"
        )


def _with_intercept_settled(formula: Formula, options: dict[str, Any]) -> Formula:
    """Demeaning supplies the intercept; without it, the design must keep its own, if it has one."""
    demean = _checks.flag("demean", options["demean"])
    if demean and not formula.has_intercept:
        raise ValueError(
            f"The formula {formula.text[:200]!r} has no intercept, but demean=True would estimate "
            "one. Leave out demean, or the formula's '0 +' or '- 1'."
        )
    return replace(formula, keeps_intercept=not demean)
