"""Tests and adjustments for small-study effects."""
