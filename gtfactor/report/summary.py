"""The summary of a fitted model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from gtfactor._typing import Array
from gtfactor.diagnostics.memory import Memory, r_squared_on_past
from gtfactor.diagnostics.shares import component_shares
from gtfactor.estimation.procedure import level_of
from gtfactor.estimation.rules.names import RULE_NAMES
from gtfactor.estimation.rules.selection import Row, Selection
from gtfactor.estimation.rules.trend_count import most_trends
from gtfactor.exceptions import LimitError
from gtfactor.forecasting.base import Decomposition, ForecastOptions
from gtfactor.forecasting.bvar.forecaster import LEAST_DATES
from gtfactor.forecasting.units import Units
from gtfactor.linalg.rowspace import lagged_work
from gtfactor.linalg.scaling import autocorrelations
from gtfactor.panel.labels import Labels
from gtfactor.panel.transforms import NAMES
from gtfactor.pipeline.applied_model import AppliedModel
from gtfactor.pipeline.fit_warnings import name_dates
from gtfactor.pipeline.forecast import AUTO, Forecast
from gtfactor.pipeline.quarters import default_quarters
from gtfactor.report import structure_notes, trend_notes
from gtfactor.report.grouping import by_group
from gtfactor.report.names import series_names, shorten_apart
from gtfactor.report.remainder_notes import remainder_notes
from gtfactor.report.season_notes import season_notes
from gtfactor.report.structure_notes import share_text
from gtfactor.report.tables import Summary, Table, fixed, shorten, usual_decimals
from gtfactor.report.unit_names import on_axis
from gtfactor.whiteness.settings import usable_lags

TITLES = {
    "GT": "Gao-Tsay Factor Model",
    "LYB": "Lam-Yao-Bathia Factor Model",
    "PCA": "Principal Components Factor Model",
}

_MOST_STEPS = 8
_MOST_FACTORS, _MOST_SPIKES, _MOST_GROUPS = 10, 5, 15
_RANKED_SERIES = 4
_FACTOR_NAME, _LISTED = 24, 4
_ROOM = 45  # characters, for a factor's name and its leading series
# Multiply-adds in one of Tsay's tests, beyond which only the two that decided r are shown.
_SLOW_TEST = 2e9
_COLUMNS = {
    "k_factors": ("Factors", "{:.0f}"),
    "stage": ("Stage", "{:.0f}"),
    "dimension": ("Directions", "{:.0f}"),
    "statistic": ("Statistic", "{:.4g}"),
    "critical_value": ("Critical value", "{:.3f}"),
    "pvalue": ("p-value", "{:.3f}"),
    "level": ("Level", "{:.2g}"),
    "score": ("Held-out squared error", "{:.5g}"),
}
_MOST_SERIES, _MOST_QUARTERS = 6, 2


def summarize(applied: AppliedModel) -> Summary:
    """Describe the sample, the choices, the factors, the spikes, the fit and the remainder."""
    notes = []
    try:
        spikes, memories = applied.tempered_spikes, structure_notes.spike_memory(applied)
    except LimitError:
        spikes, memories = None, []
        notes.append("Spikes were not looked for: with these options it would take too long.")
    k_listed = 0 if spikes is None else len(applied.spike_names)
    tables = [_overview(applied, k_listed)]
    tables += trend_notes.choice_tables(applied)
    notes += trend_notes.trend_notes(applied)
    if len(applied.trend_names):
        trends = applied.trends_of(applied.tempered)
        tables.append(
            _component_table(applied, "Common trends", trends, applied.trend_names, _MOST_FACTORS)
        )
    if applied.trained.estimate.factor_selection.steps:
        tables.append(_selection_table(applied))
    if components := list(_component_tables(applied, spikes, memories)):
        tables += components
        notes.append(_predictability_note(applied, spikes))
    notes += structure_notes.cap_notes(applied, k_listed > 0)
    if spikes is not None:
        notes += structure_notes.removal_notes(applied)
        notes += structure_notes.borderline_notes(applied)
        notes += structure_notes.memory_notes(applied, memories)
        if (k_listed or applied.groups is not None) and not applied.moments.constant.all():
            tables.append(_share_table(applied))
    if len(applied.common_names):
        tables.append(_series_table(applied))
        notes += structure_notes.transform_notes(applied)
    tables += _nowcast_tables(applied)
    notes += remainder_notes(applied, bool(memories))
    return Summary(tables, [*notes, *_data_notes(applied)])


def _overview(applied: AppliedModel, k_listed: int) -> Table:
    spec, estimate, labels = applied.trained.spec, applied.trained.estimate, applied.labels
    calendar = f" ({labels.calendar.name})" if labels.calendar.name else ""
    scaling = {
        (True, True): "standardised",
        (True, False): "centred",
        (False, True): "scaled, not centred",
        (False, False): "as given",
    }[spec.demean, spec.standardize]
    if estimate.k_trends and spec.standardize:
        scaling = "scaled by changes"
    varying = ~applied.moments.constant
    left = [
        ("Sample:", f"{shorten(labels.text(0), 19)} to {shorten(labels.text(-1), 19)}"),
        ("Observations:", f"{len(labels.index):,}{calendar}"),
        ("Series:", f"{len(labels.columns):,} (rank {estimate.rank:,})"),
        ("Data:", scaling),
        ("Mean R-squared:", f"{applied.rsquared[varying].mean() if varying.any() else 0:.3f}"),
    ]
    of_factors, of_spikes = structure_notes.is_capped(applied)
    removed = estimate.spike_selection
    right = [
        ("Factors (r):", _chosen(estimate.factor_selection, of_factors)),
        (
            "Noise spikes (K):" if 0 < removed.count == k_listed else "Noise removed (K):",
            _chosen(removed, of_spikes) if spec.estimator == "GT" else "none",
        ),
        ("Lags in M:", "not used" if spec.estimator == "PCA" else str(spec.cov_lags)),
        ("Conditioning:", f"{estimate.conditioning:.3g}"),
        ("Rotation:", estimate.rotation or "none"),
    ]
    if estimate.trends is not None:
        relations = estimate.rank - estimate.k_trends
        doubt = " (in doubt)" * (estimate.trends.selection.at_limit and relations > 0)
        left.insert(4, ("Cointegrating rank:", f"{relations:,}{doubt}"))
        trends = estimate.trends.selection
        is_capped = trends.rule == "auto" and trends.count == most_trends(
            applied.trained.panel.nobs
        )
        right.insert(0, ("Common trends:", _chosen(trends, is_capped)))
    rows = [(*a, *b) for a, b in zip(left, right, strict=True)]
    return Table(TITLES[spec.estimator], None, rows, "lrlr")


def _chosen(selection: Selection, is_capped: bool) -> str:
    return f"{selection.count} ({'at limit' if is_capped else selection.rule})"


def _steps_left_out(applied: AppliedModel) -> int:
    """Count the early rejections whose full statistics, which the search skips, would be slow."""
    trained = applied.trained
    selection, nobs = trained.estimate.factor_selection, trained.panel.nobs
    if selection.rule != "tsay":
        return 0
    lags = usable_lags(trained.spec.test_lags, nobs)
    is_slow = lagged_work(nobs, trained.analysis.test_width, lags) > _SLOW_TEST
    return max(len(selection.steps) - 2, 0) if is_slow else 0


def _selection_table(applied: AppliedModel) -> Table:
    selection, first = applied.trained.estimate.factor_selection, _steps_left_out(applied)
    rows = sorted(selection.rows(first), key=lambda row: (row.get("stage", 0), row["k_factors"]))
    if is_test := "reject" in rows[0]:
        analysis = applied.trained.analysis
        rows = [{**row, "level": level_of(analysis, selection.rule, row)} for row in rows]
    names = [name for name in _COLUMNS if name in rows[0]]

    def cells(row: Row) -> list[str]:
        formats = {name: _COLUMNS[name][1] for name in names}
        if is_test:
            formats["statistic"] = "{:.3f}"
            verdict = "no" if row["reject"] else "yes"
        else:
            verdict = "yes" if row["k_factors"] == selection.count else ""
        return [*(form.format(row[name]) for name, form in formats.items()), verdict]

    chosen = max(
        (i for i, row in enumerate(rows) if row["k_factors"] <= selection.count), default=0
    )
    nearest = sorted(range(1, len(rows)), key=lambda position: abs(position - chosen))
    shown = sorted([0, *nearest[: _MOST_STEPS - 1]])
    lines = [[f"under {first}", *[""] * (len(names) - 1), "no"]] if first else []
    for position, following in zip(shown, [*shown[1:], len(rows)], strict=True):
        lines.append(cells(rows[position]))
        if following > position + 1:
            lines.append(["...", *[""] * len(names)])
    lags = applied.trained.spec.cov_lags
    subject = {
        "ljung-box": " of each next direction",
        "pervasive": f" of the others, to lag {lags}",
        "whitened": f" of the others, to lag {lags}",
    }.get(selection.rule, " of the remainder")
    title = f"Choice of r: {RULE_NAMES[selection.rule]}{subject if is_test else ''}"
    header = [*(_COLUMNS[name][0] for name in names), "White?" if is_test else "Chosen"]
    return Table(title, header, lines, "l" + "r" * len(names))


def _component_tables(
    applied: AppliedModel, spikes: Decomposition | None, memories: list[Memory]
) -> Iterator[Table]:
    """Describe the factors and the spikes, with what the past of both explains of each."""
    factors, names = applied.factors_of(applied.tempered), applied.factor_names
    lags = applied.trained.spec.cov_lags
    paths = factors.factors if spikes is None else np.hstack([factors.factors, spikes.factors])
    of_factors, of_spikes = np.split(r_squared_on_past(paths, lags), [len(names)])
    if of_factors.size:
        yield _component_table(applied, "Factors", factors, names, _MOST_FACTORS, of_factors)
    if spikes is not None and of_spikes.size:
        verdict = ", not all of them white" if memories else " that pass for white noise"
        title = f"Spikes: large components{verdict}"
        yield _component_table(applied, title, spikes, applied.spike_names, _MOST_SPIKES, of_spikes)


def _component_table(
    applied: AppliedModel,
    title: str,
    sample: Decomposition,
    names: pd.Index,
    most: int,
    predictability: Array | None = None,
) -> Table:
    """Describe the first few trends, factors or spikes. A trend has no `predictability`."""
    persistence = autocorrelations(sample.factors, 1)[0]
    shares, count = component_shares(sample, applied.moments), len(names)
    shown = shorten_apart(names, _FACTOR_NAME)[:most]
    leaders = _leading_series(applied, sample.loadings[:, :most], _ROOM - max(map(len, shown)))
    rows = [
        [
            name,
            share_text(shares[j]),
            f"{round(persistence[j], 2) + 0.0:.2f}",
            *([] if predictability is None else [f"{predictability[j]:.2f}"]),
            leaders[j],
        ]
        for j, name in enumerate(shown)
    ]
    title += f" (first {most} of {count})" * (count > most)
    figures = ["Variance", "AC(1)"] + ["Predictability"] * (predictability is not None)
    return Table(title, ["", *figures, "Largest loadings"], rows, f"l{'r' * len(figures)}l")


def _predictability_note(applied: AppliedModel, spikes: Decomposition | None) -> str:
    lags = applied.trained.spec.cov_lags
    count = len(applied.factor_names) + (0 if spikes is None else len(applied.spike_names))
    by_chance = min(count * lags / max(applied.sample.nobs - lags - 1, 1), 1)
    figure = f"about {by_chance:.2f}" if by_chance >= 0.01 else "under 0.01"
    return (
        f"Predictability is the R-squared on {lags} lag{'s' * (lags > 1)} of all the factors and "
        f"spikes. Chance alone gives {figure}."
    )


def _share_table(applied: AppliedModel) -> Table:
    """Average the series' shares of variance, over each group and over all."""
    varying = ~applied.moments.constant
    shares = applied.variance_shares

    def row(name: str, members: Array) -> list[str]:
        means = shares[members].mean(axis=0).round(3) + 0.0
        return [name, f"{members.sum():,}", *(f"{mean:.1%}" for mean in means)]

    rows, title = [], "Mean share of a series' variance"
    if applied.groups is not None:
        groups = by_group(applied.groups[varying], varying.sum()).names
        rows = [
            row(short, varying & (applied.groups == name))
            for name, short in zip(groups[:_MOST_GROUPS], shorten_apart(groups, 36), strict=False)
        ]
        title += f" (first {_MOST_GROUPS} of {len(groups):,} groups)" * (len(groups) > _MOST_GROUPS)
    header = ["", "Series", *map(str.capitalize, applied.share_names)]
    return Table(title, header, [*rows, row("All", varying)], "l" + "r" * (len(header) - 1))


