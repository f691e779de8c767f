"""RevMan's three formats, which all become one frame with a row per study and analysis."""
