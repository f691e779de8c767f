"""Models that pool counts, and not effects."""
