"""Power and precision of a planned meta-analysis."""
