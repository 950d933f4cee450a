"""The factor model of Gao and Tsay (2022) for high-dimensional time series."""

from gtfactor import datasets
from gtfactor.datasets.simulation import SimulatedPanel, simulate_panel
from gtfactor.diagnostics.distance import subspace_distance
from gtfactor.diagnostics.no_change import LoadingStabilityResult
from gtfactor.evaluation.backtest import backtest
from gtfactor.evaluation.comparisons import ClarkWestResult
from gtfactor.evaluation.diebold_mariano import DieboldMarianoResult, diebold_mariano
from gtfactor.evaluation.scores import BacktestResults
from gtfactor.exceptions import (
    CalendarWarning,
    ConditioningWarning,
    ConstantSeriesWarning,
    ConvergenceWarning,
    DroppedSeriesWarning,
    FactorLimitWarning,
    GTFactorWarning,
    LimitError,
    MissingDataError,
    NoBandsWarning,
    NonStationaryWarning,
    NotWhiteWarning,
    OutlierWarning,
    RebasedSeriesWarning,
    RegressorWarning,
    ScenarioWarning,
    SeasonWarning,
    SkippedDataWarning,
    StuckSeriesWarning,
    TransformCodeWarning,
    TransposedWarning,
    UnitsWarning,
    WhiteFactorWarning,
    WildValueWarning,
)
from gtfactor.models.estimators import GTFactorModel, LYBFactorModel, PCAFactorModel, load
from gtfactor.readers.fred import read_fred
from gtfactor.readers.fred_levels import fred_levels
from gtfactor.readers.read import read_panel
from gtfactor.results.fit_results import GTFactorResults
from gtfactor.results.loading_bootstrap import LoadingBootstrap
from gtfactor.results.news_results import NewsResults
from gtfactor.results.nowcast_track import NowcastTrack
from gtfactor.results.prediction import FactorPrediction
from gtfactor.whiteness.api import whiteness_test
from gtfactor.whiteness.result import WhitenessResult

__version__ = "0.2.0"

__all__ = [
    "BacktestResults",
    "CalendarWarning",
    "ClarkWestResult",
    "ConditioningWarning",
    "ConstantSeriesWarning",
    "ConvergenceWarning",
    "DieboldMarianoResult",
    "DroppedSeriesWarning",
    "FactorLimitWarning",
    "FactorPrediction",
    "GTFactorModel",
    "GTFactorResults",
    "GTFactorWarning",
    "LYBFactorModel",
    "LimitError",
    "LoadingBootstrap",
    "LoadingStabilityResult",
    "MissingDataError",
    "NewsResults",
    "NoBandsWarning",
    "NonStationaryWarning",
    "NotWhiteWarning",
    "NowcastTrack",
    "OutlierWarning",
    "PCAFactorModel",
    "RebasedSeriesWarning",
    "RegressorWarning",
    "ScenarioWarning",
    "SeasonWarning",
    "SimulatedPanel",
    "SkippedDataWarning",
    "StuckSeriesWarning",
    "TransformCodeWarning",
    "TransposedWarning",
    "UnitsWarning",
    "WhiteFactorWarning",
    "WhitenessResult",
    "WildValueWarning",
    "backtest",
    "datasets",
    "diebold_mariano",
    "fred_levels",
    "load",
    "read_fred",
    "read_panel",
    "simulate_panel",
    "subspace_distance",
    "whiteness_test",
]
