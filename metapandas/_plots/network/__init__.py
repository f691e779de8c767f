"""The plots of a network meta-analysis."""
