"""Fits the networks of a frame, with the checks that concern a network as a whole."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, MetaWarning, collecting, listing, reissue, suggestion
from metapandas._frames.groups import By
from metapandas._frames.pooled_rows import warn_of_narrow_intervals
from metapandas._models.base import Model
from metapandas._models.network.fit import NetworkFit, most_studied
from metapandas._models.univariate.family import UNIVARIATE
from metapandas._numerics.arrays import Ints
from metapandas._options import Options
from metapandas._verbs.network.comparisons import Comparisons, read_comparisons

_ESTIMATORS = ("REML", "ML", "DL")


@dataclass(frozen=True)
class FittedNetworks:
    data: Comparisons
    fit: NetworkFit
    reference: Ints
    """The reference's node in each network, or -1 where the network lacks it."""
    problems: list[MetaWarning]
    """The warnings of the fit, which a report repeats."""


def fit_network(
    frame: pd.DataFrame, reference: Hashable, within: By, by: By, options: Options
) -> FittedNetworks:
    model = _model(options)
    with collecting() as problems:
        data, contrasts = read_comparisons(frame, within, by, options.replace(method="IV"))
        fit = NetworkFit(model, data.graph, data.effect, data.variance, contrasts)
        if not data.analyses.groups.keys:
            _refuse_pieces(data)
        nodes = most_studied(data.graph) if reference is None else _nodes_of(data, reference)
        warn_of_narrow_intervals(int(fit.regression.narrowed().sum()))
    reissue(problems)
    return FittedNetworks(data, fit, nodes, problems)


def _model(options: Options) -> Model:
    if options.given.get("method", "IV") != "IV":
        raise MetaError(
            f"A network uses inverse-variance weights, not ``method={options.get('method')!r}``."
        )
    settings = replace(options.settings, i2="q")
    if options.model == "fixed":
        return Model(UNIVARIATE, settings).fixed()
    if settings.estimates_tau2 and settings.tau2 not in _ESTIMATORS:
        raise MetaError(
            f"A network estimates τ² by {listing(_ESTIMATORS)}, not by {settings.tau2}. "
            'Pass one of them, as in ``tau2="REML"``, or a number.'
        )
    return Model(UNIVARIATE, settings)


def _refuse_pieces(data: Comparisons) -> None:
    graph = data.graph
    if graph.in_pieces.any():
        labels = data.treatments[graph.nodes.treatment]
        pieces = [f"({listing(labels[graph.piece == one], 12)})" for one in np.unique(graph.piece)]
        cause = " once the excluded rows are left out" * (len(data.rows) < len(data.analyses.frame))
        raise MetaError(
            f"The network is in {len(pieces)} pieces that no study joins{cause}: "
            f"{listing(pieces, 10)}. Check the spelling of the treatments, add a study that links "
            "the pieces, or analyse each piece apart."
        )


def _nodes_of(data: Comparisons, reference: Hashable) -> Ints:
    """The node of this treatment in each network, or -1."""
    nodes, found = data.graph.nodes, np.full(len(data.graph.networks), -1)
    labels = data.treatments[nodes.treatment].tolist()
    matches = np.flatnonzero([label == reference for label in labels])
    if labels and not len(matches):
        known = list(dict.fromkeys(labels))
        raise MetaError(
            f"No usable study has the reference {reference!r}.{suggestion(reference, known)} "
            f"The treatments are: {listing(map(repr, known), 30)}."
        )
    found[nodes.owner[matches]] = matches
    return found
