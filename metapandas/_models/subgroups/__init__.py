"""Subgroup means, and what sets them apart (Borenstein et al., 2021, chapter 21)."""
