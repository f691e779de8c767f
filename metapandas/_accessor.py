"""The class behind `df.meta`, which binds each verb with one line."""

from metapandas._network import network
from metapandas._plots.accessor import Plots
from metapandas._report.explain import explain
from metapandas._report.report import report
from metapandas._report.table import table, to_docx
from metapandas._verbs.accuracy.accuracy import accuracy, accuracy_tests
from metapandas._verbs.bias.bias_adjusted import bias_adjusted
from metapandas._verbs.bias.bias_tests import bias_tests
from metapandas._verbs.bias.fail_safe import fail_safe
from metapandas._verbs.bias.trim_and_fill import trim_and_fill
from metapandas._verbs.data.align import align
from metapandas._verbs.data.check import check
from metapandas._verbs.data.data_summary import data_summary
from metapandas._verbs.data.roles import roles
from metapandas._verbs.data.run_summary import run_summary
from metapandas._verbs.data.split import split
from metapandas._verbs.dependent.collapse import collapse
from metapandas._verbs.dependent.composite import composite
from metapandas._verbs.dependent.difference import difference
from metapandas._verbs.dependent.multivariate import multivariate
from metapandas._verbs.dependent.summarize import summarize
from metapandas._verbs.effects.convert import convert
from metapandas._verbs.effects.effects import effects
from metapandas._verbs.moderators.anova import anova
from metapandas._verbs.moderators.contrasts import contrasts
from metapandas._verbs.moderators.fit import fit, regress
from metapandas._verbs.moderators.subgroups import subgroups
from metapandas._verbs.network.pairs import pairs
from metapandas._verbs.pooling.absolute_risk import absolute_risk
from metapandas._verbs.pooling.bayes import bayes
from metapandas._verbs.pooling.combine_p import combine_p
from metapandas._verbs.pooling.findings import findings
from metapandas._verbs.pooling.heterogeneity import heterogeneity
from metapandas._verbs.pooling.pool import pool
from metapandas._verbs.pooling.studies import studies
from metapandas._verbs.pooling.true_effects import true_effects
from metapandas._verbs.psychometric.disattenuate import disattenuate
from metapandas._verbs.psychometric.psychometric import psychometric
from metapandas._verbs.sensitivity.cumulative import cumulative
from metapandas._verbs.sensitivity.influence import influence
from metapandas._verbs.sensitivity.leave_one_out import leave_one_out
from metapandas._verbs.verb import Accessor, bind


class MetaAccessor(Accessor):
    """Meta-analysis of a frame that has a row per study.

    `roles` names the columns, `effects` computes each study's effect, and `pool` combines them.
    Every verb returns a new frame and leaves this one alone.
    """

    roles = bind(roles)
    effects = bind(effects)
    convert = bind(convert)
    align = bind(align)
    run_summary = bind(run_summary)
    data_summary = bind(data_summary)
    split = bind(split)
    check = bind(check)

    composite = bind(composite)
    difference = bind(difference)
    collapse = bind(collapse)
    summarize = bind(summarize)
    pairs = bind(pairs)

    pool = bind(pool)
    heterogeneity = bind(heterogeneity)
    studies = bind(studies)
    true_effects = bind(true_effects)
    absolute_risk = bind(absolute_risk)
    findings = bind(findings)

    subgroups = bind(subgroups)
    anova = bind(anova)
    contrasts = bind(contrasts)
    regress = bind(regress)
    fit = bind(fit)
    multivariate = bind(multivariate)

    leave_one_out = bind(leave_one_out)
    cumulative = bind(cumulative)
    influence = bind(influence)

    bias_tests = bind(bias_tests)
    trim_and_fill = bind(trim_and_fill)
    bias_adjusted = bind(bias_adjusted)
    fail_safe = bind(fail_safe)

    combine_p = bind(combine_p)
    psychometric = bind(psychometric)
    disattenuate = bind(disattenuate)
    bayes = bind(bayes)

    network = bind(network)

    accuracy = bind(accuracy)
    accuracy_tests = bind(accuracy_tests)

    @property
    def plot(self) -> Plots:
        """The plots, as in ``df.meta.plot.forest()``."""
        return Plots(self._frame)

    explain = bind(explain)
    report = bind(report)
    table = bind(table)
    to_docx = bind(to_docx)
