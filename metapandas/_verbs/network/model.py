"""The parts of a fitted network that are frames."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from metapandas import _format
from metapandas._errors import MetaError, choose
from metapandas._frames.columns import read_sheet
from metapandas._frames.directions import ENDS
from metapandas._frames.groups import cells_of, labels_at
from metapandas._frames.reporting_scale import null_on_analysis_scale, on_reporting_scale
from metapandas._frames.tidy import Column
from metapandas._measures.counts import arm_size
from metapandas._measures.table import INPUT_ROLES, MEASURES
from metapandas._numerics.arrays import Ints, Labels
from metapandas._verbs.network.fitting import FittedNetworks

Better = Literal["higher", "lower"]
NO_REFERENCE = "the network lacks the reference"


class NetworkTables:
    """Each part is a new frame, led by the keys of `by=`."""

    def __init__(self, fitted: FittedNetworks) -> None:
        data, fit = self._data, self._fit = fitted.data, fitted.fit
        self._reference, self._problems = fitted.reference, fitted.problems
        self._groups, self._nodes = data.analyses.groups, fit.graph.nodes
        sheet = read_sheet(data.analyses.frame, INPUT_ROLES)
        sizes = np.array([arm_size(sheet, arm)[data.rows] for arm in "12"])
        self._subjects = np.bincount(fit.graph.node_of_arm, fit.graph.per_arm(sizes))

    @property
    def estimates(self) -> pd.DataFrame:
        """Each treatment against the reference.

        `treatment`, `reference`, `measure` and `k`, the number of studies that have both; then
        `estimate`, `ci_low`, `ci_high`, `pi_low` and `pi_high` on the reporting scale; `effect`,
        `se`, `variance`, `statistic`, `df`, `p_value` and `status`.
        """
        reference = self._nodes.broadcast(self._reference)
        others = np.flatnonzero(reference != np.arange(len(reference)))
        return self._compared(others, reference[others])

    @property
    def comparisons(self) -> pd.DataFrame:
        """Every pair, in the columns of `estimates`. `treatment` sorts after `reference`."""
        return self._compared(self._fit.pairs.later, self._fit.pairs.earlier)

    @property
    def league(self) -> pd.DataFrame:
        """A square table for print: each row's treatment against each column's, as text."""
        nodes, pairs = self._nodes, self._fit.pairs
        row = np.concatenate([pairs.later, pairs.earlier])
        column = np.concatenate([pairs.earlier, pairs.later])
        table = self._compared(row, column)
        numbers = table[["estimate", "ci_low", "ci_high"]].to_numpy().tolist()
        decimals = _format.common_decimals(numbers)
        used, place = np.unique(nodes.treatment, return_inverse=True)
        cells = np.full((len(place), len(used)), "", object)
        cells[row, place[column]] = [
            _format.interval(one, MEASURES[measure].null, decimals)
            for one, measure in zip(numbers, table["measure"].tolist(), strict=True)
        ]
        labels = self._per_node({})
        index = labels.set_index(list(labels.columns)).index
        return pd.DataFrame(cells, index, self._data.treatments[used])

    def ranks(self, better: Better | None = None) -> pd.DataFrame:
        """Each treatment's P-score and rank. A better rank is no evidence of a difference.

        Parameters
        ----------
        better : {"higher", "lower"}
            Whether a higher or a lower outcome is the better one. It has no default.

        Returns
        -------
        DataFrame
            `treatment`; `p_score`, from 0 to 1, the mean certainty that it is better than another
            treatment; `rank`, which is 1 for the best; and `status`. The best comes first.
        """
        if better is None:
            raise MetaError(
                'Ranks depend on which way is good: pass ``better="higher"`` for an outcome such '
                'as recovery, or ``better="lower"`` for one such as death.'
            )
        sign = 1 if choose("better", better, ["higher", "lower"]) == "higher" else -1
        score, owner = self._fit.p_scores(sign), self._nodes.owner
        ties = pd.Series(score.round(12)).groupby(owner)
        rank = ties.rank(method="min", ascending=False).to_numpy()
        status = self._fit.regression.explained(self._fit.status[owner], score)
        table = self._per_node({"p_score": score, "rank": rank, "status": status})
        return table.take(np.lexsort((rank, owner))).reset_index(drop=True)

    @property
    def consistency(self) -> pd.DataFrame:
        """Direct against indirect evidence, for each pair that some study compares.

        `treatment`, `reference`, `k` and `direct_share`, the percentage of the evidence that is
        direct; then, on the analysis scale, `direct`, `direct_se`, `indirect`, `indirect_se`, and
        their `difference` with its `se`, `statistic` and `p_value`; and `status`. The indirect
        estimate is missing where next to all the evidence is direct.
        """
        fit, evidence = self._fit, self._fit.evidence()
        columns = {
            "k": fit.studies_per_pair.astype(np.int64),
            "direct_share": 100 * evidence.share,
            **{"direct": evidence.direct.effect, "direct_se": evidence.direct.se},
            **{"indirect": evidence.indirect.effect, "indirect_se": evidence.indirect.se},
            "difference": evidence.difference.effect,
            **evidence.difference.columns("se", "statistic", "p_value"),
        }
        direct = np.flatnonzero(fit.studies_per_pair)
        treatment, reference = fit.pairs.later[direct], fit.pairs.earlier[direct]
        owner = self._nodes.owner[treatment]
        labels = {"treatment": self._labels(treatment), "reference": self._labels(reference)}
        values = {name: column[direct] for name, column in columns.items()}
        return self._groups.result({**labels, **values, "status": fit.status[owner]}, owner)

    @property
    def anova(self) -> pd.DataFrame:
        """Q under fixed-effect weights, with `source`, `q`, `df`, `p_value` and `status`.

        A design is a study's set of treatments. Q `within_designs` shows heterogeneity, Q
        `between_designs` shows inconsistency, and they add up to the `total`.
        """
        sources = ("within_designs", "between_designs", "total")
        rows: dict[str, dict[str, Column]] = {
            source: {"q": one.q, "df": one.df, "p_value": one.p_value, "status": self._fit.status}
            for source, one in zip(sources, self._fit.decomposed_q(), strict=True)
        }
        return self._groups.named_rows("source", rows)

    @property
    def summary(self) -> pd.DataFrame:
        """One row for the network.

        `model`, `measure`, the numbers of studies (`k`), `treatments`, `comparisons` (rows) and
        `designs`; then `tau2`, `tau`, `i2` and `status`.
        """
        fit, graph = self._fit, self._fit.graph
        counts = {
            "k": graph.networks.k,
            "treatments": graph.nodes.k,
            "comparisons": graph.networks.sum(graph.studies.k),
            "designs": graph.designs.k,
        }
        with np.errstate(all="ignore"):
            tau2, i2 = fit.regression.tau2, fit.regression.i2()
        return self._groups.result(
            {
                "model": Labels.constant(fit.model.name, len(tau2)),
                "measure": self._data.analyses.measure,
                **{name: values.astype(np.int64) for name, values in counts.items()},
                **{"tau2": tau2.copy(), "tau": np.sqrt(tau2), "i2": i2, "status": fit.status},
            }
        )

    @property
    def treatments(self) -> pd.DataFrame:
        """Each `treatment` with its studies, `k`, and its subjects, `n`, where all are known."""
        k = self._fit.graph.studies_per_node.astype(np.int64)
        return self._per_node({"k": k, "n": self._subjects.astype(float)})

    @property
    def studies(self) -> pd.DataFrame:
        """The rows that the model used, with the effects that it computed anew for some of them.

        `study`, `treatment1`, `treatment2`, `measure`, `effect`, `se` and `variance`.
        """
        data, graph = self._data, self._fit.graph
        columns: dict[str, Column] = {
            "study": cells_of(data.study, graph.studies.owner),
            **{name: self._labels(end) for name, end in zip(ENDS, graph.nodes.ends, strict=True)},
            "measure": data.measure,
            **{"effect": data.effect.copy(), "se": np.sqrt(data.variance)},
            "variance": data.variance.copy(),
        }
        return self._groups.result(columns, graph.studies.broadcast(graph.networks.owner))

    @property
    def level(self) -> float:
        """The coverage of the intervals."""
        return self._fit.model.settings.level

    def _labels(self, nodes: Ints) -> Column:
        return labels_at(self._data.treatments, np.append(self._nodes.treatment, -1)[nodes])

    def _per_node(self, columns: Mapping[str, Column]) -> pd.DataFrame:
        labels = self._labels(np.arange(len(self._nodes.owner)))
        return self._groups.result({"treatment": labels, **columns}, self._nodes.owner)

    def _compared(self, treatment: Ints, reference: Ints) -> pd.DataFrame:
        """A reference of -1 stands for one that the network lacks."""
        fit, owner, lacking = self._fit, self._nodes.owner[treatment], reference < 0
        first = self._nodes.starts[owner]
        other = np.where(lacking, first + (treatment == first), reference)
        with np.errstate(all="ignore"):
            estimate = fit.compare(treatment, other)
            low, high = fit.regression.prediction_limits(estimate, owner)
        measure, k = self._data.analyses.measure[owner], fit.studies_per_pair
        if (null := self._data.analyses.options.get("null")) is not None:
            estimate = replace(
                estimate, null=null_on_analysis_scale(null, measure, estimate.variance, None)
            )
        values = estimate.columns() | {"pi_low": low, "pi_high": high}
        values = {name: np.where(lacking, np.nan, column) for name, column in values.items()}
        status = fit.status[owner].overridden([(lacking, NO_REFERENCE)])
        columns: dict[str, Column] = {
            "treatment": self._labels(treatment),
            "reference": self._labels(reference),
            "measure": measure,
            "k": np.where(lacking, 0, k[fit.pairs.place(np.array([treatment, other]))]),
            **on_reporting_scale(measure, values),
            **{n: values[n] for n in ("effect", "se", "variance", "statistic", "df", "p_value")},
            "status": fit.regression.explained(status, values["variance"]),
        }
        return self._groups.result(columns, owner)
