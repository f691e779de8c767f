"""Tables with a row per arm, and networks of treatments."""
