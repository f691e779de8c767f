"""The class behind a network's `.plot`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from metapandas._arguments import flag
from metapandas._plots.drawing.palette import Color
from metapandas._verbs.network.model import NetworkTables
from metapandas._verbs.network.plotted import PlottedNetwork
from metapandas._verbs.verb import checking_keywords

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class NetworkPlots:
    """The plots of a network: `graph`, `forest`, `consistency` and `league`.

    Each takes `color`, `title` and `ax`, as the plots of a frame do. An empty Figure is resized to
    fit. Where `by=` made several networks, `key` is the value that picks one.
    """

    def __init__(self, model: NetworkTables) -> None:
        self._model = model

    @checking_keywords
    def graph(
        self,
        *,
        key: str | None = None,
        color: Color = None,
        title: str | None = None,
        ax: "Axes | Figure | None" = None,
    ) -> "Axes":
        """Draw the treatments as nodes, joined where studies compare them directly.

        The area of a node is its number of participants, or of studies where some sizes are not
        known. The width of an edge is its number of studies, which is printed if there is room.
        """
        from metapandas._plots.network.graph import draw_graph

        return draw_graph(PlottedNetwork.of(self._model, key), color, title, ax)

    @checking_keywords
    def forest(
        self,
        reference: str | None = None,
        *,
        sort: str | None = "estimate",
        favours: Sequence[str] | None = None,
        xlim: Sequence[float] | None = None,
        decimals: int | None = None,
        width: float | None = None,
        key: str | None = None,
        color: Color = None,
        title: str | None = None,
        ax: "Axes | Figure | None" = None,
    ) -> "Figure":
        """Draw each treatment's estimate against the reference.

        Parameters
        ----------
        reference : str, optional
            The treatment to compare with; by default the model's reference.
        sort : {'estimate', 'treatment'}, default 'estimate'
            The order of the rows.
        favours : list of str, optional
            What the left and the right side favour.
        xlim : list of float, optional
            The two ends of the axis, on the reporting scale.
        decimals : int, optional
            Decimal places of the estimates.
        width : float, optional
            The width of the figure in inches.
        """
        from metapandas._plots.forest.draw import draw_forest
        from metapandas._plots.network import forests

        table = forests.against_reference(PlottedNetwork.of(self._model, key), reference, sort)
        return draw_forest(
            forests.page(*table, favours, xlim, decimals, title), ax, color, 9, width
        )

    @checking_keywords
    def consistency(
        self,
        treatments: Sequence[str] | None = None,
        *,
        xlim: Sequence[float] | None = None,
        decimals: int | None = None,
        width: float | None = None,
        key: str | None = None,
        color: Color = None,
        title: str | None = None,
        ax: "Axes | Figure | None" = None,
    ) -> "Figure":
        """Draw the direct, the indirect and the network estimate of each pair that has all three.

        Parameters
        ----------
        treatments : list of str, optional
            Draw only the pairs that include one of these.
        xlim : list of float, optional
            The two ends of the axis, on the reporting scale.
        decimals : int, optional
            Decimal places of the estimates.
        width : float, optional
            The width of the figure in inches.
        """
        from metapandas._plots.forest.draw import draw_forest
        from metapandas._plots.network import forests

        table = forests.direct_and_indirect(PlottedNetwork.of(self._model, key), treatments)
        return draw_forest(forests.page(*table, None, xlim, decimals, title), ax, color, 9, width)

    @checking_keywords
    def league(
        self,
        *,
        direct: bool = False,
        order: Sequence[str] | None = None,
        key: str | None = None,
        color: Color = None,
        title: str | None = None,
        ax: "Axes | Figure | None" = None,
    ) -> "Axes":
        """Draw the league table: each row's treatment against each column's.

        A cell is bold and shaded if its interval lies wholly on one side of no difference.

        Parameters
        ----------
        direct : bool, default False
            Put the direct estimates above the diagonal, in place of the network's.
        order : list of str, optional
            The treatments to show, in order, such as the column `treatment` of `ranks`.
        """
        from metapandas._plots.network.league import draw_league

        network = PlottedNetwork.of(self._model, key)
        return draw_league(network, flag("direct", direct), order, color, title, ax)
