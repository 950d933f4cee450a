"""Exact linear identities among the series' levels: finding them, and making paths obey them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gtfactor._typing import Array, Rows
from gtfactor.forecasting.gaussian import GaussianUpdate
from gtfactor.linalg.scaling import divide_or_zero, robust_moments

MOST_SERIES = 1000

_MOST_TERMS, _MOST_DATES, _RECENT_DATES = 40, 2000, 120
_RIDGE = 1e-4
_WORTH_A_LOOK, _LEAST_PART = 0.3, 0.02
# In standard deviations of a series' changes: exact, and exact but for published rounding.
_EXACT, _ROUNDED = 1e-6, 0.02


@dataclass(frozen=True, kw_only=True)
class Identities:
    """k linear identities among m series: ``levels[..., members] @ rows.T`` equals `constants`.

    Attributes
    ----------
    members : ndarray, (m,)
        The positions of the series, in order.
    rows : ndarray, (k, m)
        Their coefficients.
    constants, slack : ndarray, (k,)
        What each identity comes to, and the range of its misses from rounding in the data.
    stds, relative : ndarray, (m,)
        The standard deviation of each member's changes, and whether it is relative to the level.
    """

    members: Array
    rows: Array
    constants: Array
    slack: Array
    stds: Array
    relative: Array

    @classmethod
    def none(cls) -> "Identities":
        """Return no identities."""
        empty = np.zeros(0)
        return cls(
            members=empty.astype(int),
            rows=np.zeros((0, 0)),
            constants=empty,
            slack=empty,
            stds=empty,
            relative=empty.astype(bool),
        )

    def __len__(self) -> int:
        return len(self.rows)

    def holding_in(self, levels: Array) -> "Identities":
        """Return those that some other levels, NaN where unseen, do not break.

        One is broken if it misses on the last date that has all its terms, or on more than one in
        twenty of the recent ones.
        """
        recent = levels[-_RECENT_DATES:, None, self.members]
        misses = np.sum(np.where(self.rows != 0, recent * self.rows, 0.0), axis=2) - self.constants
        allowed = 3 * self.slack + 1e-9 * (
            np.abs(np.nan_to_num(recent[:, 0])) @ np.abs(self.rows.T)
        )
        is_missed, is_seen = np.abs(misses) > allowed, ~np.isnan(misses)
        at_last = is_missed[-1 - is_seen[::-1].argmax(axis=0), np.arange(len(self))]
        return self.only(~at_last & (is_missed.sum(axis=0) <= is_seen.sum(axis=0) // 20))

    def completed(self, levels: Array) -> Array:
        """Fill each missing level, after its series' first, that is an identity's only unknown."""
        members = levels[:, self.members]
        has_begun = np.logical_or.accumulate(~np.isnan(members))
        # A filled level may leave another identity with one unknown.
        for _ in self.rows:
            unknown = np.isnan(members).sum()
            for row, constant in zip(self.rows, self.constants, strict=True):
                lacks = np.isnan(members) & (row != 0)
                dates, terms = np.nonzero(lacks & has_begun & (lacks.sum(axis=1) == 1)[:, None])
                members[dates, terms] = (constant - np.nan_to_num(members[dates]) @ row) / row[
                    terms
                ]
            if np.isnan(members).sum() == unknown:
                break
        completed = levels.copy()
        completed[:, self.members] = members
        return completed

    def involving(self, columns: Array) -> "Identities":
        """Return those that some series are tied to, directly or through other identities."""
        terms, reached = self.rows != 0, np.isin(self.members, columns)
        for _ in self.rows:
            reached |= terms[terms[:, reached].any(axis=1)].any(axis=0)
        return self.only(terms[:, reached].any(axis=1))

    def only(self, kept: Array) -> "Identities":
        """Return some of the identities, with their own members alone."""
        used = self.rows[kept].any(axis=0)
        return Identities(
            members=self.members[used],
            rows=self.rows[np.ix_(kept, used)],
            constants=self.constants[kept],
            slack=self.slack[kept],
            stds=self.stds[used],
            relative=self.relative[used],
        )

    def among(self, columns: Array) -> "Identities":
        """Return the identities for arrays that hold some series, in order, the members too."""
        return replace(self, members=np.searchsorted(columns, self.members))

    @property
    def member_slack(self) -> Array:
        """How far rounding in the data may put each member off the identities."""
        return divide_or_zero(self.slack[:, None], np.abs(self.rows)).sum(axis=0)

    def _update(self, levels: Array, is_free: Array | bool) -> GaussianUpdate:
        """Return the update of the members on the identities, at some levels, (..., series).

        The members' errors count as independent, each of the size of its usual change. That is
        reconciliation by weighted least squares: the series that move most give way most.
        """
        sizes = self.stds * np.where(self.relative, np.abs(levels[..., self.members]), 1.0)
        cross = self.rows * (sizes * is_free)[..., None, :] ** 2
        return GaussianUpdate(cross, cross @ self.rows.T)

    def reconcile(self, levels: Array, is_free: Array | bool = True) -> Array:
        """Return the nearest levels, (..., series), that obey the identities.

        `is_free`, (..., members), says which of them may move.
        """
        if not len(self):
            return levels
        misses = levels[..., self.members] @ self.rows.T - self.constants
        reconciled = levels.copy()
        shifts = self._update(levels, is_free).shift(misses[..., None, :])
        reconciled[..., self.members] -= shifts[..., 0, :]
        return reconciled

    def jacobian(
        self, levels: Array, cells: Array, size: int, is_free: Array | bool = True
    ) -> Rows:
        """Return the derivatives, (size, size), of `reconcile` within a longer vector.

        `levels` are (dates, series), and `cells` are the members' positions on those dates.
        """
        unchanged = sparse.identity(size, format="csr")
        if not len(self):
            return unchanged
        # Reconciling takes from each member its gain times each identity's miss.
        correction = self._update(levels, is_free).shift(self.rows.T)
        dates, sources, members = np.nonzero(correction)
        places = cells[dates, members], cells[dates, sources]
        return unchanged - sparse.csr_matrix(
            (correction[dates, sources, members], places), (size, size)
        )


def find_identities(levels: Array, seen: Array, relative: Array) -> Identities:
    """Search a panel for identities.

    The inverse correlation matrix of the changes says which series might make up each one. A
    regression on those alone then settles it.

    Parameters
    ----------
    levels : ndarray, (n, p)
        The data, with its gaps filled.
    seen : ndarray, (n, p)
        Which values were observed. Only those can prove an identity.
    relative : ndarray, (p,)
        Which series move in proportion to their level.
    """
    levels, seen = levels[-_MOST_DATES:], seen[-_MOST_DATES:]
    changes = np.diff(levels, axis=0)
    sizes, found = changes.std(axis=0), []
    by_series, changes_seen = (
        divide_or_zero(changes, sizes).T.copy(),
        (seen[1:] & seen[:-1]).T.copy(),
    )
    if len(sizes) > 1:
        unit = divide_or_zero(changes - changes.mean(axis=0), sizes)
        precision = np.linalg.inv(unit.T @ unit / len(unit) + _RIDGE * np.eye(len(sizes)))
        for j in np.flatnonzero(_may_be_made_up(by_series, changes_seen) & (sizes > 0))[::-1]:
            if precision[j, j] * _WORTH_A_LOOK < 1:
                continue
            parts = np.abs(precision[j]) / precision[j, j] * (np.arange(len(sizes)) != j)
            terms = np.argsort(-parts)[: min(np.sum(parts > _LEAST_PART), _MOST_TERMS)]
            terms = _terms_of(j, terms, by_series, changes_seen)
            if terms.size and (row := _identity_of(j, terms, levels, seen, sizes)) is not None:
                found.append(row)
                # Without this series, the identities still to be found are independent of it.
                precision -= np.outer(precision[j], precision[j] / precision[j, j])
    rows = np.reshape(found, (len(found), len(sizes)))
    members = np.flatnonzero(rows.any(axis=0))
    misses = [(levels @ row)[seen[:, row != 0].all(axis=1)] for row in rows]
    recent = levels[-_RECENT_DATES:, members]
    moves = divide_or_zero(
        np.diff(recent, axis=0), np.where(relative[members], np.abs(recent[1:]), 1)
    )
    usual = np.where(relative[members], 1.0, sizes[members])
    return Identities(
        members=members,
        rows=rows[:, members],
        constants=np.array([np.median(miss) for miss in misses]),
        slack=np.array([np.ptp(miss) for miss in misses]),
        stds=np.maximum(robust_moments(moves)[1], 1e-4 * usual),
        relative=relative[members],
    )


def _may_be_made_up(changes: Array, seen: Array) -> Array:
    """Rule out the series that even all others fail to make up, on the dates when all were seen."""
    complete = changes[:, seen.all(axis=0)]
    gram = complete @ complete.T / changes.shape[1]
    ridge = 1e-10 * np.maximum(gram.diagonal(), 1.0)
    return np.linalg.inv(gram + np.diag(ridge)).diagonal() * 8 * _ROUNDED**2 > 1


def _terms_of(j: int, terms: Array, changes: Array, seen: Array) -> Array:
    """Return those terms whose changes make up series j's, if any do. Series are in rows."""
    complete = seen[terms] & seen[j]
    if not complete.all():
        complete = np.logical_and.accumulate(complete)
    count = int(np.sum(complete.sum(axis=1) >= 2 * np.arange(len(terms)) + 12))
    if not count:
        return terms[:0]
    unit = changes[np.append(terms[:count], j)].compress(complete[count - 1], axis=1)
    return terms[_needed_terms(unit @ unit.T / unit.shape[1])]


