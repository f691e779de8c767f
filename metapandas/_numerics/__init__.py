"""Arrays, segments, least squares, roots, quadrature and distributions."""
