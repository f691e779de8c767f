"""The class behind `df.meta.plot`, which binds each plot with one line."""

from metapandas._plots.baujat import baujat
from metapandas._plots.bubble import bubble
from metapandas._plots.distribution import distribution
from metapandas._plots.forest import forest
from metapandas._plots.funnel import funnel
from metapandas._plots.labbe import labbe
from metapandas._plots.orchard import orchard
from metapandas._plots.radial import radial
from metapandas._plots.risk_of_bias import risk_of_bias
from metapandas._plots.sroc import sroc
from metapandas._verbs.verb import Accessor, bind


class Plots(Accessor):
    """The plots of a frame of studies, or of results."""

    forest = bind(forest)
    funnel = bind(funnel)
    radial = bind(radial)
    labbe = bind(labbe)
    baujat = bind(baujat)
    bubble = bind(bubble)
    distribution = bind(distribution)
    orchard = bind(orchard)
    risk_of_bias = bind(risk_of_bias)
    sroc = bind(sroc)
