"""Reads a model from a frame: its formula, its moderators and its random terms."""
