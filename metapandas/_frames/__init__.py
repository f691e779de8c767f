"""What every verb shares: reading a frame's columns and groups, and building a result."""
