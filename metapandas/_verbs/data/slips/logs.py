"""Ratios given as `effect` without taking logs."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from metapandas._frames.ready_made import unchecked_variance
from metapandas._frames.rounding import decimals_shown
from metapandas._measures.counts import odds_ratio, risk_ratio, table_of
from metapandas._measures.route import Conventions
from metapandas._measures.table import rows_where
from metapandas._numerics.arrays import Bools, Floats, Ints
from metapandas._verbs.data.slips.evidence import Evidence, Finding

_LARGEST_RATIO = 100
_CLEAR = np.log(5)
"""The log Bayes factor from which one reading of the effects is clearly the better."""
_TYPED_DECIMALS = 3
_ROUNDING = 0.02
_TAUS = (0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.7, 1)


def unlogged_ratios(evidence: Evidence) -> Iterator[Finding]:
    """Ratios are all positive and gather about 1, or else scatter as ratios do."""
    if not evidence.ready_made.any():
        return
    sheet, measure = evidence.sheet, evidence.measure
    effect = np.where(evidence.ready_made, sheet["effect"], np.nan)
    count, least = evidence.among_peers(effect, "count"), evidence.among_peers(effect, "min")
    median = evidence.among_peers(effect, "median")
    of_ratios = rows_where(measure, lambda m: m.is_ratio)
    unlabelled = ~rows_where(measure, lambda m: not m.is_generic)
    possible = of_ratios & (count >= 2) | unlabelled & (count >= 4) & (np.abs(median - 1.1) <= 0.4)
    possible &= (least > 0) & np.isfinite(effect)
    if possible.any():
        possible &= ~_shown_to_be_logs(evidence)
    support = _support_for_ratios(evidence, possible)
    alone = of_ratios & ((effect > np.log(_LARGEST_RATIO)) | (effect == sheet["reported"]))
    clear = (possible & (support > _CLEAR)) | (alone & (effect > 0))
    remedy = "take logs, or give it as reported with its interval."
    yield Finding(
        "effect", clear, f"effect looks like a ratio, but must be its log. If it is one, {remedy}"
    )
    yield Finding(
        "effect",
        possible & (median >= 0.5) & (support > -_CLEAR) & ~clear,
        "All effects are positive, as ratios are, though large log ratios can be too. If effect is "
        f"a log, all is well. If it is the ratio itself, {remedy}",
    )


def _shown_to_be_logs(evidence: Evidence) -> Bools:
    """Analyses whose effects are mostly the logs of printed numbers, a column or their counts."""
    sheet, numeric = evidence.sheet, evidence.frame.select_dtypes("number")
    table = table_of(sheet)
    ratios = [*numeric.to_numpy(float, na_value=np.nan).T]
    ratios += [np.exp(one(table, Conventions()).effect) for one in (odds_ratio, risk_ratio)]
    near = np.abs(np.log(ratios) - sheet["effect"]) < _ROUNDING
    printed = (
        decimals_shown(np.array([np.exp(sheet["effect"]), sheet["effect"]])) <= _TYPED_DECIMALS
    )
    agree = [*near, printed[0] & ~printed[1]]
    shares = [evidence.among_peers(column.astype(float), "median") for column in agree]
    return np.asarray(np.max(shares, axis=0) == 1)


def _support_for_ratios(evidence: Evidence, rows: Bools) -> Floats:
    """For each row, the log Bayes factor that its peers are ratios and not logs; 0 if unknown.

    Logs scatter by their standard errors at least, and so reach below 0 if they are small.
    """
    sheet, peers = evidence.sheet, evidence.peers
    variance = unchecked_variance(sheet)
    rows = rows & (variance > 0) & np.isfinite(variance)
    effect, variance, owner = sheet["effect"][rows], variance[rows], peers[rows]
    size = int(peers.max()) + 1
    as_logs = _log_marginal(effect, variance, owner, size)
    as_ratios = _log_marginal(np.log(effect), variance, owner, size)
    jacobian = -np.bincount(owner, np.log(effect), size)
    support: Floats = np.nan_to_num(as_ratios + jacobian - as_logs)[peers]
    return support


def _log_marginal(logs: Floats, variance: Floats, owner: Ints, size: int) -> Floats:
    """The log marginal likelihood, less a constant, with a N(0, 1) mean and τ among `_TAUS`."""
    at_tau = []
    for tau in _TAUS:
        weight = 1 / (variance + tau**2)
        precision = 1 + np.bincount(owner, weight, size)
        own = np.bincount(owner, np.log(weight) - weight * logs**2, size)
        shared = np.bincount(owner, weight * logs, size) ** 2 / precision - np.log(precision)
        at_tau.append((own + shared) / 2)
    return np.asarray(special.logsumexp(at_tau, axis=0))
