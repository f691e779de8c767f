"""Each study's effect, and its conversion to another measure."""
