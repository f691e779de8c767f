"""`network` and its model, which stands above the plots and the report because it offers both."""

from collections.abc import Hashable, Sequence
from typing import Unpack

import pandas as pd

from metapandas._arguments import flag
from metapandas._frames.groups import By
from metapandas._options import FAMILIES, REGRESSION, ModelOptions, Options
from metapandas._plots.network.plots import NetworkPlots
from metapandas._report.document import Report
from metapandas._report.network import explain_network, report_network, view
from metapandas._report.writers.html import fragment
from metapandas._verbs.network.fitting import fit_network
from metapandas._verbs.network.model import Better, NetworkTables
from metapandas._verbs.verb import verb


class MetaNetwork(NetworkTables):
    """A fitted network meta-analysis. Each part is a new frame, led by the keys of `by=`."""

    __module__ = "metapandas"

    @property
    def plot(self) -> NetworkPlots:
        """The plots `graph`, `forest`, `consistency` and `league`, as in ``model.plot.graph()``."""
        return NetworkPlots(self)

    def explain(self, better: Better | None = None) -> str:
        """Say in plain sentences what the network shows, and what it assumes.

        Parameters
        ----------
        better : {"higher", "lower"}, optional
            Whether a higher or a lower outcome is the better one. With it, treatments are ranked.
        """
        return explain_network(self, better)

    def report(
        self,
        *,
        title: str = "Network meta-analysis",
        better: Better | None = None,
        favours: Sequence[str] | None = None,
        plots: bool = True,
    ) -> Report:
        """Write the whole analysis as one document, which can be saved as HTML, Word or Markdown.

        Parameters
        ----------
        title : str, default "Network meta-analysis"
            The document's title.
        better : {"higher", "lower"}, optional
            Whether a higher or a lower outcome is the better one. With it, treatments are ranked.
        favours : two str, optional
            The words under the left and the right side of the forest plot.
        plots : bool, default True
            Whether to include the plots.
        """
        return report_network(
            self, self.plot if flag("plots", plots) else None, title, better, favours
        )

    def _repr_html_(self) -> str:
        return fragment(view(self).printed(None))

    def __repr__(self) -> str:
        return view(self).files("md")[0].decode()


@verb("model", uses=(REGRESSION | {"prediction"}) - FAMILIES)
def network(
    frame: pd.DataFrame,
    /,
    reference: Hashable = None,
    *,
    within: By = "study",
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> MetaNetwork:
    """Compare several treatments at once, from their direct and their indirect evidence.

    The frame has a row per comparison, with the effect of `treatment1` against `treatment2`. A
    study of m arms has all its m(m − 1)/2 rows, as `pairs` gives them. The model assumes that
    direct and indirect evidence agree. It has one τ², by REML, ML or DL, and the true effects of a
    multi-arm study have a correlation of ½.

    A multi-arm study is computed anew from its arms if it has a zero cell, so that all arms are
    corrected alike, or if the measure is d or g, so that all its rows have one SD.

    Parameters
    ----------
    reference : label, optional
        The treatment that the others are set against. By default, the one in most studies.
    within : str or list of str, default "study"
        The columns that tell the studies apart.
    {by}
    {options}

    Returns
    -------
    MetaNetwork
        A model whose parts are frames, such as `estimates`, `league` and `consistency`.

    See Also
    --------
    pairs : Make the rows from a table with a row per arm.
    pool : Compare two treatments.

    References
    ----------
    Lu and Ades (2006) and Rücker (2012) for the model; Jackson et al. (2012) for DL; Dias et al.
    (2010) for direct and indirect evidence; Krahn et al. (2013) for Q by design; Rücker and
    Schwarzer (2015) for P-scores.

    Examples
    --------
    >>> trials = mp.load("headache_arms").meta.pairs("treatment").meta.effects("OR")
    >>> model = trials.meta.network(reference="placebo")
    >>> model.estimates[["treatment", "k", "estimate", "ci_low", "ci_high"]].round(2)
      treatment  k  estimate  ci_low  ci_high
    0    drug A  6      1.69    1.39     2.06
    1    drug B  5      2.15    1.73     2.67
    2    drug C  4      1.60    1.24     2.06
    3    drug D  3      0.90    0.67     1.20
    4    drug E  0      2.26    1.52     3.35
    """
    return MetaNetwork(fit_network(frame, reference, within, by, Options.parse(keywords)))
