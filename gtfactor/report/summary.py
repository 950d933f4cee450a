"""The summary of a fitted model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gtfactor._typing import Array
from gtfactor.diagnostics.remainder import own_autocorrelations
from gtfactor.estimation.procedure import POOR_CONDITIONING
from gtfactor.estimation.rules.names import RULE_NAMES
from gtfactor.estimation.rules.selection import Row, Selection
from gtfactor.linalg.scaling import autocorrelations
from gtfactor.panel.transforms import NAMES
from gtfactor.pipeline.fit_on_data import FitOnData
from gtfactor.pipeline.fit_warnings import NOT_WHITE_ADVICE, name_dates
from gtfactor.report.nowcast_table import nowcast_tables
from gtfactor.report.tables import Summary, Table, shorten

TITLES = {
    "GT": "Gao-Tsay Factor Model",
    "LYB": "Lam-Yao-Bathia Factor Model",
    "PCA": "Principal Components Factor Model",
}

_MOST_STEPS = 8
_MOST_FACTORS = 10
_RANKED_SERIES = 4
_NAME = 15
_COLUMNS = {
    "k_factors": ("Factors", "{:.0f}"),
    "stage": ("Stage", "{:.0f}"),
    "dimension": ("Directions", "{:.0f}"),
    "statistic": ("Statistic", "{:.4g}"),
    "critical_value": ("Critical value", "{:.3f}"),
    "pvalue": ("p-value", "{:.3f}"),
    "score": ("Held-out squared error", "{:.5g}"),
}


def summarize(applied: FitOnData) -> Summary:
    """Describe the sample, the choices, the factors, the fit and the remainder."""
    tables = [_overview(applied)]
    selection = applied.fitted.estimate.factor_selection
    if selection.steps:
        tables.append(_selection_table(selection))
    if applied.sample.loadings.shape[1]:
        tables += [_factor_table(applied), _series_table(applied)]
    tables += nowcast_tables(applied)
    return Summary(tables, [*_remainder_notes(applied), *_data_notes(applied)])


def _overview(applied: FitOnData) -> Table:
    spec, fit, labels = applied.fitted.spec, applied.fitted.estimate, applied.labels
    calendar = f" ({labels.calendar.name})" if labels.calendar.name else ""
    scaling = {
        (True, True): "standardised",
        (True, False): "centred",
        (False, True): "scaled, not centred",
        (False, False): "as given",
    }[spec.demean, spec.standardize]
    varying = ~applied.moments.constant
    left = [
        ("Sample:", f"{shorten(labels.text(0), 19)} to {shorten(labels.text(-1), 19)}"),
        ("Observations:", f"{len(labels.index):,}{calendar}"),
        ("Series:", f"{len(labels.columns):,} (rank {fit.rank:,})"),
        ("Data:", scaling),
        ("Mean R-squared:", f"{applied.rsquared[varying].mean() if varying.any() else 0:.3f}"),
    ]
    right = [
        ("Factors (r):", _chosen(fit.factor_selection)),
        ("Noise spikes (K):", _chosen(fit.spike_selection) if spec.estimator == "GT" else "none"),
        ("Lags in M:", "not used" if spec.estimator == "PCA" else str(spec.cov_lags)),
        ("Conditioning:", f"{fit.conditioning:.3g}"),
        ("Rotation:", fit.rotation or "none"),
    ]
    rows = [(*a, *b) for a, b in zip(left, right, strict=True)]
    return Table(TITLES[spec.estimator], None, rows, "lrlr")


def _chosen(selection: Selection) -> str:
    return f"{selection.count} ({'at limit' if selection.at_limit else selection.rule})"


def _selection_table(selection: Selection) -> Table:
    rows = sorted(selection.rows(), key=lambda row: (row.get("stage", 0), row["k_factors"]))
    names = [name for name in _COLUMNS if name in rows[0]]
    is_test = "reject" in rows[0]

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
    lines: list[list[str]] = []
    for position, following in zip(shown, [*shown[1:], len(rows)], strict=True):
        lines.append(cells(rows[position]))
        if following > position + 1:
            lines.append(["...", *[""] * len(names)])
    subject = {"ljung-box": " of each next direction"}.get(selection.rule, " of the remainder")
    title = f"Choice of r: {RULE_NAMES[selection.rule]}{subject if is_test else ''}"
    header = [*(_COLUMNS[name][0] for name in names), "White?" if is_test else "Chosen"]
    return Table(title, header, lines, "l" + "r" * len(names))


def _factor_table(applied: FitOnData) -> Table:
    loadings, factors = applied.sample.loadings, applied.tempered.factors
    persistence = autocorrelations(factors, 1)[0]
    shares, count = applied.variance_shares, loadings.shape[1]
    rows = [
        [
            f"f{j + 1}",
            f"{shares[j]:.1%}",
            f"{persistence[j]:.2f}",
            _leading_series(applied, loadings[:, j]),
        ]
        for j in range(min(count, _MOST_FACTORS))
    ]
    title = "Factors" if count <= _MOST_FACTORS else f"Factors (first {_MOST_FACTORS} of {count})"
    return Table(title, ["", "Variance", "AC(1)", "Largest loadings"], rows, "lrrl")


def _leading_series(applied: FitOnData, loadings: Array) -> str:
    leaders = np.argsort(-np.abs(loadings), kind="stable")[:3]
    parts = [f"{shorten(applied.labels.name_of(j), _NAME)} {loadings[j]:+.2f}" for j in leaders]
    return ", ".join(parts if len(", ".join(parts)) <= 56 else parts[:2])


def _series_table(applied: FitOnData) -> Table:
    rsquared, varying = applied.rsquared, ~applied.fitted.analysis.space.constant
    ranked = np.flatnonzero(varying)[np.argsort(-rsquared[varying], kind="stable")]
    count = max(min(_RANKED_SERIES, len(ranked) // 2), 1)

    def cells(position: int) -> list[str]:
        return [shorten(applied.labels.name_of(position), 26), f"{rsquared[position]:.3f}"]

    rows = [cells(ranked[i]) + cells(ranked[-1 - i]) for i in range(count)]
    header = ["Best fitted", "R-squared", "Worst fitted", "R-squared"]
    return Table("Fit of the common component", header, rows, "lrlr")


def _remainder_notes(applied: FitOnData) -> Iterator[str]:
    spec, fit = applied.fitted.spec, applied.fitted.estimate
    if not applied.has_noise_to_test:
        yield "The remainder is not tested: too few dates or directions are left."
    else:
        result = applied.whiteness(spec.white_noise_test("tsay", applied.sample.nobs))
        figures = (
            f"Tsay's test, {result.lags} lags: {result.statistic:.2f} against "
            f"{result.critical_value:.2f}, p-value {result.pvalue:.3f}"
        )
        if not result.reject:
            yield f"The remainder passes for white noise ({figures})."
            # That test looks at principal components, and can miss what single series keep.
            first = own_autocorrelations(applied.tempered, applied.moments, 1)
            if (share := np.mean(np.abs(first) > 3 / np.sqrt(applied.sample.nobs))) > 0.1:
                yield (
                    f"Yet {share:.0%} of the series keep an autocorrelation of their own, over "
                    "three standard errors. To forecast them, use method='auto'."
                )
        else:
            yield f"The remainder is not white noise ({figures}). {NOT_WHITE_ADVICE}"
    if fit.conditioning < POOR_CONDITIONING:
        yield "The factor recovery is close to singular: use a smaller k_spikes."
    if applied.rsquared.min() < -0.0005 or applied.variance_shares.sum() > 1.0005:
        yield (
            "Factors are chosen for their dynamics, not their variance, so an R-squared can be "
            "negative and variance shares need not add up."
        )


def _data_notes(applied: FitOnData) -> Iterator[str]:
    given, panel, labels = applied.source.given, applied.source.panel.in_data_units, applied.labels
    if applied.source.codes is not None:
        yield _transform_note(applied, applied.source.codes)
    if not applied.is_training:
        training = applied.fitted.panel.labels
        yield f"Parameters were estimated on {training.text(0)} to {training.text(-1)}."
    if panel.exog_names is not None:
        yield f"Regressors removed first: {_some(list(map(str, panel.exog_names)))}."
    if given.nobs > panel.nobs:
        yield f"Dropped {given.nobs - panel.nobs:,} incomplete rows at the ends of the sample."
    dropped = np.flatnonzero(~given.labels.columns.isin(labels.columns))
    if dropped.size:
        names = _some([given.labels.name_of(j) for j in dropped])
        yield f"Dropped {len(dropped):,} series with gaps: {names}."
    if panel.incomplete.size:
        gaps, guess = int(np.isnan(panel.values).sum()), applied.fitted.preparation.fill
        unsettled = guess is not None and not guess.converged
        yield (
            f"Filled {gaps:,} missing values ({gaps / panel.values.size:.1%}) in "
            f"{len(panel.incomplete):,} series."
            + " The first guess at them, by EM, did not converge."
            * unsettled
        )
    rows, sizes = applied.extreme_dates
    if rows.size:
        is_robust = applied.fitted.spec.outliers == "robust"
        yield (
            f"Extreme dates, which count {'for little' if is_robust else 'in full'}: "
            f"{name_dates(labels, rows, sizes)}." + " See outliers='robust'." * (not is_robust)
        )
    constant = np.flatnonzero(applied.fitted.analysis.space.constant)
    if constant.size:
        yield f"Constant, with zero loadings: {_some([labels.name_of(j) for j in constant])}."


def _transform_note(applied: FitOnData, requested: pd.Series) -> str:
    (names, codes), parts = applied.transforms, []
    for code in np.unique(codes):
        own = names[codes == code]
        listed = _some(list(map(str, own))) if len(own) <= 4 else f"{len(own):,} series"
        parts.append(f"{NAMES[code]} for {listed}")
    tested = int(np.sum(requested.to_numpy()[requested.index.isin(names)] == 0))
    how = "as given"
    if tested:
        how = "chosen by unit-root tests" + f" for {tested:,} series" * (tested < len(codes))
    elif applied.source.transform == "auto":
        how = "by the data's FRED codes"
    return f"Transforms, {how}: {'; '.join(parts)}."


def _some(names: list[str]) -> str:
    rest = f" and {len(names) - 4:,} more" if len(names) > 4 else ""
    return ", ".join(shorten(name, 24) for name in names[:4]) + rest
