"""What it takes to run a verb on one partition of a frame at a time."""