def _leading_series(applied: AppliedModel, loadings: Array, room: int) -> list[str]:
    """Name, for each column, as many of the three series that load most as there is room for."""
    leaders = np.argsort(-np.abs(loadings), axis=0, kind="stable")[:3].T
    names = iter(series_names(applied.labels, leaders.ravel(), room - len(" +0.00")))
    cells = []
    for column, own in zip(loadings.T, leaders, strict=True):
        parts = [f"{next(names)} {column[j]:+.2f}" for j in own]
        while len(parts) > 1 and len(", ".join(parts)) > room:
            parts.pop()
        cells.append(", ".join(parts))
    return cells


def _series_table(applied: AppliedModel) -> Table:
    rsquared, varying = applied.rsquared, ~applied.trained.analysis.space.constant
    ranked = np.flatnonzero(varying)[np.argsort(-rsquared[varying], kind="stable")]
    count = max(min(_RANKED_SERIES, len(ranked) // 2), 1)

    shown = np.r_[ranked[:count], ranked[::-1][:count]]
    names = series_names(applied.labels, shown, 26)
    cells = [[name, f"{rsquared[j]:.3f}"] for name, j in zip(names, shown, strict=True)]
    rows = [cells[i] + cells[count + i] for i in range(count)]
    header = ["Best fitted", "R-squared", "Worst fitted", "R-squared"]
    return Table("Fit of the common component", header, rows, "lrlr")


def _data_notes(applied: AppliedModel) -> Iterator[str]:
    given, panel, labels = applied.source.given, applied.source.panel.in_data_units, applied.labels
    if applied.source.codes is not None:
        yield _transform_note(applied, applied.source.codes)
    if not applied.is_training:
        training = applied.trained.panel.labels
        yield f"Parameters were estimated on {training.text(0)} to {training.text(-1)}."
    yield from season_notes(applied)
    if panel.exog_names is not None:
        names = _some(shorten_apart(map(str, panel.exog_names), 24))
        where = ", from the levels" * (applied.source.adjusting.exog_in == "levels")
        yield f"Regressors removed first{where}: {names}."
    if given.nobs > panel.nobs:
        yield f"Dropped {given.nobs - panel.nobs:,} incomplete rows at the ends of the sample."
    dropped = np.flatnonzero(~given.labels.columns.isin(labels.columns))
    if dropped.size:
        names = _some_series(given.labels, dropped)
        yield f"Dropped {len(dropped):,} series with gaps: {names}."
    if panel.incomplete.size:
        gaps, guess = int(np.isnan(panel.values).sum()), applied.trained.preparation.fill
        unsettled = guess is not None and not guess.converged
        yield (
            f"Filled {gaps:,} missing values ({gaps / panel.values.size:.1%}) in "
            f"{len(panel.incomplete):,} series."
            + " The first guess at them, by EM, did not converge."
            * unsettled
        )
    if (smoother := applied.sample.smoother) is not None and not smoother.is_exact:
        yield (
            "The gaps are too many for the exact smoother. They were filled one series at a time, "
            "and their standard errors are approximate."
        )
    options = ForecastOptions(method=applied.trained.spec.forecast_method)
    own = applied.identities_for(options, np.arange(len(labels.columns)), False)
    quarterly = applied.quarterly_identities
    if count := len(own) + len(quarterly):
        members = np.r_[own.members, len(labels.columns) + quarterly.members]
        yield (
            f"Forecasts obey {count:,} identit{'y' if count == 1 else 'ies'} "
            f"among {_some_series(applied.series_labels, members)}. See "
            "results.identities; identities=False turns this off."
        )
    rows, sizes = applied.extreme_dates
    if rows.size:
        is_robust = applied.trained.spec.outliers == "robust"
        can_be = not (is_robust or applied.trained.spec.takes_levels)
        yield (
            f"Extreme dates, which count {'for little' if is_robust else 'in full'}: "
            f"{name_dates(labels, rows, sizes)}." + " See outliers='robust'." * can_be
        )
    constant = np.flatnonzero(applied.trained.analysis.space.constant)
    if constant.size:
        yield f"Constant, with zero loadings: {_some_series(labels, constant)}."


def _transform_note(applied: AppliedModel, requested: pd.Series) -> str:
    names, codes, parts = applied.series_labels.columns, applied.all_differencing.codes, []
    for code in np.unique(codes):
        own = np.flatnonzero(codes == code)
        listed = f"{len(own):,} series"
        if len(own) <= _LISTED:
            listed = _some_series(applied.series_labels, own)
        parts.append(f"{NAMES[code]} for {listed}")
    tested = int(np.sum(requested.to_numpy()[requested.index.isin(names)] == 0))
    how = "as given"
    if tested:
        how = "chosen by unit-root tests" + f" for {tested:,} series" * (tested < len(codes))
    elif applied.source.transform == "auto":
        how = "by the data's FRED codes"
    return f"Transforms, {how}: {'; '.join(parts)}."


def _some_series(labels: Labels, positions: Array) -> str:
    return _some(series_names(labels, positions, 28))


def _some(names: list[str]) -> str:
    rest = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + rest


def _nowcast_tables(applied: AppliedModel) -> list[Table]:
    """Return the latest nowcasts; nothing without quarterly series, or where regressors are due."""
    panel, quarterly, bridges = (
        applied.source.panel,
        applied.source.quarterly,
        applied.trained.bridges,
    )
    if quarterly is None or bridges is None or applied.trained.panel.nobs < LEAST_DATES:
        return []
    rows, codes, score = [], bridges.differencing.codes, special.ndtri(0.975)
    names = series_names(quarterly.labels, range(len(codes)), 20)
    for column, code in enumerate(codes[:_MOST_SERIES]):
        first, stop = default_quarters(quarterly, panel, np.array([column]))
        quarters = np.arange(max(first, stop - _MOST_QUARTERS), stop)
        units = Units.on_rows("annualized" if code in (5, 6, 7) else "data", quarters, power=4)
        targets = [applied.figures(np.array([len(panel.labels.columns) + column]), units)]
        nowcast = Forecast(applied=applied, options=AUTO, targets=targets)
        if panel.in_data_units.exog is not None and nowcast.months_read:
            return []
        found, name = nowcast.marginals(bands=True), names[column]
        figures = np.hstack([found.quantile(side * score) for side in (0, -1, 1)])
        in_units, decimals = on_axis(units.name, None, NAMES[code]), usual_decimals(figures[:, 0])
        for quarter, values in zip(quarters, figures, strict=True):
            date = str(quarterly.labels.index[0] + int(quarter))
            rows.append([name, date, in_units, *(fixed(value, decimals) for value in values)])
    cut = f" (first {_MOST_SERIES} of {len(codes)} series)" if len(codes) > _MOST_SERIES else ""
    return [
        Table(
            f"Nowcasts{cut}", ["", "Quarter", "Units", "Nowcast", "2.5%", "97.5%"], rows, "llrrrr"
        )
    ]
