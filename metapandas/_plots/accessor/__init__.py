"""`df.meta.plot`. Each verb imports its drawing code, so that matplotlib loads only when used."""

from metapandas._plots.accessor.diagnostic import baujat, funnel, labbe, radial
from metapandas._plots.accessor.forest import forest
from metapandas._plots.accessor.models import bubble, distribution
from metapandas._verbs.verb import Accessor, bind


class Plots(Accessor):
    """forest, funnel, radial, labbe, bubble, distribution and baujat."""

    forest = bind(forest)
    funnel = bind(funnel)
    radial = bind(radial)
    labbe = bind(labbe)
    baujat = bind(baujat)
    bubble = bind(bubble)
    distribution = bind(distribution)