def _identity_of(j: int, terms: Array, levels: Array, seen: Array, sizes: Array) -> Array | None:
    """Return the weights that make series j cancel against the terms, if there are any."""
    columns = np.r_[terms, j]
    known = levels[np.ix_(seen[:, columns].all(axis=1), columns)]
    unit = (known - known.mean(axis=0)) / sizes[columns]
    slopes = np.linalg.lstsq(unit[:, :-1], unit[:, -1], rcond=None)[0]
    exact = np.r_[-slopes * sizes[j] / sizes[terms], 1.0]
    for weights, tolerance in ((exact.round(), _EXACT), (exact, _EXACT), (exact.round(), _ROUNDED)):
        if np.std(known @ weights) < tolerance * min(sizes[j], known[:, -1].std()):
            row = np.zeros(len(sizes))
            row[columns] = weights
            return row
    return None


def _needed_terms(gram: Array) -> Array:
    """Drop, one by one, the regressors that the last variable's regression can do without."""
    inverse = np.linalg.inv(gram[:-1, :-1] + 1e-10 * np.eye(len(gram) - 1))
    kept, slopes = np.ones(len(inverse), bool), inverse @ gram[:-1, -1]
    left = gram[-1, -1] - slopes @ gram[:-1, -1]
    if left > 4 * _ROUNDED**2:
        return np.zeros(0, int)
    for _ in range(len(kept) - 1):
        costs = np.divide(slopes**2, inverse.diagonal(), out=np.full(len(kept), np.inf), where=kept)
        if costs[least := int(costs.argmin())] > max(left, 1e-8):
            break
        pivot, kept[least] = inverse[:, least] / inverse[least, least], False
        slopes -= pivot * slopes[least]
        inverse -= pivot[:, None] * inverse[least]
    return np.flatnonzero(kept)
