"""A study's likelihood given its true effect η, for each kind of counts (Stijnen et al., 2010).

`cells` has the rows events1, n1, events2 and n2, and a column per study. One group uses the first
two rows, and rates have times in place of n. η may have a leading axis of nodes.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from metapandas._numerics.arrays import Bools, Floats, Ints

Slopes = tuple[Floats, Floats, Floats]
"""A log-likelihood, its derivative in η, and minus its second derivative."""


def _always(cells: Floats) -> Bools:
    return np.ones(cells.shape[1], bool)


def within_sizes(cells: Floats) -> Bools:
    return np.asarray((cells[0] <= cells[1]) & (cells[2] <= cells[3]))


def has_both_outcomes(cells: Floats) -> Bools:
    events = cells[0] + cells[2]
    return np.asarray((events > 0) & (events < cells[1] + cells[3]))


@dataclass(frozen=True)
class CountLikelihood:
    """One family of likelihoods. Each is concave in η on the log scale."""

    log_kernel: Callable[[Floats, Floats], Floats]
    """The log-likelihood of the cells at η, less `constant`."""
    slopes: Callable[[Floats, Floats], Slopes]
    constant: Callable[[Floats], Floats]
    approximation: Callable[[Floats], tuple[Floats, Floats]]
    """A rough effect and its variance, from which searches start."""
    open_side: Callable[[Floats], Ints]
    """-1 or 1 where the likelihood tends to 1 as η runs off to that side, and otherwise 0."""
    mirrored: Callable[[Floats], Floats] = lambda cells: cells[[2, 3, 0, 1]]
    """The cells whose effect has the opposite sign."""
    is_possible: Callable[[Floats], Bools] = within_sizes
    is_informative: Callable[[Floats], Bools] = _always
    """Whether the study says anything about its effect."""
    saturated: Callable[[Floats], Floats] | None = None
    """The supremum of the kernel, where there is a formula for it."""
    intercept_slopes: Callable[[Floats, Floats], tuple[Floats, Floats, Floats]] | None = None
    """For a family with an intercept per study, which is then a fifth row of the cells: the
    derivative in the intercept, minus the second, and minus the mixed one with η."""


def _binomial_kernel(cells: Floats, eta: Floats) -> Floats:
    # This form of log(1 + exp(η)) is three times as fast as numpy's logaddexp.
    softplus = np.exp(np.copysign(eta, -1))
    np.log1p(softplus, out=softplus)
    softplus += np.maximum(eta, 0)
    kernel: Floats = cells[0] * eta - cells[1] * softplus
    return kernel


def _binomial_score(cells: Floats, eta: Floats) -> tuple[Floats, Floats]:
    """The score and the information, in forms that keep their digits in both tails."""
    events, n, odds = cells[0], cells[1], np.exp(np.minimum(eta, 700))
    rest = 1 / (1 + odds)
    risk = odds * rest
    return events * rest - (n - events) * risk, n * risk * rest


def log_choose(n: Floats, events: Floats) -> Floats:
    return special.gammaln(n + 1) - special.gammaln(events + 1) - special.gammaln(n - events + 1)


def _binomial_supremum(cells: Floats) -> Floats:
    events, n = cells[:2]
    return np.asarray(special.xlogy(events, events / n) + special.xlog1py(n - events, -events / n))


def _empirical_logit(cells: Floats) -> tuple[Floats, Floats]:
    events, others = cells[0] + 0.5, cells[1] - cells[0] + 0.5
    return np.log(events / others), 1 / events + 1 / others


def empirical_log_odds_ratio(cells: Floats) -> tuple[Floats, Floats]:
    (first, variance1), (second, variance2) = _empirical_logit(cells), _empirical_logit(cells[2:])
    return first - second, variance1 + variance2


BINOMIAL = CountLikelihood(
    _binomial_kernel,
    lambda cells, eta: (_binomial_kernel(cells, eta), *_binomial_score(cells, eta)),
    lambda cells: log_choose(cells[1], cells[0]),
    _empirical_logit,
    lambda cells: (cells[0] == cells[1]).astype(np.intp) - (cells[0] == 0),
    mirrored=lambda cells: np.array([cells[1] - cells[0], cells[1]] * 2),
    saturated=_binomial_supremum,
)


def _poisson_slopes(cells: Floats, eta: Floats) -> Slopes:
    expected = cells[1] * np.exp(eta)
    return cells[0] * eta - expected, cells[0] - expected, expected


POISSON = CountLikelihood(
    lambda cells, eta: _poisson_slopes(cells, eta)[0],
    _poisson_slopes,
    lambda cells: special.xlogy(cells[0], cells[1]) - special.gammaln(cells[0] + 1),
    lambda cells: (np.log((cells[0] + 0.5) / cells[1]), 1 / (cells[0] + 0.5)),
    lambda cells: -(cells[0] == 0).astype(np.intp),
    mirrored=lambda cells: cells * np.nan,
    is_possible=_always,
    saturated=lambda cells: special.xlogy(cells[0], cells[0] / cells[1]) - cells[0],
)


def _given_total(cells: Floats) -> Floats:
    """Of two Poisson counts the first is binomial, given their total."""
    return np.array([cells[0], cells[0] + cells[2]])


def _offset(cells: Floats) -> Floats:
    return np.asarray(np.log(cells[1] / cells[3]))


def _empirical_log_rate_ratio(cells: Floats) -> tuple[Floats, Floats]:
    logit, variance = _empirical_logit(_given_total(cells))
    return logit - _offset(cells), variance


CONDITIONAL_POISSON = CountLikelihood(
    lambda cells, eta: BINOMIAL.log_kernel(_given_total(cells), eta + _offset(cells)),
    lambda cells, eta: BINOMIAL.slopes(_given_total(cells), eta + _offset(cells)),
    lambda cells: BINOMIAL.constant(_given_total(cells)),
    _empirical_log_rate_ratio,
    lambda cells: BINOMIAL.open_side(_given_total(cells)),
    is_possible=_always,
    is_informative=lambda cells: cells[0] + cells[2] > 0,
    saturated=lambda cells: _binomial_supremum(_given_total(cells)),
)


def _arms(cells: Floats, eta: Floats) -> list[tuple[Floats, Floats]]:
    """Each arm's cells and logit. The effect is coded ±½ (Jackson et al., 2018, model 4)."""
    return [(cells, cells[4] + eta / 2), (cells[2:], cells[4] - eta / 2)]


