"""Correlations corrected for unreliability and restriction of range."""
