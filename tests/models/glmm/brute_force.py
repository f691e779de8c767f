"""The likelihoods of the mixed models, written out plainly and integrated on a fine, fixed grid."""

import numpy as np
from scipy import optimize, special, stats

Z = np.linspace(-9, 9, 1201)
NORMAL = stats.norm.pdf(Z) * (Z[1] - Z[0])


def binomial(study, eta):
    events, n = study
    return np.exp(events * special.log_expit(eta) + (n - events) * special.log_expit(-eta)) * (
        special.comb(n, events)
    )


def poisson(study, eta):
    return stats.poisson.pmf(study[0], study[1] * np.exp(eta))


def rate_ratio(study, eta):
    events1, time1, events2, time2 = study
    return binomial((events1, events1 + events2), eta + np.log(time1 / time2))


def hypergeometric(study, eta):
    events1, n1, events2, n2 = study
    total = events1 + events2
    counts = np.arange(max(0, total - n2), min(n1, total) + 1)
    log_ways = -sum(
        special.gammaln(cell + 1)
        for cell in (counts, n1 - counts, total - counts, n2 - total + counts)
    )
    logs = log_ways - log_ways[counts == events1] + np.multiply.outer(eta, counts - events1)
    return np.exp(-np.logaddexp.reduce(logs, axis=-1))


def marginal(likelihood, study, mean, tau):
    return np.log(likelihood(study, mean + tau * Z) @ NORMAL)


def fixed_study_marginal(study, mean, tau):
    def loss(intercept):
        def arms(study, eta):
            return binomial(study[:2], intercept + eta / 2) * binomial(
                study[2:], intercept - eta / 2
            )

        return -marginal(arms, study, mean, tau)

    rough = special.logit((study[0] + study[2]) / (study[1] + study[3]))
    return -optimize.minimize_scalar(loss, (rough - 0.5, rough), tol=1e-9).fun


def derivatives(function, point, step=1e-3):
    """The value, gradient and Hessian by central differences."""
    moves, value = step * np.eye(len(point)), function(point)
    up, down = (np.array([function(point + sign * move) for move in moves]) for sign in (1, -1))
    hessian = np.diag(up + down - 2 * value)
    for i, j in zip(*np.tril_indices(len(point), -1), strict=True):
        both = function(point + moves[i] + moves[j]) + function(point - moves[i] - moves[j])
        hessian[i, j] = hessian[j, i] = (both - 2 * value - hessian[i, i] - hessian[j, j]) / 2
    return value, (up - down) / (2 * step), hessian / step**2
