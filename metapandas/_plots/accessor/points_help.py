"""The help that the plots of points share."""

_POINTS_HELP = """\
subgroup : str, optional
    Give each value of this column its own marker.
labels : bool or int or list of str
    Name all the studies (True), this many of the most outlying, or those listed.
title : str, optional
    A title above the plot.
ax : Axes or Figure, optional
    Where to draw."""


POINTS_HELP = {"points": _POINTS_HELP}
