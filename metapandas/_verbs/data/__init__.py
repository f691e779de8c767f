"""From a sheet to a checked frame of effects."""