def _two_binomials_kernel(cells: Floats, eta: Floats) -> Floats:
    first, second = (_binomial_kernel(*arm) for arm in _arms(cells, eta))
    return first + second


def _two_binomials_slopes(cells: Floats, eta: Floats) -> Slopes:
    first, second = (_binomial_score(*arm) for arm in _arms(cells, eta))
    return _two_binomials_kernel(cells, eta), (first[0] - second[0]) / 2, (first[1] + second[1]) / 4


def _intercept_slopes(cells: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
    first, second = (_binomial_score(*arm) for arm in _arms(cells, eta))
    return first[0] + second[0], first[1] + second[1], (first[1] - second[1]) / 2


def first_intercept(cells: Floats, eta: Floats) -> Floats:
    """Roughly the best intercept, given the effect."""
    (first, variance1), (second, variance2) = _empirical_logit(cells), _empirical_logit(cells[2:])
    weighted = (first - eta / 2) * variance2 + (second + eta / 2) * variance1
    return weighted / (variance1 + variance2)


TWO_BINOMIALS = CountLikelihood(
    _two_binomials_kernel,
    _two_binomials_slopes,
    lambda cells: BINOMIAL.constant(cells) + BINOMIAL.constant(cells[2:]),
    empirical_log_odds_ratio,
    lambda cells: (
        BINOMIAL.open_side(cells) * (BINOMIAL.open_side(cells) == -BINOMIAL.open_side(cells[2:]))
    ),
    is_informative=has_both_outcomes,
    saturated=lambda cells: _binomial_supremum(cells) + _binomial_supremum(cells[2:]),
    intercept_slopes=_intercept_slopes,
)
